package engine

import (
	"errors"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/engine/internal/oracle"
)

func TestNewGraphFoldsAndCounts(t *testing.T) {
	g := must(NewGraph(t.Context(), 5, []Edge{{0, 1}, {1, 0}, {0, 1}, {2, 2}, {3, 1}}))
	loops, duplicates := g.Dropped()
	if g.Vertices() != 5 || g.Edges() != 2 || loops != 1 || duplicates != 2 {
		t.Errorf("%d vertices, %d edges, %d self-loops, %d duplicates", g.Vertices(), g.Edges(), loops, duplicates)
	}
	checkPlan(t, "folded", must(NewPlan(t.Context(), g, Options{})), [][]uint32{{0, 1}, {1, 3}, {2}, {4}})
}

func TestNewGraphIgnoresEdgeOrder(t *testing.T) {
	r := seeded(1)
	matrix := oracle.Random(r, 60, 0.3)
	var edges []Edge
	for _, pair := range matrix.Pairs() {
		edges = append(edges, Edge{pair[1], pair[0]})
	}
	r.Shuffle(len(edges), func(i, j int) { edges[i], edges[j] = edges[j], edges[i] })
	if !reflect.DeepEqual(must(NewGraph(t.Context(), 60, edges)), graphOf(t, matrix)) {
		t.Error("shuffled edges gave another graph")
	}
}

func TestNewGraphNamesAnEdgeOutOfRange(t *testing.T) {
	_, err := NewGraph(t.Context(), 3, []Edge{{0, 1}, {3, 1}})
	if err == nil || !strings.Contains(err.Error(), "edge 1 names vertex 3") {
		t.Errorf("got %v", err)
	}
}

func TestBadOptions(t *testing.T) {
	for _, options := range []Options{{Algorithm: "fastest"}, {Threads: -1}, {Threads: 1 << 20}} {
		if err := options.Validate(); !errors.Is(err, ErrOptions) {
			t.Errorf("%+v: got %v", options, err)
		}
	}
	t.Setenv("CLIQUEFLOW_SIMD", "sse")
	if err := (Options{}).Validate(); !errors.Is(err, ErrOptions) {
		t.Errorf("unknown CLIQUEFLOW_SIMD: got %v", err)
	}
}

func TestPlanTauIsTheGraphsTau(t *testing.T) {
	known := 0
	for seed := range 300 {
		r := seeded(seed)
		g := graphOf(t, oracle.Random(r, r.IntN(40), r.Float64()*r.Float64()))
		if tau, ok := must(NewPlan(t.Context(), g, Options{Algorithm: HBBMCPlusPlus})).Tau(); ok {
			known++
			if want := must(Measure(t.Context(), g)).Tau; tau != want {
				t.Fatalf("seed %d: tau %d, want %d", seed, tau, want)
			}
		}
	}
	if known < 250 {
		t.Errorf("tau was known for %d graphs only", known)
	}
}

func TestThreadsBuildTheSameGraph(t *testing.T) {
	const vertices = 3000
	random, want := seeded(1), make([][]uint32, vertices)
	edges := make([]Edge, 300_000)
	for i := range edges {
		e := Edge{random.Uint32N(1 + random.Uint32N(vertices-9)), random.Uint32N(vertices - 9)}
		if edges[i] = e; e.U != e.V {
			want[e.U], want[e.V] = append(want[e.U], e.V), append(want[e.V], e.U)
		}
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, threads := range []int{1, 2, 7} {
		runtime.GOMAXPROCS(threads)
		g := must(NewGraph(t.Context(), vertices, edges))
		for v, list := range want {
			if got := g.adjacency.Of(uint32(v)); !slices.Equal(got, slices.Compact(slices.Sorted(slices.Values(list)))) {
				t.Fatalf("%d threads, vertex %d: %v", threads, v, got)
			}
		}
	}
}
