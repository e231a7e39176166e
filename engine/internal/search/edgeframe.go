package search

import (
	"slices"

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
	slices.Sort(neighbours[:columns])
	vertices, ranks := resized(scratch.vertices, len(neighbours)), resized(scratch.ranks, len(neighbours))
	for i, w := range neighbours {
		vertices[i], ranks[i] = w.vertex(), w.rank()
		rowOf[w.vertex()] = uint32(i + 1)
	}
	f.reset(vertices[:columns])
	f.full = zeroed(f.full, len(neighbours)*f.words)
	f.early = zeroed(f.early, columns*f.words)
	turning, turningAt := scratch.turning[:0], zeroed(scratch.turningAt, columns)

	// Each list starts with a cache miss. Touching them all first overlaps those.
	spans := s.laterSpans(vertices)
	for _, span := range spans {
		scratch.touched += g.Later[min(span.From, uint32(len(g.Later)-1))]
	}
	scratch.hits = resized(scratch.hits, g.Degeneracy()+1)
	for i, span := range spans {
		row := f.row(i)
		if i >= columns {
			for _, h := range findRows(scratch.hits, g.Later[span.From:span.To], rowOf, columns) {
				row.add(int(h.row))
			}
			continue
		}
		for _, h := range findRows(scratch.hits, g.Later[span.From:span.To], rowOf, len(vertices)) {
			j := int(h.row)
			if f.full[j*f.words+i/64] |= 1 << (i % 64); j >= columns {
				continue
			}
			row.add(j)
			// An edge matters only to the roots up to the first of its ends.
			if first, rank := min(i, j), truss.Rank[span.From+h.at]; rank < ranks[first] {
				column := countBelow(ranks[:first+1], rank)
				turning = append(turning, turningEdge{uint32(i), uint32(j), turningAt[column]})
				turningAt[column] = uint32(len(turning))
			}
		}
	}
	for _, v := range vertices {
		rowOf[v] = 0
	}
	scratch.vertices, scratch.ranks, scratch.turning, scratch.turningAt = vertices, ranks, turning, turningAt
}

// hit is a place in a list, and the row of the vertex there.
type hit struct{ at, row uint32 }

// findRows returns the vertices of a list that have a row below a limit. Which
// they are cannot be predicted, so it writes each, and counts only those.
//
//go:noinline
func findRows(hits []hit, list, rowOf []uint32, limit int) []hit {
	count := 0
	for at, v := range list {
		row := rowOf[v] - 1
		hits[count] = hit{uint32(at), row}
		count -= (int(row) - limit) >> 63
	}
	return hits[:count]
}

// countBelow is a binary search with no jump to mispredict. The last of the
// ascending values must not be below the limit.
func countBelow(values []uint32, limit uint32) (count int) {
	for size := len(values); size > 1; size -= size / 2 {
		count += size / 2 & ((int(values[count+size/2-1]) - int(limit)) >> 63)
	}
	return count
}
