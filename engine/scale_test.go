package engine

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cliqueflow/cliqueflow/engine/internal/oracle"
)

var mainAlgorithms = []Algorithm{Auto, HBBMCPlusPlus}

func moonMoser(vertices int) oracle.Graph {
	return oracle.Plex(slices.Repeat([]int{-3}, vertices/3)...)
}

func counted(t *testing.T, g *Graph, options Options) *Result {
	t.Helper()
	return must(must(NewPlan(t.Context(), g, options)).Count(t.Context()))
}

func TestCountsBeyond64Bits(t *testing.T) {
	power := func(base, exponent int64) *big.Int {
		return new(big.Int).Exp(big.NewInt(base), big.NewInt(exponent), nil)
	}
	perrin := []*big.Int{big.NewInt(3), big.NewInt(0), big.NewInt(2)}
	for n := 3; n <= 200; n++ {
		perrin = append(perrin, new(big.Int).Add(perrin[n-2], perrin[n-3]))
	}
	// Each pendant vertex adds its edge, and is excluded in the core.
	fringed := oracle.Empty(305)
	for v, row := range moonMoser(300) {
		copy(fringed[v], row)
	}
	for v := 300; v < 305; v++ {
		fringed.Set(v, 7*(v-300), true)
	}
	for name, c := range map[string]struct {
		graph oracle.Graph
		want  *big.Int
	}{
		"Moon-Moser 117": {moonMoser(117), power(3, 39)},
		"Moon-Moser 123": {moonMoser(123), power(3, 41)},
		"Moon-Moser 300": {moonMoser(300), power(3, 100)},
		"with a fringe":  {fringed, new(big.Int).Add(power(3, 100), big.NewInt(5))},
		"2-plex":         {oracle.Plex(slices.Repeat([]int{2}, 70)...), power(2, 70)},
		"one long cycle": {oracle.Plex(-200), perrin[200]},
	} {
		for _, algorithm := range mainAlgorithms {
			if got := counted(t, graphOf(t, c.graph), Options{Algorithm: algorithm}).Cliques(); got.Cmp(c.want) != 0 {
				t.Errorf("%s, %s: %v cliques, want %v", name, algorithm, got, c.want)
			}
		}
	}
}

func TestHubsWithAMillionNeighbours(t *testing.T) {
	if testing.Short() {
		t.Skip("it needs millions of edges")
	}
	// Two adjacent hubs over a ring: every edge of the ring makes a 4-clique.
	const ring = 1_000_000
	edges := []Edge{{ring, ring + 1}}
	for v := range uint32(ring) {
		edges = append(edges, Edge{v, ring}, Edge{v, ring + 1}, Edge{v, (v + 1) % ring})
	}
	g := must(NewGraph(t.Context(), ring+2, edges))
	for _, algorithm := range mainAlgorithms {
		if got := fmt.Sprint(counted(t, g, Options{Algorithm: algorithm}).Histogram); got != "[0 0 0 0 1000000]" {
			t.Errorf("%s: histogram %s", algorithm, got)
		}
	}
}

func TestThousandClique(t *testing.T) {
	matrix := oracle.Random(seeded(1), 1000, 1)
	want := [][]uint32{make([]uint32, 1000)}
	for v := range want[0] {
		want[0][v] = uint32(v)
	}
	for _, algorithm := range mainAlgorithms {
		checkPlan(t, string(algorithm), must(NewPlan(t.Context(), graphOf(t, matrix), Options{Algorithm: algorithm})), want)
	}
}

func TestAutoBranchesOnEdgesOnlyInAHeavyCore(t *testing.T) {
	light := counted(t, graphOf(t, oracle.Random(seeded(1), 400, 0.2)), Options{})
	if light.VertexRoots != 400 || light.EdgeRoots != 0 {
		t.Errorf("light graph: %d vertex roots and %d edge roots", light.VertexRoots, light.EdgeRoots)
	}
	matrix, core := oracle.Random(seeded(2), 300, 0.02), oracle.Random(seeded(3), 104, 0.9)
	for v, row := range core {
		copy(matrix[v], row)
	}
	roots := must(NewPlan(t.Context(), graphOf(t, matrix), Options{})).roots
	if roots.Truss == nil || roots.CoreStart < 196 || roots.CoreStart > 200 {
		t.Errorf("heavy core: edge roots start at vertex %d, want the last 104 or so", roots.CoreStart)
	}
}

func TestAThreadHandsOverWhatItFoundInAnothersRoot(t *testing.T) {
	// One narrow root, with fourteen parts of three vertices.
	const want = 4_782_969
	p := must(NewPlan(t.Context(), graphOf(t, moonMoser(42)), Options{Threads: 4}))
	for range 50 {
		var byThread [4]int
		result := must(p.ListBatches(t.Context(), func(thread int, batch Batch) error {
			byThread[thread] += len(batch.Sizes())
			runtime.Gosched() // On one core too, the others get their turn.
			return nil
		}))
		if got := byThread[0] + byThread[1] + byThread[2] + byThread[3]; got != want || result.Cliques().Int64() != want {
			t.Fatalf("%v listed and %v counted, want %d", byThread, result.Cliques(), want)
		}
		if slices.Max(byThread[:]) < want {
			return
		}
	}
	t.Error("the root was never shared")
}

// The next tests run searches that would never end by themselves.

func TestThreadsShareASingleRoot(t *testing.T) {
	for _, vertices := range []int{63, 300} { // a narrow root and a wide one
		p := must(NewPlan(t.Context(), graphOf(t, moonMoser(vertices)), Options{Threads: 4}))
		errAllBusy := errors.New("every thread has listed a clique")
		var busy atomic.Uint32
		_, err := p.List(t.Context(), func(thread int, _ []uint32) error {
			if busy.Or(1<<thread) == 0b1111 {
				return errAllBusy
			}
			return nil
		})
		if !errors.Is(err, errAllBusy) {
			t.Errorf("%d vertices: List returned %v", vertices, err)
		}
	}
}

func TestCancellingStopsDeepInsideARoot(t *testing.T) {
	matrix := oracle.Random(seeded(1), 300, 0.95)
	for _, algorithm := range mainAlgorithms {
		ctx, cancel := context.WithCancel(t.Context())
		p := must(NewPlan(ctx, graphOf(t, matrix), Options{Algorithm: algorithm, Threads: 3}))
		if _, err := p.List(ctx, func(int, []uint32) error { cancel(); return nil }); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: List returned %v", algorithm, err)
		}
		ctx, cancel = context.WithTimeout(t.Context(), 20*time.Millisecond)
		if _, err := p.Count(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%s: Count returned %v", algorithm, err)
		}
		cancel()
	}
}

func TestAllocationsDoNotGrowWithTheSearch(t *testing.T) {
	g := graphOf(t, oracle.Random(seeded(1), 150, 0.55))
	for _, algorithm := range mainAlgorithms {
		p := must(NewPlan(t.Context(), g, Options{Algorithm: algorithm, Threads: 1}))
		var result *Result
		allocations := testing.AllocsPerRun(1, func() {
			result = must(p.List(t.Context(), func(int, []uint32) error { return nil }))
		})
		if result.Calls < 50_000 || allocations > 500 {
			t.Errorf("%s: %v allocations for %d calls", algorithm, allocations, result.Calls)
		}
	}
}
