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

// NewGraph builds a graph in time linear in its size. It folds direction and
// repeated edges and drops self-loops; the order of the edges has no effect on
// the result. It neither changes nor keeps the slice.
func NewGraph(ctx context.Context, vertices int, edges []Edge) (*Graph, error) {
	if vertices < 0 || vertices > math.MaxInt32 {
		return nil, fmt.Errorf("a graph has 0 to %d vertices, not %d", math.MaxInt32, vertices)
	}
	lower, err := groupByHigherEnd(ctx, vertices, edges)
	if err != nil {
		return nil, err
	}
	g := &Graph{selfLoops: len(edges) - len(lower.Neighbours)}
	degrees, err := foldRepeats(ctx, &lower)
	if err != nil {
		return nil, err
	}
	if uint64(len(lower.Neighbours)) > math.MaxUint32 {
		return nil, fmt.Errorf("a graph has at most %d edges, not %d", uint64(math.MaxUint32), len(lower.Neighbours))
	}
	g.duplicates = len(edges) - g.selfLoops - len(lower.Neighbours)
	if g.adjacency, err = mirror(ctx, lower, degrees); err != nil {
		return nil, err
	}
	return g, nil
}

// Vertices returns the number of vertices.
func (g *Graph) Vertices() int { return g.adjacency.Vertices() }

// Edges returns the number of distinct edges.
func (g *Graph) Edges() int { return len(g.adjacency.Neighbours) / 2 }

// Dropped returns how many of the edges given to NewGraph were self-loops, and
// how many repeated another one in either direction.
func (g *Graph) Dropped() (selfLoops, duplicates int) { return g.selfLoops, g.duplicates }

// groupByHigherEnd lists for each vertex the lower ends of its edges, unsorted
// and with repeats.
func groupByHigherEnd(ctx context.Context, vertices int, edges []Edge) (order.Adjacency, error) {
	start := make([]int, vertices+2)
	for i, e := range edges {
		high := int(max(e.U, e.V))
		if high >= vertices {
			return order.Adjacency{}, fmt.Errorf("edge %d names vertex %d, but the graph has %d vertices", i, high, vertices)
		}
		if e.U != e.V {
			start[high+2]++
		}
		if order.Cancelled(ctx, i) {
			return order.Adjacency{}, ctx.Err()
		}
	}
	for v := range vertices {
		start[v+2] += start[v+1]
	}
	// start[v+1] is the cursor of list v, and so ends as the start of list v+1.
	lower := make([]uint32, start[vertices+1])
	for i, e := range edges {
		if e.U != e.V {
			cursor := &start[max(e.U, e.V)+1]
			lower[*cursor] = min(e.U, e.V)
			*cursor++
		}
		if order.Cancelled(ctx, i) {
			return order.Adjacency{}, ctx.Err()
		}
	}
	return order.Adjacency{Start: start[:vertices+1], Neighbours: lower}, nil
}

// foldRepeats removes repeats from each list in place, and returns the degrees.
func foldRepeats(ctx context.Context, lower *order.Adjacency) ([]uint32, error) {
	vertices := lower.Vertices()
	degrees := make([]uint32, vertices)
	lastSeenAt := make([]uint32, vertices) // vertex 0 has no lower neighbour, so 0 means never
	kept := 0
	for v := range uint32(vertices) {
		list := lower.Of(v)
		lower.Start[v] = kept
		for _, u := range list {
			if lastSeenAt[u] != v {
				lastSeenAt[u] = v
				lower.Neighbours[kept] = u
				kept++
				degrees[u]++
				degrees[v]++
			}
		}
		if order.Cancelled(ctx, int(v)) {
			return nil, ctx.Err()
		}
	}
	lower.Start[vertices] = kept
	lower.Neighbours = lower.Neighbours[:kept]
	return degrees, nil
}

// mirror builds full, ascending neighbour lists. Appending v to the lists of
// its neighbours for ascending v sorts them without a comparison: one pass
// fills the higher half of each list, and a second one the lower half.
func mirror(ctx context.Context, lower order.Adjacency, degrees []uint32) (order.Adjacency, error) {
	vertices := lower.Vertices()
	full := order.Adjacency{Start: make([]int, vertices+1), Neighbours: make([]uint32, 2*len(lower.Neighbours))}
	cursor := make([]int, vertices)
	for v, degree := range degrees {
		full.Start[v+1] = full.Start[v] + int(degree)
		cursor[v] = full.Start[v] + len(lower.Of(uint32(v)))
	}
	spread := func(ends func(v uint32) []uint32) {
		for v := 0; v < vertices && !order.Cancelled(ctx, v); v++ {
			for _, u := range ends(uint32(v)) {
				full.Neighbours[cursor[u]] = uint32(v)
				cursor[u]++
			}
		}
	}
	spread(lower.Of)
	copy(cursor, full.Start)
	spread(func(v uint32) []uint32 { return full.Of(v)[len(lower.Of(v)):] })
	return full, ctx.Err()
}
