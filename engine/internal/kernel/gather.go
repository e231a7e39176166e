package kernel

import (
	"bytes"
	"encoding/binary"
)

// Span is a stretch of an array of neighbours.
type Span struct{ From, To uint32 }

// WideLimit is the most candidates that GatherWide takes. Gather takes 64.
const WideLimit = 3 * 64

// Gatherer turns lists of neighbours into bit rows over some candidates.
type Gatherer struct {
	set        Set
	vertices   int
	neighbours []uint32
	candidates []uint32
	// column has that of each vertex in entered, and one entry to spare. AVX-512 needs it for wide rows only.
	column  []uint8
	entered []uint32
	filter  byteFilter
}

const noColumn = 255

// byteFilter is a Bloom filter: the values that the two lowest bytes have among the
// candidates. The bits of each word count from its top.
type byteFilter [2][8]uint32

// NewGatherer returns a Gatherer for spans of neighbours, all below vertices.
func NewGatherer(set Set, vertices int, neighbours []uint32) Gatherer {
	return Gatherer{set: set, vertices: vertices, neighbours: neighbours}
}

// Expect says which candidates the next Aim will have.
func (g *Gatherer) Expect(candidates []uint32) {
	if g.isLarge() && g.column != nil {
		Prefetch(g.column, candidates)
	}
}

// isLarge reports whether the table by vertex is too large to stay in the cache.
func (g *Gatherer) isLarge() bool { return g.vertices > 1<<19 }

// aimPortable is Gatherer.Aim: it sets the candidates, which must ascend, and stay as they are until the last use.
func (g *Gatherer) aimPortable(candidates []uint32) {
	if g.column == nil {
		g.column = bytes.Repeat([]byte{noColumn}, g.vertices+1)
	}
	column := g.column
	for _, v := range g.entered {
		column[v] = noColumn
	}
	for i, v := range candidates {
		column[v] = uint8(i)
	}
	g.candidates, g.entered = candidates, append(g.entered[:0], candidates...)
}

// gatherPortable is Gatherer.Gather: rows[i] receives the candidates that occur
// in spans[i]. With stopAtCover it stops, and returns true, at the first span
// that has them all.
func (g *Gatherer) gatherPortable(rows []uint64, spans []Span, stopAtCover bool) bool {
	all, column := uint64(1)<<len(g.candidates)-1, g.column
	for i, span := range spans {
		row := rowOf(g.neighbours[span.From:span.To], column)
		if row == all && stopAtCover {
			return true
		}
		rows[i] = row
	}
	return false
}

// bitOf has nothing for noColumn, which saves a jump.
var bitOf = func() (bitOf [noColumn + 1]uint64) {
	for column := range 64 {
		bitOf[column] = 1 << column
	}
	return bitOf
}()

func rowOf(list []uint32, column []uint8) (row uint64) {
	bitOf, at := &bitOf, 0
	for ; at+4 <= len(list); at += 4 {
		four := (*[4]uint32)(list[at : at+4])
		row |= bitOf[column[four[0]]] | bitOf[column[four[1]]] | bitOf[column[four[2]]] | bitOf[column[four[3]]]
	}
	// To look one up twice costs less than a jump that is mispredicted.
	if last := len(list) - 1; last >= at {
		row |= bitOf[column[list[at]]] | bitOf[column[list[(at+last)>>1]]] | bitOf[column[list[last]]]
	}
	return row
}

// gatherWidePortable is Gatherer.GatherWide: it is Gather for rows of as many words as
// the candidates need. The rows begin a stride apart.
func (g *Gatherer) gatherWidePortable(rows []uint64, stride int, spans []Span) {
	words, column := (len(g.candidates)+63)/64, g.column
	for i, span := range spans {
		var flags [noColumn + 1]uint8
		for _, v := range g.neighbours[span.From:span.To] {
			flags[column[v]] = 1
		}
		for w := range words {
			var word uint64
			for eighth := range 8 {
				// The product has the lowest bit of each byte in its top byte.
				eight := binary.LittleEndian.Uint64(flags[64*w+8*eighth:])
				word = word>>8 | eight*0x0102040810204080&(0xff<<56)
			}
			rows[i*stride+w] = word
		}
	}
}
