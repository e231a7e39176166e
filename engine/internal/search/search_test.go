package search

import (
	"errors"
	"math/big"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
	"github.com/cliqueflow/cliqueflow/engine/internal/oracle"
	"github.com/cliqueflow/cliqueflow/engine/internal/order"
)

func ranked(t *testing.T, matrix oracle.Graph) *order.Ranked {
	t.Helper()
	adjacency := order.Adjacency{Start: []int{0}}
	for _, row := range matrix {
		for v, adjacent := range row {
			if adjacent {
				adjacency.Neighbours = append(adjacency.Neighbours, uint32(v))
			}
		}
		adjacency.Start = append(adjacency.Start, len(adjacency.Neighbours))
	}
	g, err := order.ByDegeneracy(t.Context(), adjacency)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

// Any core may go to edge branching, and any owner may be too large to share a
// frame. The algorithms reach most of these cases on large graphs only.
func TestEveryThresholdAndFrameLimit(t *testing.T) {
	defer func(limit int) { sharedFrameLimit = limit }(sharedFrameLimit)
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 2))
		matrix := oracle.Random(r, 1+r.IntN(34), r.Float64())
		if seed%50 == 0 {
			matrix = oracle.BlownUp(r, oracle.Random(r, 9, 0.8), 15, 6)
		}
		sharedFrameLimit = r.IntN(len(matrix))
		g := ranked(t, matrix)
		p := Plan{Graph: g, CoreStart: g.CoreStart(1 + r.IntN(g.Degeneracy()+1))}
		p.Rules = Rules{Plex: r.IntN(4), Reduce: true, Subsets: r.IntN(2) * r.IntN(kernel.SettleLimit+1), EdgeDepth: r.IntN(3)}
		var err error
		if p.Truss, err = order.ByTruss(t.Context(), g, p.CoreStart, 1); err != nil {
			t.Fatal(err)
		}
		var got [][]uint32
		_, err = p.Search(t.Context(), Run{Threads: 1, Kernels: kernel.Best(), Visit: func(_ int, clique []uint32) error {
			got = append(got, slices.Clone(clique))
			return nil
		}})
		slices.SortFunc(got, slices.Compare)
		if want := matrix.Cliques(); err != nil || !slices.EqualFunc(got, want, slices.Equal) {
			t.Fatalf("seed %d: %d cliques and error %v, want %d", seed, len(got), err, len(want))
		}
	}
}

func TestDividedRootsGiveEachCliqueOnce(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes long under the race detector")
	}
	defer func(cost uint64) { lightestDividedPortion = cost }(lightestDividedPortion)
	lightestDividedPortion = 8
	steps := map[bool]int{} // the longest path, by whether it is below an edge
	for seed := range uint64(4) {
		r := rand.New(rand.NewPCG(seed, 4))
		matrix := oracle.Random(r, 44+int(seed%2)*4, 0.82+float64(seed%2)*0.08)
		g := ranked(t, matrix)
		p := Plan{Graph: g, CoreStart: g.Vertices(), Rules: Rules{Plex: 3, Reduce: true, Subsets: kernel.SettleLimit * int(1-seed/2), TrialSubsets: 9 * int(1-seed/2)}}
		var err error
		if seed%2 == 1 {
			p.CoreStart = 0
			p.Truss, err = order.ByTruss(t.Context(), g, 0, 1)
		}
		run := Run{Threads: 1 + r.IntN(3), Kernels: kernel.Best()}
		whole, wholeErr := p.Search(t.Context(), run)
		shares, splitErr := p.Split(t.Context(), 2+r.IntN(30), false, run)
		if err := errors.Join(err, wholeErr, splitErr); err != nil {
			t.Fatal(err)
		}
		var got [][]uint32
		var mu sync.Mutex
		run.Visit = func(_ int, clique []uint32) error {
			mu.Lock()
			defer mu.Unlock()
			got = append(got, slices.Clone(clique))
			return nil
		}
		var roots int64
		for _, p.Share = range shares {
			outcome, err := p.Search(t.Context(), run)
			if err != nil {
				t.Fatal(err)
			}
			roots += outcome.VertexRoots + outcome.EdgeRoots
			for _, paths := range p.Share.paths {
				steps[p.Truss != nil] = max(steps[p.Truss != nil], len(paths[0]))
			}
		}
		slices.SortFunc(got, slices.Compare)
		if want := matrix.Cliques(); !slices.EqualFunc(got, want, slices.Equal) || roots != whole.VertexRoots+whole.EdgeRoots {
			t.Fatalf("seed %d: %d cliques from %d roots, want %d from %+v", seed, len(got), roots, len(want), whole.Counters)
		}
	}
	if steps[false] < 2 || steps[true] < 2 {
		t.Errorf("roots were divided only so deep: %v", steps)
	}
}

func TestTallyCarriesPast64Bits(t *testing.T) {
	counts := newTally(1)
	for range 16 {
		counts.addCounts(1, []uint64{1<<62 - 1})
	}
	got := make([]big.Int, 2)
	counts.addTo(got)
	if want := "73786976294838206448"; got[1].String() != want {
		t.Errorf("got %v, want %s", &got[1], want)
	}
}

// At its turn, each edge must have the fewest triangles of those left.
func TestTrussOrderIsGreedy(t *testing.T) {
	for seed := range uint64(40) {
		r := rand.New(rand.NewPCG(seed, 3))
		matrix := oracle.Random(r, 18, r.Float64())
		if seed%10 == 0 { // a hub, for the lopsided case
			matrix = oracle.Random(r, 120, 0.015)
			for v := range matrix {
				matrix.Set(0, v, true)
			}
		}
		g := ranked(t, matrix)
		truss, err := order.ByTruss(t.Context(), g, 0, 3)
		if err != nil {
			t.Fatal(err)
		}
		triangles := func(u, v uint32) (n int) {
			for w := range matrix {
				if matrix[u][w] && matrix[v][w] {
					n++
				}
			}
			return n
		}
		tau := 0
		for rank := range len(truss.Rank) {
			edge := slices.Index(truss.Rank, uint32(rank+1))
			u, v := g.Original[truss.Tail[edge]], g.Original[g.Later[edge]]
			for _, pair := range matrix.Pairs() {
				if triangles(pair[0], pair[1]) < triangles(u, v) {
					t.Fatalf("seed %d: edge %v has fewer triangles than the one ranked %d", seed, pair, rank+1)
				}
			}
			tau = max(tau, triangles(u, v))
			matrix.Set(int(u), int(v), false)
		}
		if truss.Tau != tau {
			t.Fatalf("seed %d: tau %d, want %d", seed, truss.Tau, tau)
		}
	}
}
