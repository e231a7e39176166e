package search

import (
	"math/bits"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
	"github.com/cliqueflow/cliqueflow/engine/internal/order"
)

// loadNeighbours fills the frame. Neighbours ranked before the first root can
// be candidates of no root, and become outsiders.
func (s *searcher) loadNeighbours(truss *order.Truss, neighbours []neighbour, firstRoot uint32) {
	g, f, scratch, rowOf := s.graph, &s.frame, &s.edgeRoots, s.edgeRoots.row
	columns := 0
	for i, w := range neighbours {
		if w.rank() >= firstRoot {
			neighbours[i], neighbours[columns] = neighbours[columns], w
			columns++
		}
	}
	s.sortNeighbours(neighbours[:columns])
	vertices, ranks := resized(scratch.vertices, len(neighbours)), resized(scratch.ranks, len(neighbours))
	for i, w := range neighbours {
		vertices[i], ranks[i] = w.vertex(), w.rank()
		rowOf[w.vertex()] = uint32(i + 1)
	}
	scratch.vertices, scratch.ranks = vertices, ranks
	f.reset(vertices[:columns])
	f.full = zeroed(f.full, len(neighbours)*f.words)
	f.early = zeroed(f.early, columns*f.words)
	scratch.turning, scratch.turningAt = scratch.turning[:0], zeroed(scratch.turningAt, columns)

	// Each list starts with a cache miss. Asking for them all first overlaps those.
	kernel.Prefetch(g.LaterStart, vertices)
	spans := s.laterSpans(vertices)
	kernel.PrefetchSpans(g.Later, spans)
	const hitsAtOnce = 1024
	scratch.hits = resized(scratch.hits, hitsAtOnce+g.Degeneracy())
	count := 0
	for i, span := range spans {
		limit := len(vertices)
		if i >= columns { // An edge between two outsiders does not matter.
			limit = columns
		}
		count += s.kernels.FindRows(scratch.hits[count:], g.Later, span, rowOf, uint32(i), uint32(limit))
		if count >= hitsAtOnce || i == len(spans)-1 {
			s.addEdges(truss, scratch.hits[:count])
			count = 0
		}
	}
	for _, v := range vertices {
		rowOf[v] = 0
	}
}

func (s *searcher) sortNeighbours(neighbours []neighbour) {
	if len(neighbours) > kernel.PlaceLimit {
		slices.Sort(neighbours)
		return
	}
	m := &s.sorter
	m.many = resized(m.many, len(neighbours))
	for i, w := range neighbours {
		m.keys[i], m.many[i] = w.rank(), uint64(w)
	}
	s.kernels.Place(&m.places, &m.keys, len(neighbours))
	for i, w := range m.many {
		neighbours[m.places[i]] = neighbour(w)
	}
}

// addEdges enters some edges between the frame's rows. Each step has a loop of its own,
// without a jump that could be mispredicted, so that the cache misses of the ranks overlap.
func (s *searcher) addEdges(truss *order.Truss, hits []kernel.Hit) {
	scratch := &s.edgeRoots
	hits = keepEarlier(s.frame.join(hits), truss.Rank, scratch.ranks)
	for _, h := range hits {
		column := countBelow(scratch.ranks[:len(s.frame.columns)], h.Edge)
		scratch.turning = append(scratch.turning, turningEdge{h.From, h.To, scratch.turningAt[column]})
		scratch.turningAt[column] = uint32(len(scratch.turning))
	}
}

// join sets the bits of some edges, each of which has a column at one end. It keeps those
// that have one at both, with the lower one first.
//
//go:noinline
func (f *frame) join(hits []kernel.Hit) []kernel.Hit {
	full, words, columns, kept := f.full, uint(f.words), uint(len(f.columns)), uint(0)
	for _, h := range hits {
		low, high := uint(min(h.From, h.To)), uint(max(h.From, h.To))
		isColumn := (high - columns) >> (bits.UintSize - 1)
		full[high*words+low/64] |= 1 << (low % 64)
		full[low*words+high/64*isColumn] |= uint64(isColumn) << (high % 64)
		hits[kept] = kernel.Hit{Edge: h.Edge, From: uint32(low), To: uint32(high)}
		kept += isColumn
	}
	return hits[:kept]
}

// keepEarlier keeps the edges that are ranked before their lower column, as an edge matters
// only to the roots up to that. It puts the rank in the place of each one's number.
//
//go:noinline
func keepEarlier(hits []kernel.Hit, rankOfEdge, rankOfColumn []uint32) []kernel.Hit {
	kept := 0
	for _, h := range hits {
		rank := rankOfEdge[h.Edge]
		hits[kept] = kernel.Hit{Edge: rank, From: h.From, To: h.To}
		kept += int((rank - rankOfColumn[h.From]) >> 31)
	}
	return hits[:kept]
}

// countBelow is a binary search with no jump to mispredict. The last of the
// ascending values must not be below the limit.
func countBelow(values []uint32, limit uint32) (count int) {
	for size := len(values); size > 1; size -= size / 2 {
		count += size / 2 & ((int(values[count+size/2-1]) - int(limit)) >> 63)
	}
	return count
}
