package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/cliqueflow/cliqueflow/engine/internal/oracle"
)

// heldEdges is an EdgeStream in memory, which counts its passes.
type heldEdges struct {
	left   []Edge
	passes int
}

func (h *heldEdges) Each(_ context.Context, visit func([]Edge)) error {
	visit(h.left)
	return nil
}

func (h *heldEdges) Sift(_ context.Context, keep func([]Edge) []Edge) error {
	h.left, h.passes = keep(h.left), h.passes+1
	return nil
}

type heldLists struct {
	later []uint32
	notes []Note
}

func (h *heldLists) ReadLater(_ context.Context, first int64, into []uint32) error {
	copy(into, h.later[first:])
	return nil
}

func (h *heldLists) ReadNotes(_ context.Context, first int64, into []Note) error {
	copy(into, h.notes[first:])
	return nil
}

func weightOf(u, v uint32) float64 { return float64((u + v + u*v) % 7) }

func storedOf(t testing.TB, vertices int, edges []Edge, coreSize int) *StoredGraph {
	g := must(OrderInPasses(t.Context(), vertices, &heldEdges{left: slices.Clone(edges)}, coreSize))
	rank := make([]uint32, vertices)
	for r, v := range g.Original {
		rank[v] = uint32(r)
	}
	var ranked []Edge
	for _, e := range edges {
		ranked = append(ranked, Edge{min(rank[e.U], rank[e.V]), max(rank[e.U], rank[e.V])})
	}
	slices.SortFunc(ranked, func(a, b Edge) int { return cmp.Or(cmp.Compare(a.U, b.U), cmp.Compare(a.V, b.V)) })
	lists := new(heldLists)
	g.Lengths, g.Lists = make([]uint32, vertices), lists
	for _, e := range ranked {
		g.Lengths[e.U]++
		lists.later = append(lists.later, e.V)
		lists.notes = append(lists.notes, Note{Weight: weightOf(g.Original[e.U], g.Original[e.V])})
	}
	if err := g.Finish(t.Context(), coreSize); err != nil {
		t.Fatal(err)
	}
	return g
}

func edgesOf(matrix oracle.Graph) (edges []Edge) {
	for _, pair := range matrix.Pairs() {
		edges = append(edges, Edge{pair[0], pair[1]})
	}
	return edges
}

// listStored returns a plan's cliques in the order in which they came.
func listStored(t testing.TB, p *StoredPlan) (cliques [][]uint32, result *Result) {
	var mu sync.Mutex
	result = must(p.List(t.Context(), func(_ int, clique []uint32) error {
		mu.Lock()
		defer mu.Unlock()
		cliques = append(cliques, slices.Clone(clique))
		return nil
	}))
	if inBatches, other := listedInBatches(t, p); !slices.EqualFunc(inBatches, sorted(cliques), slices.Equal) || other.Complete != result.Complete {
		t.Fatalf("%d cliques in batches, and %d one by one", len(inBatches), len(cliques))
	}
	return cliques, result
}

func sorted(cliques [][]uint32) [][]uint32 {
	return slices.SortedFunc(slices.Values(cliques), slices.Compare)
}

