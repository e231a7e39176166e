package engine

import (
	"fmt"
	"hash/fnv"
	"slices"
	"testing"

	"github.com/cliqueflow/cliqueflow/engine/internal/oracle"
)

// fingerprintOfParts identifies the estimate of a plan, and which cliques each of its parts has.
func fingerprintOfParts(t *testing.T, g *Graph, options Options, parts int) string {
	plan := must(NewPlan(t.Context(), g, options))
	cliques, members, err := plan.Estimate(t.Context())
	hash := fnv.New64a()
	fmt.Fprint(hash, cliques, members, err)
	for _, part := range must(plan.Split(t.Context(), parts)) {
		sums := make([]uint64, part.Threads())
		must(part.List(t.Context(), func(thread int, clique []uint32) error {
			var sum uint64
			for _, v := range clique {
				sum = (sum + uint64(v) + 1) * 0x9e3779b97f4a7c15
				sum ^= sum >> 29
			}
			sums[thread] += sum
			return nil
		}))
		for _, sum := range sums[1:] {
			sums[0] += sum
		}
		fmt.Fprint(hash, sums[0])
	}
	return fmt.Sprintf("%016x", hash.Sum64())
}

// alwaysInRounds orders even the smallest graph as a large one.
func alwaysInRounds(t *testing.T) {
	before := roundsPay
	roundsPay = func(int, int) bool { return true }
	t.Cleanup(func() { roundsPay = before })
}

// Which order a graph gets decides its parts too.
func TestTheChoiceOfOrderStays(t *testing.T) {
	if !roundsPay(1000, 1<<19) || roundsPay(1000, 1<<19-1) || !roundsPay(1<<20, 3<<20) || roundsPay(1<<20, 3<<20-1) {
		t.Error("other graphs are ordered in rounds, which needs a new split")
	}
}

func TestEveryAlgorithmAfterAnOrderInRounds(t *testing.T) {
	alwaysInRounds(t)
	for seed := range seeds(60) {
		r := seeded(seed)
		matrix := oracle.Random(r, r.IntN(26), 0.8*r.Float64())
		g, want := graphOf(t, matrix), matrix.Cliques()
		for _, algorithm := range Algorithms() {
			checkPlan(t, fmt.Sprint("seed ", seed, " ", algorithm), must(NewPlan(t.Context(), g, Options{Algorithm: algorithm})), want)
		}
	}
}

// fringedCore returns a sparse graph with a dense one in it.
func fringedCore(core int, density float64) oracle.Graph {
	matrix := oracle.Random(seeded(2), 400, 0.06)
	for v, row := range oracle.Random(seeded(3), core, density) {
		copy(matrix[v], row)
	}
	return matrix
}

// Unfinished tables rely on these. If one changes, a new split of package pipeline must come with the
// change, and the old one must keep its parts. The first of each three is what release 3809256 gives.
func TestPartsStayAsTheyAre(t *testing.T) {
	alwaysInRounds(t)
	light, heavy := graphOf(t, fringedCore(130, 0.62)), graphOf(t, fringedCore(88, 0.88))
	if must(NewPlan(t.Context(), heavy, Options{})).roots.Truss == nil {
		t.Fatal("the heavy graph has no edge roots")
	}
	for i, c := range []struct {
		graph   *Graph
		options Options
		parts   int
		want    []string
	}{
		{light, Options{}, 7, []string{"e03d90fc6aaa04a0", "f991ad6913ad0e38", "7341e41350be92ae"}},
		{light, Options{Algorithm: HBBMCPlusPlus}, 5, []string{"ae738af46363936d", "69038cd56151fe75", "ef813d9e7427fc80"}},
		{light, Options{Algorithm: RcdPlusPlus, MinSize: 9}, 40, []string{"da4bef7e6868f126", "aaa9c1f59acd4705", "b9b26517a9a8f83c"}},
		{light, Options{Limit: 1000}, 1, []string{"6899726464003c65", "6899726464003c65", "5b59b943a4b93032"}},
		{heavy, Options{}, 2, []string{"45de93def985443d", "40077128fd086576", "e28b08bf64a9eaa7"}},
	} {
		if i > 0 && testing.Short() {
			t.Skip("the other cases list many millions of cliques")
		}
		var got []string
		for _, way := range []struct{ wholeRoots, serialOrder bool }{{true, true}, {false, true}, {true, false}} {
			c.options.WholeRoots, c.options.SerialOrder, c.options.Threads = way.wholeRoots, way.serialOrder, 1+i%3
			got = append(got, fingerprintOfParts(t, c.graph, c.options, c.parts))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("case %d: got %q, want %q", i, got, c.want)
		}
	}
}

func TestRootsThatGoRoundGiveEachCliqueOnce(t *testing.T) {
	matrix := oracle.Random(seeded(1), 200, 0.25)
	plan := must(NewPlan(t.Context(), graphOf(t, matrix), Options{Algorithm: HBBMCPlusPlus, WholeRoots: true}))
	if plan.roots.Deal(4) == nil {
		t.Fatal("the graph has too few roots")
	}
	var got [][]uint32
	want := matrix.Cliques()
	for i, part := range must(plan.Split(t.Context(), 4)) {
		own, _ := listedInBatches(t, part)
		if got = append(got, own...); len(own) < len(want)/5 {
			t.Errorf("part %d has %d of %d cliques", i, len(own), len(want))
		}
	}
	if slices.SortFunc(got, slices.Compare); !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("%d cliques, want %d", len(got), len(want))
	}
}
