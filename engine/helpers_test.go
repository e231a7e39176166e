package engine

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cliqueflow/cliqueflow/engine/internal/oracle"
	"github.com/cliqueflow/cliqueflow/engine/large"
)

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

// seeds cuts the rounds of a test under -short, which the race detector needs.
func seeds(all int) int {
	if testing.Short() {
		return (all + 5) / 6
	}
	return all
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func graphOf(t testing.TB, matrix oracle.Graph) *Graph {
	t.Helper()
	return must(NewGraph(t.Context(), len(matrix), edgesOf(matrix)))
}

// listed returns a plan's cliques sorted, repeats included.
func listed(t testing.TB, p *Plan) ([][]uint32, *Result) {
	t.Helper()
	byThread := make([][][]uint32, p.Threads())
	result := must(p.List(t.Context(), func(thread int, clique []uint32) error {
		byThread[thread] = append(byThread[thread], slices.Clone(clique))
		clear(clique) // a caller may do that
		return nil
	}))
	cliques := slices.Concat(byThread...)
	slices.SortFunc(cliques, slices.Compare)
	return cliques, result
}

// batchLister is a Plan or a StoredPlan.
type batchLister interface {
	Threads() int
	ListBatches(ctx context.Context, visit func(thread int, batch Batch) error) (*Result, error)
}

// listedInBatches is listed through ListBatches.
func listedInBatches(t testing.TB, p batchLister) ([][]uint32, *Result) {
	return listedInBatchesUnder(t.Context(), p)
}

func listedInBatchesUnder(ctx context.Context, p batchLister) ([][]uint32, *Result) {
	byThread := make([][][]uint32, p.Threads())
	result := must(p.ListBatches(ctx, func(thread int, batch Batch) error {
		members := make([]uint32, batch.Members())
		copy(large.Bytes(members), batch.Spread(nil, large.Bytes(batch.Vertices()), 4))
		// A writer takes the bounds of a column from the vertices.
		if slices.Min(batch.Vertices()) != slices.Min(members) || slices.Max(batch.Vertices()) != slices.Max(members) {
			return errors.New("a batch has a vertex that is in none of its cliques")
		}
		for _, size := range batch.Sizes() {
			byThread[thread], members = append(byThread[thread], members[:size]), members[size:]
		}
		clear(batch.Vertices()) // a caller may do that
		return nil
	}))
	cliques := slices.Concat(byThread...)
	slices.SortFunc(cliques, slices.Compare)
	return cliques, result
}

func histogramOf(cliques [][]uint32) string {
	var histogram []int
	for _, clique := range cliques {
		for len(histogram) <= len(clique) {
			histogram = append(histogram, 0)
		}
		histogram[len(clique)]++
	}
	return fmt.Sprint(histogram)
}

// checkPlan compares listing and counting with the right answer.
func checkPlan(t testing.TB, label string, p *Plan, want [][]uint32) *Result {
	t.Helper()
	got, whileListing := listed(t, p)
	for i := range max(len(got), len(want)) {
		if i >= len(got) || i >= len(want) || !slices.Equal(got[i], want[i]) {
			t.Fatalf("%s: %d cliques for %d; from place %d on got %v, want %v",
				label, len(got), len(want), i, got[i:min(i+1, len(got))], want[i:min(i+1, len(want))])
		}
	}
	counted := must(p.Count(t.Context()))
	results := []*Result{whileListing, counted}
	if p.Threads() > 1 || !testing.Short() {
		got, inBatches := listedInBatches(t, p)
		if !slices.EqualFunc(got, want, slices.Equal) || inBatches.Calls != whileListing.Calls {
			t.Fatalf("%s: in batches, %d cliques for %d, and %d calls for %d", label, len(got), len(want), inBatches.Calls, whileListing.Calls)
		}
		results = append(results, inBatches)
	}
	for _, r := range results {
		if got, want := fmt.Sprint(r.Histogram), histogramOf(want); got != want {
			t.Fatalf("%s: histogram %s, want %s", label, got, want)
		}
	}
	return counted
}

// checkEverywhere runs some algorithms on every kernel set and thread count.
func checkEverywhere(t *testing.T, label string, matrix oracle.Graph, algorithms ...Algorithm) {
	t.Helper()
	g, want := graphOf(t, matrix), matrix.Cliques()
	for _, algorithm := range algorithms {
		calls := map[uint64]bool{}
		for _, simd := range []string{"off", "avx2", "avx512"} {
			t.Setenv("CLIQUEFLOW_SIMD", simd)
			for _, threads := range []int{1, 5} {
				p := must(NewPlan(t.Context(), g, Options{Algorithm: algorithm, Threads: threads}))
				calls[checkPlan(t, fmt.Sprint(label, " ", algorithm, " ", simd, " threads ", threads), p, want).Calls] = true
			}
		}
		if len(calls) != 1 {
			t.Fatalf("%s %s: calls depend on kernels or threads: %v", label, algorithm, calls)
		}
	}
}