func TestStoredGraphsInTinyPartitions(t *testing.T) {
	kinds := map[string]bool{}
	for seed := range seeds(400) {
		r := seeded(seed)
		matrix := oracle.Random(r, r.IntN(36), r.Float64())
		if seed%80 == 79 { // Some roots then need several words.
			matrix = oracle.BlownUp(r, oracle.Random(r, 9, 0.85), 14, 6)
		}
		g := storedOf(t, len(matrix), edgesOf(matrix), r.IntN(2*len(matrix.Pairs())+1)/(1+r.IntN(3)))
		if g.IsPlex && r.IntN(2) == 0 {
			g.IsPlex = false // Only a large core would get edge roots by itself.
		}
		kinds[fmt.Sprint("plex ", g.IsPlex, ", core ", g.Core < len(matrix), ", outsiders ", len(g.Outsiders) > 0)] = true

		degeneracy, bounds := must(Measure(t.Context(), graphOf(t, matrix))).Degeneracy, g.Degeneracy
		if err := g.FindDegeneracy(t.Context()); err != nil || bounds[0] > degeneracy || bounds[1] < degeneracy || g.Degeneracy[1] != degeneracy {
			t.Fatalf("seed %d: the degeneracy is %d, and not %v or within %v: %v", seed, degeneracy, g.Degeneracy, bounds, err)
		}

		var options StoredOptions
		want := matrix.Cliques()
		if r.IntN(3) == 0 {
			options.MinSize, options.MaxSize = 3, 5*r.IntN(2)
			want = slices.DeleteFunc(want, func(c []uint32) bool { return len(c) < 3 || len(c) > cmp.Or(options.MaxSize, len(c)) })
		}
		if r.IntN(3) == 0 {
			options.KeepByNotes = func(notes []Note) bool {
				var sum float64
				for i, note := range notes {
					sum += float64(i+1) * note.Weight
				}
				return int(sum)%3 != 1
			}
			want = slices.DeleteFunc(want, func(c []uint32) bool {
				var notes []Note
				for i, u := range c {
					for _, v := range c[i+1:] {
						notes = append(notes, Note{Weight: weightOf(u, v)})
					}
				}
				return !options.KeepByNotes(notes)
			})
		}
		if options.Largest = r.IntN(5) == 0; options.Largest && len(want) > 0 {
			largest := len(slices.MaxFunc(want, func(a, b []uint32) int { return len(a) - len(b) }))
			want = slices.DeleteFunc(want, func(c []uint32) bool { return len(c) < largest })
		}

		// Each part is made twice, with other memory and threads, and must come out the same.
		shards, parts := 1+r.IntN(4), 1+r.IntN(3)
		var got [][]uint32
		for shard := range shards {
			var plans [2][]*StoredPlan
			for i := range plans {
				options.Memory, options.Threads = 1<<r.IntN(18), 1+r.IntN(4)
				plans[i] = must(must(NewStoredPlan(t.Context(), g, options)).Split(t.Context(), shard, shards, parts))
			}
			for part := range parts {
				one, listed := listStored(t, plans[0][part])
				other, again := listStored(t, plans[1][part])
				counted := must(plans[1][part].Count(t.Context()))
				if !slices.EqualFunc(sorted(one), sorted(other), slices.Equal) || listed.Calls != again.Calls || fmt.Sprint(counted.Histogram) != histogramOf(one) {
					t.Fatalf("seed %d: part %d of shard %d depends on the memory or the threads", seed, part, shard)
				}
				got = append(got, one...)
			}
		}
		if !slices.EqualFunc(sorted(got), want, slices.Equal) {
			t.Fatalf("seed %d: %d cliques, want %d", seed, len(got), len(want))
		}
	}
	if len(kinds) < 5 && !testing.Short() {
		t.Errorf("there were only these kinds of core: %v", kinds)
	}
}

func TestALimitGivesTheSameCliquesWithAnyMemory(t *testing.T) {
	for seed := range seeds(60) {
		r := seeded(seed)
		matrix := oracle.Random(r, 30, 0.4)
		g, all := storedOf(t, 30, edgesOf(matrix), r.IntN(100)), len(matrix.Cliques())
		limit := []int{1 + r.IntN(all), all, all + 1}[seed%3]
		var first [][]uint32
		for _, memory := range []int64{1, 2000, 1 << 20} {
			got, result := listStored(t, must(NewStoredPlan(t.Context(), g, StoredOptions{Options: Options{Limit: uint64(limit)}, Memory: memory})))
			if first == nil {
				first = got
			}
			if len(got) != min(limit, all) || result.Complete != (limit >= all) || !slices.EqualFunc(got, first, slices.Equal) {
				t.Fatalf("seed %d, memory %d: %d of %d cliques under a limit of %d, complete: %v", seed, memory, len(got), all, limit, result.Complete)
			}
		}
	}
}

