package kernel

import (
	"bytes"
	"math/bits"
)

// Span is a stretch of an array of neighbours.
type Span struct{ From, To uint32 }

// Gatherer turns lists of neighbours into bit rows over up to 64 candidates.
type Gatherer struct {
	set        Set
	vertices   int
	neighbours []uint32
	candidates []uint32
	column     []uint8 // by vertex, and one to spare; not for AVX-512
}

const noColumn = 64

// NewGatherer returns a Gatherer for spans of neighbours, all below vertices.
func NewGatherer(set Set, vertices int, neighbours []uint32) Gatherer {
	return Gatherer{set: set, vertices: vertices, neighbours: neighbours}
}

// aimPortable is Gatherer.Aim: it sets the candidates, which must ascend.
func (g *Gatherer) aimPortable(candidates []uint32) {
	if g.column == nil {
		g.column = bytes.Repeat([]byte{noColumn}, g.vertices+1)
	}
	for _, v := range g.candidates {
		g.column[v] = noColumn
	}
	for i, v := range candidates {
		g.column[v] = uint8(i)
	}
	g.candidates = append(g.candidates[:0], candidates...)
}

// gatherPortable is Gatherer.Gather: rows[i] receives the candidates that occur
// in spans[i]. With stopAtCover it stops, and returns true, at the first span
// that has them all.
func (g *Gatherer) gatherPortable(rows []uint64, spans []Span, stopAtCover bool) bool {
	all, column := uint64(1)<<len(g.candidates)-1, g.column
	for i, span := range spans {
		var row uint64
		for _, w := range g.neighbours[span.From:span.To] {
			row |= 1 << column[w] // nothing for noColumn, without a jump
		}
		if row == all && stopAtCover {
			return true
		}
		rows[i] = row
	}
	return false
}

// mirrorPortable is Set.Mirror: it makes the first size rows symmetric. Each
// must hold only columns above its own and below size.
func mirrorPortable(m *Matrix, size int) {
	for i := size - 1; i >= 0; i-- {
		for set := m.Full[i]; set != 0; set &= set - 1 {
			m.Full[bits.TrailingZeros64(set)] |= 1 << i
		}
	}
}
