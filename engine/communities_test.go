package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/cliqueflow/cliqueflow/engine/internal/oracle"
)

type percolator interface {
	Communities(ctx context.Context, options CommunityOptions, visit func(k int, members []uint32) error) (*Result, error)
}

// communitiesOf returns those of each k, sorted.
func communitiesOf(ctx context.Context, p percolator, options CommunityOptions) (map[int][][]uint32, *Result, error) {
	byK := map[int][][]uint32{}
	result, err := p.Communities(ctx, options, func(k int, members []uint32) error {
		byK[k] = append(byK[k], slices.Clone(members))
		return nil
	})
	for _, communities := range byK {
		slices.SortFunc(communities, slices.Compare)
	}
	return byK, result, err
}

func TestCommunitiesAgreeWithTheDefinition(t *testing.T) {
	for seed := range seeds(200) {
		r := seeded(seed)
		vertices := r.IntN(40)
		matrix := oracle.Random(r, vertices, r.Float64()*min(0.3+6/float64(vertices+1), 0.9))
		wanted := CommunityOptions{LeastK: 2 + r.IntN(5)}
		wanted.MostK = wanted.LeastK + r.IntN(5)
		cliques := matrix.Cliques()
		check := func(label string, p percolator) {
			got, result, err := communitiesOf(t.Context(), p, wanted)
			if err != nil || !result.Complete {
				t.Fatalf("seed %d, %s: %v, %+v", seed, label, err, result)
			}
			want := map[int][][]uint32{}
			for k := wanted.LeastK; k <= wanted.MostK; k++ {
				if own := oracle.Communities(cliques, k); own != nil {
					want[k] = own
				}
			}
			if fmt.Sprint(got) != fmt.Sprint(want) {
				t.Fatalf("seed %d, %s: got %v, want %v", seed, label, got, want)
			}
		}
		options := Options{Threads: 1 + r.IntN(3), MinSize: r.IntN(9)}
		g := storedOf(t, len(matrix), edgesOf(matrix), r.IntN(2*len(matrix.Pairs())+1))
		check("stored", must(NewStoredPlan(t.Context(), g, StoredOptions{Options: options, Memory: 1 << r.IntN(16)})))

		options.Algorithm = Algorithms()[r.IntN(len(Algorithms()))]
		if r.IntN(4) == 0 {
			options.Keep = func(c []uint32) bool { return c[len(c)-1]%3 != 0 }
			cliques = slices.DeleteFunc(cliques, func(c []uint32) bool { return !options.Keep(c) })
		}
		check(string(options.Algorithm), must(NewPlan(t.Context(), graphOf(t, matrix), options)))
	}
}

func TestCommunitiesThatDoNotFitSayWhatWould(t *testing.T) {
	plan := must(NewPlan(t.Context(), graphOf(t, oracle.Random(seeded(1), 60, 0.6)), Options{Threads: 2}))
	try := func(k int, memory int64) (*CommunityMemoryError, int) {
		byK, _, err := communitiesOf(t.Context(), plan, CommunityOptions{LeastK: k, MostK: 20, Memory: memory})
		tooMany, _ := errors.AsType[*CommunityMemoryError](err)
		return tooMany, len(byK)
	}
	const memory = 100_000
	tooMany, visited := try(2, memory)
	if tooMany == nil || tooMany.FittingK == 0 || visited > 0 {
		t.Fatalf("got %+v after the communities of %d k", tooMany, visited)
	}
	for _, c := range []struct {
		k      int
		memory int64
		fits   bool
	}{{2, tooMany.Needed, true}, {2, tooMany.Needed - 1, false}, {tooMany.FittingK, memory, true}, {tooMany.FittingK - 1, memory, false}} {
		if err, visited := try(c.k, c.memory); (err == nil) != c.fits || (visited > 0) != c.fits {
			t.Errorf("%+v gave %v, and the communities of %d k", c, err, visited)
		}
	}
}

func TestCommunitiesOfAHardGraph(t *testing.T) {
	patience := countingPatience
	countingPatience = 0
	defer func() { countingPatience = patience }()
	for name, newPlan := range plansOf(t, hardGraph()) {
		plan, _ := newPlan(t.Context(), Options{}).(percolator)
		byK, _, err := communitiesOf(t.Context(), plan, CommunityOptions{LeastK: 2, MostK: 3, Memory: 4 << 20})
		if err != nil || len(byK[2]) != 1 || len(byK[3]) != 1 || len(byK[3][0]) != 400 {
			t.Errorf("%s: k = 2 and 3 need no cliques, and gave %v", name, err)
		}
		_, _, err = communitiesOf(t.Context(), plan, CommunityOptions{LeastK: 4, Memory: 4 << 20})
		if tooMany, _ := errors.AsType[*CommunityMemoryError](err); tooMany == nil || !tooMany.IsPartial {
			t.Errorf("%s: a count without end gave %v", name, err)
		}
		byK, result, err := communitiesOf(WithTimeLimit(t.Context(), time.Now().Add(10*time.Millisecond)), plan, CommunityOptions{LeastK: 4})
		if err != nil || !result.TimedOut || result.Complete || len(byK) > 0 {
			t.Errorf("%s: a time limit gave %v, %+v and %v", name, byK, result, err)
		}
	}
}
