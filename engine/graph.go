package engine

import (
	"context"
	"fmt"
	"math"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
)

// Edge joins two vertices, in no particular direction.
type Edge struct{ U, V uint32 }

// Graph is a simple undirected graph on the vertices 0 to Vertices()-1. It
// never changes, so any number of searches may share it.
type Graph struct {
	adjacency  order.Adjacency
	selfLoops  int
	duplicates int
}

// NewGraph builds a graph in linear time, on all cores. It folds direction and
// repeated edges and drops self-loops; the order of the edges has no effect on
// the result. It neither changes nor keeps the slice.
func NewGraph(ctx context.Context, vertices int, edges []Edge) (*Graph, error) {
	if vertices < 0 || vertices > math.MaxInt32 {
		return nil, fmt.Errorf("a graph has 0 to %d vertices, not %d", math.MaxInt32, vertices)
	}
	if len(edges) > math.MaxInt32 {
		return nil, fmt.Errorf("a graph is made from at most %d edges, not %d", math.MaxInt32, len(edges))
	}
	given, b := len(edges), newBuilder(ctx, vertices, len(edges))
	lower, err := b.groupByHigherEnd(edges)
	if err != nil {
		return nil, err
	}
	g := &Graph{selfLoops: given - len(lower.Neighbours)}
	if g.adjacency, err = b.mirror(lower, b.foldRepeats(lower)); err != nil {
		return nil, err
	}
	g.duplicates = given - g.selfLoops - g.Edges()
	return g, nil
}

// Vertices returns the number of vertices.
func (g *Graph) Vertices() int { return g.adjacency.Vertices() }

// Edges returns the number of distinct edges.
func (g *Graph) Edges() int { return len(g.adjacency.Neighbours) / 2 }

// Dropped returns how many of the edges given to NewGraph were self-loops, and
// how many repeated another one in either direction.
func (g *Graph) Dropped() (selfLoops, duplicates int) { return g.selfLoops, g.duplicates }
