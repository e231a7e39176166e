package order

import (
	"context"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
)

// Ranked is a graph renumbered in degeneracy order: no vertex has more neighbours
// after it than its core number. Every edge is stored at its earlier
// end, and its position in Later is its number.
type Ranked struct {
	Original   []uint32 // the number that each vertex has in the caller's graph
	LaterStart []uint32
	Later      []uint32 // ascending for each vertex

	earlierStart []uint32
	earlier      []kernel.Span
	coreStart    []int // by core number k: the first vertex of the k-core
}

// ByDegeneracy orders a graph on one thread, in time linear in its size. Each vertex has
// the fewest neighbours among those from it onwards.
func ByDegeneracy(ctx context.Context, g Adjacency) (*Ranked, error) {
	n := g.Vertices()
	entries := make([]entry, n)
	for v := range entries {
		entries[v].key = uint32(len(g.Of(uint32(v))))
	}
	queue := newPeelQueue(entries)
	r := &Ranked{
		Original:     queue.items,
		LaterStart:   make([]uint32, n+1),
		Later:        make([]uint32, len(g.Neighbours)/2),
		earlierStart: make([]uint32, n+1),
		earlier:      make([]kernel.Span, len(g.Neighbours)/2),
		coreStart:    []int{0},
	}
	var earlier uint32
	var sorted []uint32 // those that remain, and then from the back those that are removed
	for rank := range n {
		v, degree := queue.pop()
		for len(r.coreStart) <= int(degree) {
			r.coreStart = append(r.coreStart, rank)
		}
		r.LaterStart[rank+1] = r.LaterStart[rank] + degree
		// Each neighbour costs a cache miss, so a removed vertex keeps the free
		// part of its list in its entry: where it starts, and minus its length.
		entries[v] = entry{key: r.LaterStart[rank], position: -degree}
		// Sorting the neighbours without a jump lets those misses overlap.
		neighbours := g.Of(v)
		front, back := 0, len(neighbours)-1
		sorted = slices.Grow(sorted[:0], len(neighbours))[:len(neighbours)]
		for _, u := range neighbours {
			removed := int(entries[u].position >> 31)
			sorted[front], sorted[back] = u, u
			front, back = front+1-removed, back-removed
		}
		for _, u := range sorted[:front] {
			queue.decrement(u)
		}
		for _, u := range slices.Backward(sorted[front:]) {
			free := &entries[u]
			r.Later[free.key] = uint32(rank)
			free.key, free.position = free.key+1, free.position+1
			r.earlier[earlier] = kernel.Span{From: free.key, To: free.key - free.position}
			earlier++
		}
		r.earlierStart[rank+1] = earlier
		if Advance(ctx, rank, rank+int(r.LaterStart[rank])+int(earlier), n+2*len(r.Later)) {
			return nil, ctx.Err()
		}
	}
	return r, nil
}

// Vertices returns the number of vertices.
func (r *Ranked) Vertices() int { return len(r.Original) }

// Degeneracy returns the largest core number, which bounds every LaterOf.
func (r *Ranked) Degeneracy() int { return len(r.coreStart) - 1 }

// CoreStart returns the first vertex of the k-core, which runs to the last one.
func (r *Ranked) CoreStart(k int) int {
	if k >= len(r.coreStart) {
		return r.Vertices()
	}
	return r.coreStart[k]
}

// LaterOf returns the neighbours of v that follow it.
func (r *Ranked) LaterOf(v uint32) []uint32 { return r.Later[r.LaterStart[v]:r.LaterStart[v+1]] }

// LaterSpan returns where LaterOf(v) lies in Later.
func (r *Ranked) LaterSpan(v uint32) kernel.Span {
	return kernel.Span{From: r.LaterStart[v], To: r.LaterStart[v+1]}
}

// EarlierOf returns a span of Later for each neighbour that precedes v: that
// neighbour's own neighbours after v. The edge to v is number From-1.
func (r *Ranked) EarlierOf(v uint32) []kernel.Span {
	return r.earlier[r.earlierStart[v]:r.earlierStart[v+1]]
}

// Edge returns the number of the edge between u and v, if there is one.
func (r *Ranked) Edge(u, v uint32) (edge uint32, found bool) {
	at, found := slices.BinarySearch(r.LaterOf(min(u, v)), max(u, v))
	return r.LaterStart[min(u, v)] + uint32(at), found
}
