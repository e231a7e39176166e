package order

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
)

// skewed returns a random graph with hubs, a path, a large clique and isolated vertices.
func skewed(r *rand.Rand, vertices, edges int) Adjacency {
	lists := make([][]uint32, vertices)
	join := func(u, v int) {
		if u != v {
			lists[u], lists[v] = append(lists[u], uint32(v)), append(lists[v], uint32(u))
		}
	}
	for range edges {
		join(r.IntN(1+r.IntN(vertices/2+1)), r.IntN(vertices/2+1))
	}
	for v := vertices / 2; v < vertices*3/4; v++ {
		join(v, v+1)
	}
	clique := r.Perm(vertices)[:min(r.IntN(2)*r.IntN(200), vertices)]
	for i, u := range clique {
		for _, v := range clique[:i] {
			join(u, v)
		}
	}
	g := Adjacency{Start: []int{0}}
	for _, list := range lists {
		g.Neighbours = append(g.Neighbours, slices.Compact(slices.Sorted(slices.Values(list)))...)
		g.Start = append(g.Start, len(g.Neighbours))
	}
	return g
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// asIfLarge lets even a small graph use many threads, and prefetch.
func asIfLarge(t *testing.T) {
	steps, cached := stepsPerThread, mostCached
	stepsPerThread, mostCached = 8, 1000
	t.Cleanup(func() { stepsPerThread, mostCached = steps, cached })
}

func TestRoundsGiveTheCoresOfTheSerialOrderOnAnyThreads(t *testing.T) {
	asIfLarge(t)
	for seed := range uint64(24) {
		r := rand.New(rand.NewPCG(seed, 0))
		vertices := 4 + r.IntN([]int{20, 3000, 40_000}[seed%3])
		g := skewed(r, vertices, vertices*r.IntN(5))
		serial, got := must(ByDegeneracy(t.Context(), g)), must(InRounds(t.Context(), g, 1, kernel.Portable))
		if other := must(InRounds(t.Context(), g, 2+r.IntN(7), kernel.Best())); !reflect.DeepEqual(got, other) {
			t.Fatalf("seed %d: the order depends on the threads or the kernels", seed)
		}
		if !slices.Equal(got.coreStart, serial.coreStart) {
			t.Fatalf("seed %d: the cores start at %v, want %v", seed, got.coreStart, serial.coreStart)
		}
		checkLists(t, g, got)
		for k, start := range got.coreStart {
			own, want := got.Original[start:got.CoreStart(k+1)], serial.Original[start:got.CoreStart(k+1)]
			if !slices.Equal(slices.Sorted(slices.Values(own)), slices.Sorted(slices.Values(want))) {
				t.Fatalf("seed %d: other vertices have the core number %d", seed, k)
			}
			for i := range own {
				if later := got.LaterOf(uint32(start + i)); len(later) > k {
					t.Fatalf("seed %d: a vertex of core number %d has %d later neighbours", seed, k, len(later))
				}
			}
		}
	}
}

// checkLists sees that each vertex has its neighbours, the earlier ones first.
func checkLists(t *testing.T, g Adjacency, r *Ranked) {
	t.Helper()
	ranks := make([]uint32, r.Vertices())
	for rank, v := range r.Original {
		ranks[v] = uint32(rank)
	}
	for rank, v := range r.Original {
		var want []uint32
		for _, u := range g.Of(v) {
			want = append(want, ranks[u])
		}
		slices.Sort(want)
		earlier, _ := slices.BinarySearch(want, uint32(rank))
		var wantSpans []kernel.Span
		for _, u := range want[:earlier] {
			edge, _ := r.Edge(u, uint32(rank))
			wantSpans = append(wantSpans, kernel.Span{From: edge + 1, To: r.LaterStart[u+1]})
		}
		if !slices.Equal(r.LaterOf(uint32(rank)), want[earlier:]) || !slices.Equal(r.EarlierOf(uint32(rank)), wantSpans) {
			t.Fatalf("vertex %d has %v and %v, and the neighbours %v", rank, r.EarlierOf(uint32(rank)), r.LaterOf(uint32(rank)), want)
		}
	}
}

func TestScatterAppendsInOrder(t *testing.T) {
	asIfLarge(t)
	r := rand.New(rand.NewPCG(1, 0))
	for _, room := range []int{3, 500} { // for each list, in an array that is cached and one that is not
		array, next, want := make([]int, 300*room), make([]uint32, 300), make([]int, 300*room)
		for list := range next {
			next[list] = uint32(list * room)
		}
		wantNext, scatter := slices.Clone(next), NewScatter(array, next)
		for value := 1; value <= room; value++ {
			var lists []uint32
			for _, list := range r.Perm(len(next))[:r.IntN(len(next)+1)] {
				lists, want[wantNext[list]] = append(lists, uint32(list)), value
				wantNext[list]++
			}
			scatter.AppendToAll(lists, value)
		}
		if scatter.Flush(); !slices.Equal(array, want) || !slices.Equal(next, wantNext) {
			t.Errorf("lists of %d differ", room)
		}
	}
}

func TestTheTrussOrderIsTheSameOnAnyThreads(t *testing.T) {
	asIfLarge(t)
	g := must(ByDegeneracy(t.Context(), skewed(rand.New(rand.NewPCG(1, 0)), 6000, 60_000)))
	one, many := must(ByTruss(t.Context(), g, g.CoreStart(3), 1)), must(ByTruss(t.Context(), g, g.CoreStart(3), 5))
	if !reflect.DeepEqual(one, many) || one.Tau == 0 {
		t.Errorf("tau is %d on one thread and %d on several, or the ranks differ", one.Tau, many.Tau)
	}
}
