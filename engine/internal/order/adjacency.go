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

type progressKey struct{}

// WithProgress returns a context in which Report calls a function.
func WithProgress(ctx context.Context, progress func(done float64)) context.Context {
	return context.WithValue(ctx, progressKey{}, progress)
}

// Within returns the context for a step that takes a stretch of the work.
func Within(ctx context.Context, from, to float64) context.Context {
	if ctx.Value(progressKey{}) == nil {
		return ctx
	}
	return WithProgress(ctx, func(done float64) { Report(ctx, from+done*(to-from)) })
}

// Report tells which share of the work is done.
func Report(ctx context.Context, done float64) {
	if progress, isWanted := ctx.Value(progressKey{}).(func(float64)); isWanted {
		progress(done)
	}
}

// Advance is Cancelled for a loop that also reports, now and then, how much of all it has done.
func Advance(ctx context.Context, step, done, all int) (isCancelled bool) {
	if step&4095 == 0 {
		Report(ctx, float64(done)/float64(all+1))
	}
	return Cancelled(ctx, step)
}
