package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cliqueflow/cliqueflow/engine/internal/oracle"
)

// hardGraph has far more cliques than any search can list, or rule out as the largest.
func hardGraph() oracle.Graph { return oracle.Random(seeded(1), 400, 0.9) }

func isMaximalClique(matrix oracle.Graph, clique []uint32) bool {
	for v := range uint32(len(matrix)) {
		joinsAll := !slices.ContainsFunc(clique, func(u uint32) bool { return u != v && !matrix[u][v] })
		if joinsAll != slices.Contains(clique, v) {
			return false
		}
	}
	return true
}

// lister is a Plan or a StoredPlan.
type lister interface {
	batchLister
	Largest() *Largest
}

// plansOf returns ways to make a plan in memory, and a stored one that has no core.
func plansOf(t *testing.T, matrix oracle.Graph) map[string]func(context.Context, Options) lister {
	g, stored := graphOf(t, matrix), storedOf(t, len(matrix), edgesOf(matrix), 0)
	return map[string]func(context.Context, Options) lister{
		"in memory": func(ctx context.Context, options Options) lister {
			options.Algorithm = VBBMCDgn // It has next to nothing to order.
			return must(NewPlan(ctx, g, options))
		},
		"stored": func(ctx context.Context, options Options) lister {
			return must(NewStoredPlan(ctx, stored, StoredOptions{Options: options, Memory: 1 << 20}))
		},
	}
}

// listedWithin gives a search ever more time, until it has found something.
func listedWithin(t *testing.T, plan func(context.Context) lister) (p lister, cliques [][]uint32, result *Result) {
	for limit := 20 * time.Millisecond; len(cliques) == 0; limit *= 2 {
		ctx := WithTimeLimit(t.Context(), time.Now().Add(limit))
		p = plan(ctx)
		cliques, result = listedInBatchesUnder(ctx, p)
	}
	return p, cliques, result
}

func TestATimeLimitCountsJustWhatItHandsOver(t *testing.T) {
	matrix := hardGraph()
	for name, plan := range plansOf(t, matrix) {
		for _, keep := range []bool{false, true} {
			options := Options{Threads: 3}
			if keep && name == "in memory" {
				options.Keep = func(clique []uint32) bool { return len(clique)%2 == 0 }
			}
			_, cliques, result := listedWithin(t, func(ctx context.Context) lister { return plan(ctx, options) })
			if result.Complete || !result.TimedOut || fmt.Sprint(result.Histogram) != histogramOf(cliques) {
				t.Errorf("%s: got %+v for cliques of the sizes %s", name, result, histogramOf(cliques))
			}
			if len(slices.CompactFunc(slices.Clone(cliques), slices.Equal)) != len(cliques) {
				t.Errorf("%s: a clique is repeated", name)
			}
			for i := 0; i < len(cliques); i += 1 + len(cliques)/200 {
				if !isMaximalClique(matrix, cliques[i]) {
					t.Fatalf("%s: %v is no maximal clique", name, cliques[i])
				}
			}
		}
	}
}

func TestATimeLimitGivesTheBestCliqueSoFar(t *testing.T) {
	matrix := hardGraph()
	for name, plan := range plansOf(t, matrix) {
		var told atomic.Int64
		options := Options{Largest: true, Threads: 2, FoundLarger: func(size int) { told.Store(int64(size)) }}
		p, cliques, result := listedWithin(t, func(ctx context.Context) lister { return plan(ctx, options) })
		largest := p.Largest()
		if len(cliques) != 1 || !isMaximalClique(matrix, cliques[0]) || !result.TimedOut || fmt.Sprint(result.Histogram) != histogramOf(cliques) {
			t.Fatalf("%s: got %v and %+v", name, cliques, result)
		}
		if size := len(cliques[0]); !largest.TimedOut || largest.Size != size || told.Load() != int64(size) || largest.AtMost <= size {
			t.Errorf("%s: got %+v, and was told %d, for a clique of %d", name, largest, told.Load(), size)
		}
		// More time for the listing does not make that size the largest.
		if _, result := listedInBatches(t, p); result.Complete {
			t.Errorf("%s: the result passes for complete", name)
		}
	}
}

