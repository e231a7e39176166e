package engine

import (
	"context"
	"math"
	"runtime"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
	"github.com/cliqueflow/cliqueflow/engine/internal/order"
	"github.com/cliqueflow/cliqueflow/engine/internal/search"
)

// Measures are the figures that bound the cost of a search.
type Measures struct {
	// Density is the number of edges for each vertex, the paper's rho.
	Density float64
	// Degeneracy bounds the candidates of a vertex root.
	Degeneracy int
	// Tau bounds the candidates of an edge root. It is the largest truss
	// number less two.
	Tau int
}

// Measure computes the measures of a graph, in O(degeneracy * edges) time.
func Measure(ctx context.Context, g *Graph) (Measures, error) {
	s := settings{run: search.Run{Threads: runtime.GOMAXPROCS(0), Kernels: kernel.Best()}}
	ranked, err := s.rank(order.Within(ctx, 0, 0.4), g.adjacency)
	if err != nil {
		return Measures{}, err
	}
	truss, err := order.ByTruss(order.Within(ctx, 0.4, 1), ranked, 0, s.run.Threads)
	if err != nil {
		return Measures{}, err
	}
	density := float64(g.Edges()) / float64(max(g.Vertices(), 1))
	return Measures{Density: density, Degeneracy: ranked.Degeneracy(), Tau: truss.Tau}, nil
}

// FavourEdgeBranching reports whether the paper's condition holds, under which
// HBBMC's worst case is no worse than that of any vertex branching:
// degeneracy >= max(3, tau + 3*log3(density)).
func (m Measures) FavourEdgeBranching() bool {
	return float64(m.Degeneracy) >= max(3, float64(m.Tau)+3*math.Log(m.Density)/math.Log(3))
}
