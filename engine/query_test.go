package engine

import (
	"fmt"
	"math/big"
	"slices"
	"testing"

	"github.com/cliqueflow/cliqueflow/engine/internal/oracle"
)

// filtered answers a query from all the cliques.
func filtered(cliques [][]uint32, o Options) [][]uint32 {
	cliques = slices.DeleteFunc(slices.Clone(cliques), func(c []uint32) bool {
		return len(c) < o.MinSize || o.MaxSize > 0 && len(c) > o.MaxSize || o.Keep != nil && !o.Keep(c) ||
			slices.ContainsFunc(o.Containing, func(v uint32) bool { return !slices.Contains(c, v) })
	})
	if o.Largest && len(cliques) > 0 {
		largest := len(slices.MaxFunc(cliques, func(a, b []uint32) int { return len(a) - len(b) }))
		cliques = slices.DeleteFunc(cliques, func(c []uint32) bool { return len(c) < largest })
	}
	return cliques
}

func TestQueriesEqualFilteringTheFullAnswer(t *testing.T) {
	for seed := range seeds(400) {
		r := seeded(seed)
		matrix, algorithms := oracle.Random(r, 1+r.IntN(24), 0.9*r.Float64()), Algorithms()
		if seed%20 == 0 {
			matrix, algorithms = oracle.BlownUp(r, oracle.Random(r, 10, 0.8), 15, 6), []Algorithm{Auto, HBBMCPlusPlus, FacPlusPlus}
		}
		g, all := graphOf(t, matrix), matrix.Cliques()
		for range 12 {
			o := Options{Algorithm: algorithms[r.IntN(2)*r.IntN(len(algorithms))], Threads: 1 + r.IntN(3), Largest: r.IntN(3) == 0}
			if size := len(all[r.IntN(len(all))]); r.IntN(3) > 0 {
				o.MinSize, o.MaxSize = r.IntN(2)*(size+r.IntN(2)), r.IntN(2)*(size+1)
			}
			for range r.IntN(2) * r.IntN(4) {
				o.Containing = append(o.Containing, uint32(r.IntN(len(matrix))))
			}
			if r.IntN(3) == 0 {
				o.Keep = func(c []uint32) bool { return (c[0]+c[len(c)-1])%3 > 0 }
			}
			checkPlan(t, fmt.Sprintf("seed %d %+v", seed, o), must(NewPlan(t.Context(), g, o)), filtered(all, o))
		}
	}
}

func TestQueriesPruneTheSearch(t *testing.T) {
	g := graphOf(t, oracle.Random(seeded(1), 130, 0.7))
	for _, algorithm := range mainAlgorithms {
		// The yardstick does not move with the size of the table of subsets, which saves calls but is no pruning.
		all := must(NewPlan(t.Context(), g, Options{Algorithm: algorithm}))
		all.roots.Rules.Subsets = all.roots.Rules.TrialSubsets
		full := must(all.Count(t.Context()))
		for _, o := range []Options{{MinSize: len(full.Histogram) - 2}, {MaxSize: 3}, {Largest: true}, {Containing: []uint32{1, 2, 3, 4}}, {Limit: 10}} {
			o.Algorithm = algorithm
			if calls := counted(t, g, o).Calls; calls > full.Calls/10 {
				t.Errorf("%+v: %d calls, and %d for all cliques", o, calls, full.Calls)
			}
		}
	}
}

func TestLargestOfAPlexIsCounted(t *testing.T) {
	// Each 5-cycle offers five pairs, and each path of three a pair or its middle.
	g := graphOf(t, oracle.Plex(append(slices.Repeat([]int{-5}, 40), 3, 3)...))
	r := counted(t, g, Options{Largest: true})
	if want := new(big.Int).Exp(big.NewInt(5), big.NewInt(40), nil); len(r.Histogram) != 85 || r.Cliques().Cmp(want) != 0 {
		t.Errorf("got %v", r.Histogram)
	}
}

func TestLimit(t *testing.T) {
	matrix := oracle.Random(seeded(1), 30, 0.5)
	g, all := graphOf(t, matrix), matrix.Cliques()
	for _, limit := range []int{1, 17, len(all) - 1, len(all), len(all) + 1} {
		p := must(NewPlan(t.Context(), g, Options{Limit: uint64(limit)}))
		got, result := listed(t, p)
		unknown := slices.ContainsFunc(got, func(c []uint32) bool { _, found := slices.BinarySearchFunc(all, c, slices.Compare); return !found })
		if unknown || len(slices.CompactFunc(got, slices.Equal)) != min(limit, len(all)) || result.Complete != (limit >= len(all)) {
			t.Errorf("limit %d: %d cliques of %d, complete %v", limit, len(got), len(all), result.Complete)
		}
		if count := must(p.Count(t.Context())); fmt.Sprint(count.Histogram) != histogramOf(got) {
			t.Errorf("limit %d: counted %v", limit, count.Histogram)
		}
	}
}

func TestPartsHoldEachCliqueOnceWhateverTheMachine(t *testing.T) {
	for seed, matrix := range []oracle.Graph{
		oracle.Random(seeded(1), 20, 0.3), oracle.Random(seeded(2), 48, 0.78), moonMoser(9),
		oracle.BlownUp(seeded(3), oracle.Random(seeded(4), 12, 0.8), 9, 12),
	} {
		g, want := graphOf(t, matrix), matrix.Cliques()
		for _, algorithm := range []Algorithm{Auto, HBBMCPlusPlus, RRef, RRcd} {
			var first string
			for threads, simd := range []string{"auto", "off"} {
				t.Setenv("CLIQUEFLOW_SIMD", simd)
				p := must(NewPlan(t.Context(), g, Options{Algorithm: algorithm, Threads: 1 + 2*threads}))
				var parts [][][]uint32
				for _, part := range must(p.Split(t.Context(), 2+3*seed)) {
					cliques, _ := listed(t, part)
					parts = append(parts, cliques)
				}
				if got := slices.SortedFunc(slices.Values(slices.Concat(parts...)), slices.Compare); !slices.EqualFunc(got, want, slices.Equal) {
					t.Fatalf("graph %d, %s: %d cliques, want %d", seed, algorithm, len(got), len(want))
				}
				if state := fmt.Sprint(fmt.Sprint(p.Estimate(t.Context())), parts); first == "" {
					first = state
				} else if state != first {
					t.Errorf("graph %d, %s: the parts depend on threads or kernels", seed, algorithm)
				}
			}
		}
	}
}

func TestALargePlexIsSplitEvenly(t *testing.T) {
	if testing.Short() {
		t.Skip("it is slow under the race detector and an emulator")
	}
	p := must(NewPlan(t.Context(), graphOf(t, moonMoser(45)), Options{}))
	if cliques, members, err := p.Estimate(t.Context()); err != nil || cliques < 14348907/2 || cliques > 2*14348907 || members != 15*cliques {
		t.Errorf("estimated %d cliques with %d members, and error %v", cliques, members, err)
	}
	var total int64
	for i, part := range must(p.Split(t.Context(), 3)) {
		cliques := must(part.Count(t.Context())).Cliques().Int64()
		if total += cliques; cliques > 14348907/2 {
			t.Errorf("part %d has %d cliques", i, cliques)
		}
	}
	if total != 14348907 {
		t.Errorf("the parts have %d cliques", total)
	}
}
