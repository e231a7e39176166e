package engine

import (
	"cmp"
	"context"
	"fmt"
	"math/big"
	"slices"
	"testing"

	"github.com/cliqueflow/cliqueflow/engine/internal/oracle"
)

type vertexCounter interface {
	CountByVertex(ctx context.Context, to *VertexCounts) (*Result, error)
}

func checkByVertex(t *testing.T, label string, p vertexCounter, vertices int, want [][]uint32) {
	t.Helper()
	counts := NewVertexCounts(vertices)
	if result := must(p.CountByVertex(t.Context(), counts)); fmt.Sprint(result.Histogram) != histogramOf(want) {
		t.Fatalf("%s: histogram %v, want %s", label, result.Histogram, histogramOf(want))
	}
	cliques, largest := make([]uint64, vertices), make([]int, vertices)
	for _, clique := range want {
		for _, v := range clique {
			cliques[v], largest[v] = cliques[v]+1, max(largest[v], len(clique))
		}
	}
	for v := range uint32(vertices) {
		if got, fits := counts.Cliques(v); got != cliques[v] || !fits || counts.Largest(v) != largest[v] {
			t.Fatalf("%s: vertex %d has %d cliques, the largest of %d; want %d and %d", label, v, got, counts.Largest(v), cliques[v], largest[v])
		}
	}
}

func TestCountsByVertexAgreeWithTheCliques(t *testing.T) {
	algorithms := []Algorithm{Auto, HBBMCPlusPlus, VBBMCDgn, RcdPlusPlus, FacPlusPlus, BKRef}
	for seed := range seeds(300) {
		r := seeded(seed)
		matrix := oracle.Random(r, r.IntN(36), r.Float64())
		switch seed % 30 {
		case 0:
			matrix = oracle.BlownUp(r, oracle.Random(r, 9, 0.85), 14, 6)
		case 1, 2, 3, 4, 5, 6, 7, 8, 9:
			matrix = oracle.Plex(1+r.IntN(8), -3-r.IntN(6), 1+r.IntN(7), 3, 1, -3-r.IntN(3))
		}
		want := matrix.Cliques()
		options := Options{Threads: 1 + r.IntN(3)}
		if r.IntN(2) == 0 && len(want) > 0 {
			options.MinSize = len(want[r.IntN(len(want))])
			options.MaxSize = options.MinSize * r.IntN(2)
		}
		want = slices.DeleteFunc(want, func(c []uint32) bool { return len(c) < options.MinSize || len(c) > cmp.Or(options.MaxSize, len(c)) })

		g := storedOf(t, len(matrix), edgesOf(matrix), r.IntN(2*len(matrix.Pairs())+1))
		stored := must(NewStoredPlan(t.Context(), g, StoredOptions{Options: options, Memory: 1 << r.IntN(16)}))
		checkByVertex(t, fmt.Sprint("stored, seed ", seed), stored, len(matrix), want)

		options.Algorithm = algorithms[r.IntN(len(algorithms))]
		if r.IntN(5) == 0 {
			options.Keep = func(c []uint32) bool { return c[0]%2 == 0 }
			want = slices.DeleteFunc(want, func(c []uint32) bool { return !options.Keep(c) })
		}
		checkByVertex(t, fmt.Sprint("seed ", seed), must(NewPlan(t.Context(), graphOf(t, matrix), options)), len(matrix), want)
	}
}

// The cliques that hold a vertex are counted by size as those of its neighbours, which is another way to the same figures.
func TestCountsByVertexPassSixtyFourBits(t *testing.T) {
	for name, chains := range map[string][]int{
		"64 bits":      slices.Repeat([]int{-3}, 41),
		"far more":     append(slices.Repeat([]int{-3, 3, 2, -7, 1}, 12), 30, -31),
		"in one word":  {20, -21, 3, 3, 3, 9, -4},
		"in two words": {40, -41, 3, 3},
	} {
		g := graphOf(t, oracle.Plex(chains...))
		sizes := len(must(must(NewPlan(t.Context(), g, Options{})).Count(t.Context())).Histogram)
		for _, options := range []Options{{}, {MinSize: sizes - 2}, {MinSize: sizes - 6, MaxSize: sizes - 3}} {
			counts := NewVertexCounts(g.Vertices())
			must(must(NewPlan(t.Context(), g, options)).CountByVertex(t.Context(), counts))
			for v := uint32(0); int(v) < g.Vertices(); v += 3 {
				options.Containing = []uint32{v}
				want := must(must(NewPlan(t.Context(), g, options)).Count(t.Context()))
				low, fits := counts.Cliques(v)
				if counts.BigCliques(v).Cmp(want.Cliques()) != 0 || counts.Largest(v) != max(len(want.Histogram)-1, 0) ||
					fits != want.Cliques().IsUint64() || fits && low != want.Cliques().Uint64() {
					t.Fatalf("%s, %+v: got %v and %d, want %v", name, options, counts.BigCliques(v), counts.Largest(v), want.Histogram)
				}
			}
		}
	}
}

func TestCountsByVertexCarry(t *testing.T) {
	// Each vertex is in 3^40 cliques, which is between 2^63 and 2^64.
	p := must(NewPlan(t.Context(), graphOf(t, oracle.Plex(slices.Repeat([]int{-3}, 41)...)), Options{}))
	counts := NewVertexCounts(123)
	for range 3 {
		must(p.CountByVertex(t.Context(), counts))
	}
	if want := new(big.Int).Exp(big.NewInt(3), big.NewInt(41), nil); counts.BigCliques(7).Cmp(want) != 0 {
		t.Errorf("got %v, want %v", counts.BigCliques(7), want)
	}
}