func TestAHeavyCoreOfAStoredGraphGetsEdgeRoots(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes long under the race detector")
	}
	r := seeded(1)
	const core, vertices = 110, 3000
	edges := edgesOf(oracle.Random(r, core, 0.8))
	for v := uint32(core); v < vertices; v++ {
		for _, u := range r.Perm(int(v))[:2+v%5] {
			edges = append(edges, Edge{uint32(u), v})
		}
	}
	for v := range uint32(40) { // These extend cliques of the core.
		for _, u := range r.Perm(core)[:30] {
			edges = append(edges, Edge{uint32(u), vertices + v})
		}
	}
	want := must(must(NewPlan(t.Context(), must(NewGraph(t.Context(), vertices+40, edges)), Options{})).Count(t.Context()))
	g, got := storedOf(t, vertices+40, edges, 5500), &Result{}
	for shard := range 3 {
		plan := must(NewStoredPlan(t.Context(), g, StoredOptions{Memory: 300 << 10}))
		got.add(must(must(plan.Split(t.Context(), shard, 3, 1))[0].Count(t.Context())))
	}
	if fmt.Sprint(got.Histogram) != fmt.Sprint(want.Histogram) || got.EdgeRoots == 0 || len(g.Outsiders) == 0 {
		t.Errorf("got %v from %d edge roots and outsiders of size %d, want %v", got.Histogram, got.EdgeRoots, len(g.Outsiders), want.Histogram)
	}
}

// hubs returns a clique, and leaves that are adjacent to its first vertex and to some others.
func hubs(size, leaves int, others func(leaf int) []int) (edges []Edge) {
	edges = edgesOf(oracle.Random(seeded(0), size, 1))
	for leaf := range leaves {
		for _, u := range others(leaf) {
			edges = append(edges, Edge{uint32(u), uint32(size + leaf)})
		}
	}
	return edges
}

func TestTheExcludedRowsOfHubsStayWithinTheMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes long under the race detector")
	}
	defer func(bytes int64) { smallRoot = bytes }(smallRoot)
	smallRoot = 1 << 10
	const size, leaves = 40, 30_000
	r := seeded(2)
	repeated := hubs(size, leaves, func(leaf int) []int { return []int{0, 1 + leaf%30, 31 + leaf%9} })
	g := storedOf(t, size+leaves, repeated, 0)
	plan := must(NewStoredPlan(t.Context(), g, StoredOptions{Memory: 200 << 10}))
	if got := must(plan.Count(t.Context())).Cliques().Int64(); got != leaves+1 {
		t.Errorf("%d cliques", got)
	}

	// No row of these is within another, so the first hub needs them all.
	distinct := hubs(size, leaves, func(int) []int { return r.Perm(size)[:24] })
	g = storedOf(t, size+leaves, distinct, 0)
	_, err := must(NewStoredPlan(t.Context(), g, StoredOptions{Memory: 200 << 10})).Count(t.Context())
	tooSmall, isMemory := errors.AsType[*MemoryError](err)
	if !isMemory {
		t.Fatalf("got %v", err)
	}
	plan = must(NewStoredPlan(t.Context(), g, StoredOptions{Memory: tooSmall.Needed}))
	if got := must(plan.Count(t.Context())).Cliques().Int64(); got != leaves+1 {
		t.Errorf("%d cliques with the memory that the error named", got)
	}
}

func TestAGridTakesFewPasses(t *testing.T) {
	const side = 200
	var edges heldEdges
	for v := range uint32(side * side) {
		if v%side > 0 {
			edges.left = append(edges.left, Edge{v - 1, v})
		}
		if v >= side {
			edges.left = append(edges.left, Edge{v - side, v})
		}
	}
	must(OrderInPasses(t.Context(), side*side, &edges, 0))
	if edges.passes > 3 {
		t.Errorf("%d passes", edges.passes)
	}
}
