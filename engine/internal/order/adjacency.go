// Package order computes the two orderings that give every maximal clique
// exactly one root: vertices by degeneracy, and edges by truss. Both depend on
// the graph alone, never on threads or hardware.
package order

import "context"

// Adjacency holds a list of neighbours for each vertex, back to back.
type Adjacency struct {
	Start      []int // one more entry than there are vertices
	Neighbours []uint32
}

// Vertices returns the number of lists.
func (a Adjacency) Vertices() int { return len(a.Start) - 1 }

// Of returns the list of vertex v.
func (a Adjacency) Of(v uint32) []uint32 { return a.Neighbours[a.Start[v]:a.Start[v+1]] }

// Cancelled reports whether ctx is done. It looks only at every 256th step, so
// a tight loop can afford to ask.
func Cancelled(ctx context.Context, step int) bool {
	return step&255 == 0 && ctx.Err() != nil
}
