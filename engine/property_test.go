package engine

import (
	"fmt"
	"slices"
	"testing"

	"github.com/cliqueflow/cliqueflow/engine/internal/oracle"
)

func TestOracleAgreesWithTheDefinition(t *testing.T) {
	for seed := range 200 {
		r := seeded(seed)
		g := oracle.Random(r, r.IntN(12), r.Float64())
		if got, want := g.Cliques(), g.CliquesOfAllSubsets(); !slices.EqualFunc(got, want, slices.Equal) {
			t.Fatalf("seed %d: got %v, want %v", seed, got, want)
		}
	}
}

func TestRandomGraphs(t *testing.T) {
	for seed := range 250 {
		r := seeded(seed)
		checkEverywhere(t, fmt.Sprint("seed ", seed), oracle.Random(r, r.IntN(36), r.Float64()), Auto, HBBMCPlusPlus)
	}
}

func TestCandidatesAroundWordBoundaries(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes a minute under the race detector")
	}
	degeneracies, taus := map[int]bool{}, map[int]bool{}
	for _, boundary := range []int{64, 128} {
		for size := boundary - 2; size <= boundary+8; size++ {
			// A near-clique that is no plex, with a fringe adjacent to much of it.
			r := seeded(size)
			g := oracle.Random(r, size+6, 1)
			for v := range 6 {
				for u := range g {
					g.Set(v, u, r.IntN(4) > 0)
				}
			}
			for i := range 3 {
				g.Set(6, 7+i, false)
				g.Set(10+2*i, 11+2*i, false)
			}
			m := must(Measure(t.Context(), graphOf(t, g)))
			degeneracies[m.Degeneracy], taus[m.Tau] = true, true
			checkEverywhere(t, fmt.Sprint("size ", size), g, Auto, HBBMCPlusPlus)
		}
	}
	for _, n := range []int{63, 64, 65, 127, 128, 129} {
		if !degeneracies[n] || !taus[n] {
			t.Errorf("no root had %d candidates: degeneracies %v, taus %v", n, degeneracies, taus)
		}
	}
}

func TestWideBranchesThatBranchAgain(t *testing.T) {
	for seed := range seeds(6) {
		r := seeded(seed)
		checkEverywhere(t, fmt.Sprint("seed ", seed), oracle.BlownUp(r, oracle.Random(r, 11, 0.8), 14+2*seed, 5), Auto, HBBMCPlusPlus)
	}
}

func TestPlexes(t *testing.T) {
	for n := 1; n <= 24; n++ {
		checkEverywhere(t, fmt.Sprint("path ", n), oracle.Plex(n, 1, 1, 2, -3), Auto, HBBMCPlusPlus)
		checkEverywhere(t, fmt.Sprint("cycle ", n+2), oracle.Plex(-n-2, 1, 3), Auto, HBBMCPlusPlus)
	}
	checkEverywhere(t, "too large to list in one piece", oracle.Plex(-17, 16), Auto, HBBMCPlusPlus)
}
