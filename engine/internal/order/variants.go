package order

import (
	"cmp"
	"context"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
)

// The orderings here serve the algorithms that the paper compares itself with.

// Reordered returns g with the vertices from start on sorted by a key, and then
// by their number in the caller's graph. Its cores up to start stay true, and
// Degeneracy stays that of the graph, but no longer bounds LaterOf.
func Reordered(ctx context.Context, g Adjacency, peeled *Ranked, start int, key func(v uint32) int) (*Ranked, error) {
	n := g.Vertices()
	r := &Ranked{
		Original: slices.Clone(peeled.Original), LaterStart: make([]uint32, n+1), Later: make([]uint32, len(peeled.Later)),
		earlierStart: make([]uint32, n+1), earlier: make([]kernel.Span, 0, len(peeled.Later)), coreStart: peeled.coreStart,
	}
	slices.SortFunc(r.Original[start:], func(u, v uint32) int { return cmp.Or(cmp.Compare(key(u), key(v)), cmp.Compare(u, v)) })
	placed, unfilled := make([]bool, n), make([]kernel.Span, n)
	for rank, v := range r.Original {
		r.LaterStart[rank+1] = r.LaterStart[rank]
		for _, u := range g.Of(v) {
			if placed[u] {
				r.Later[unfilled[u].From] = uint32(rank)
				unfilled[u].From++
				r.earlier = append(r.earlier, unfilled[u])
			} else {
				r.LaterStart[rank+1]++
			}
		}
		placed[v], unfilled[v], r.earlierStart[rank+1] = true, r.LaterSpan(uint32(rank)), uint32(len(r.earlier))
		if Cancelled(ctx, rank) {
			return nil, ctx.Err()
		}
	}
	return r, nil
}

// ByEnds orders the edges of a core by the degeneracy order of their ends.
func ByEnds(g *Ranked, coreStart int) *Truss {
	t := newTruss(g)
	for edge := g.LaterStart[coreStart]; int(edge) < len(g.Later); edge++ {
		t.Rank[edge] = edge + 1
	}
	return t
}

// ByLesserDegree orders the edges of a core by the lesser degree of their ends
// in it, which bounds their triangles.
func ByLesserDegree(g *Ranked, coreStart int) *Truss {
	t, first := newTruss(g), g.LaterStart[coreStart]
	degrees := make([]uint32, g.Vertices())
	for i, v := range g.Later[first:] {
		degrees[v]++
		degrees[t.Tail[int(first)+i]]++
	}
	keys := make([]entry, len(g.Later[first:]))
	for i, v := range g.Later[first:] {
		keys[i].key = min(degrees[v], degrees[t.Tail[int(first)+i]])
	}
	for rank, item := range newPeelQueue(keys).items {
		t.Rank[first+item] = uint32(rank + 1)
	}
	return t
}