func TestTheUpperBoundHolds(t *testing.T) {
	past := WithTimeLimit(t.Context(), time.Time{})
	for seed := range seeds(100) {
		r := seeded(seed)
		matrix := oracle.Random(r, 1+r.IntN(25), r.Float64())
		want := len(slices.MaxFunc(matrix.Cliques(), func(a, b []uint32) int { return len(a) - len(b) }))
		for name, plan := range plansOf(t, matrix) {
			if got := plan(past, Options{Largest: true}).Largest(); !got.TimedOut || got.AtMost < want || got.AtMost > len(matrix) {
				t.Fatalf("seed %d, %s: got %+v, and the largest clique has %d", seed, name, got, want)
			}
			if got := plan(t.Context(), Options{Largest: true}).Largest(); got.TimedOut || got.Size != want || got.AtMost != want {
				t.Fatalf("seed %d, %s: with no limit got %+v, want %d", seed, name, got, want)
			}
		}
	}
}

func TestAFailureAfterTheTimeLimitIsNotLost(t *testing.T) {
	p := must(NewPlan(t.Context(), graphOf(t, hardGraph()), Options{Threads: 1, Algorithm: VBBMCDgn}))
	errFull := errors.New("the disk is full")
	for limit, isCalled := 20*time.Millisecond, false; !isCalled; limit *= 2 {
		end := time.Now().Add(limit)
		_, err := p.ListBatches(WithTimeLimit(t.Context(), end), func(int, Batch) error {
			isCalled = true
			time.Sleep(time.Until(end) + 10*time.Millisecond)
			return errFull
		})
		if isCalled && !errors.Is(err, errFull) {
			t.Errorf("got %v", err)
		}
	}
}

func TestFoundTellsOfCliquesDuringTheSearch(t *testing.T) {
	var mu sync.Mutex
	var found float64
	add := func(more float64) {
		mu.Lock()
		defer mu.Unlock()
		found += more
	}
	matrix := oracle.Random(seeded(2), 60, 0.6)
	result := must(must(NewPlan(t.Context(), graphOf(t, matrix), Options{MinSize: 7, Found: add})).Count(t.Context()))
	if want := float64(result.Cliques().Int64()); found != want || want == 0 {
		t.Errorf("was told of %v cliques, of %v", found, want)
	}

	// No root of the hard graph ends, so only news from within one can stop this.
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	p := must(NewPlan(ctx, graphOf(t, hardGraph()), Options{Algorithm: VBBMCDgn, Found: func(float64) { cancel() }}))
	if _, err := p.Count(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// The parts of a table depend on the roots, so a time limit by itself must leave those as they are.
func TestOnlyOrderEdgesUntilChangesTheRoots(t *testing.T) {
	g, past := graphOf(t, oracle.Random(seeded(1), 130, 0.75)), time.Now().Add(-time.Hour)
	count := func(ctx context.Context, options Options) *Result {
		return must(must(NewPlan(ctx, g, options)).Count(t.Context()))
	}
	want := count(t.Context(), Options{})
	if limited := count(WithTimeLimit(t.Context(), past), Options{}); want.EdgeRoots == 0 || limited.EdgeRoots != want.EdgeRoots {
		t.Errorf("got %d edge roots, want %d", limited.EdgeRoots, want.EdgeRoots)
	}
	hurried := count(t.Context(), Options{OrderEdgesUntil: past})
	if hurried.EdgeRoots != 0 || fmt.Sprint(hurried.Histogram) != fmt.Sprint(want.Histogram) {
		t.Errorf("got %v from %d edge roots, want %v from none", hurried.Histogram, hurried.EdgeRoots, want.Histogram)
	}
}
