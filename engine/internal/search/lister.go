package search

import (
	"math/bits"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
)

// lister hands a searcher's cliques to the caller, in ascending order of the
// caller's vertex numbers. It sorts the members that a narrow branch may have
// once, and then keeps each clique as a set of places in that order.
type lister struct {
	searcher *searcher
	visit    func(clique []uint32) error

	columns uint64 // the narrow ones in use
	// current is false once the searcher's clique or columns have changed.
	current bool
	sorted  []uint64   // a vertex in the upper half, and in the lower its column or 64
	placeOf [65]uint32 // by column
	places  bitset     // of the last clique
	taken   uint64     // its columns
	lent    []uint32   // the caller's copy, which it may scribble on
}

func (l *lister) rebase(columns uint64) { l.columns, l.current = columns, false }

func (l *lister) sort() {
	s, sorted := l.searcher, l.sorted[:0]
	for _, v := range s.clique {
		sorted = append(sorted, uint64(s.graph.Original[v])<<32|64)
	}
	for set := l.columns; set != 0; set &= set - 1 {
		column := bits.TrailingZeros64(set)
		sorted = append(sorted, uint64(s.graph.Original[s.narrow.columns[column]])<<32|uint64(column))
	}
	slices.Sort(sorted)
	l.places, l.lent = zeroed(l.places, wordsFor(len(sorted))), resized(l.lent, len(sorted))
	for place, entry := range sorted {
		l.placeOf[uint32(entry)] = uint32(place)
		l.places[place/64] |= entry >> 6 & 1 << (place % 64)
	}
	l.sorted, l.taken, l.current = sorted, 0, true
}

func (l *lister) list(taken uint64) {
	s := l.searcher
	if s.stopped || s.crew.stop.Load() {
		s.abandon()
		return
	}
	size := len(s.clique) + bits.OnesCount64(taken)
	if !s.sizes.holds(size) {
		return
	}
	if !l.current {
		l.sort()
	}
	places, clique := l.places, l.lent[:size]
	for changed := l.taken ^ taken; changed != 0; changed &= changed - 1 {
		place := l.placeOf[bits.TrailingZeros64(changed)]
		places[place/64] ^= 1 << (place % 64)
	}
	l.taken, size = taken, 0
	for w, word := range places {
		for sorted := l.sorted[64*w:]; word != 0; word &= word - 1 {
			clique[size] = uint32(sorted[bits.TrailingZeros64(word)] >> 32)
			size++
		}
	}
	if err := l.visit(clique); err != nil {
		s.crew.fail(err)
		s.abandon()
	}
}

// listFamily lists the cliques that kernel.Settle found.
func (l *lister) listFamily(taken, candidates uint64, found *kernel.Family) {
	var words uint64
	for w, word := range found {
		words |= (word | -word) >> 63 << w
	}
	if words == 0 {
		return
	}
	// The columns that each three bits of a subset stand for.
	var columns [kernel.SettleLimit / 3][8]uint64
	for i := range columns {
		a := candidates & -candidates
		b := (candidates ^ a) & -(candidates ^ a)
		c := (candidates ^ a ^ b) & -(candidates ^ a ^ b)
		columns[i], candidates = [8]uint64{0, a, b, a | b, c, a | c, b | c, a | b | c}, candidates^a^b^c
	}
	for ; words != 0; words &= words - 1 {
		w := bits.TrailingZeros64(words) & 7
		for word := found[w]; word != 0; word &= word - 1 {
			subset := bits.TrailingZeros64(word)
			l.list(taken | columns[0][subset&7] | columns[1][subset>>3&7] | columns[2][w])
		}
	}
}
