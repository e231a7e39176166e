package search

import (
	"math/bits"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
)

// lister is the taker that hands the cliques to the caller one at a time. It sorts
// the members that a narrow branch may have once, and then keeps each clique as a
// set of places in that order.
type lister struct {
	searcher *searcher
	visit    func(clique []uint32) error

	used uint64 // the narrow columns
	// current is false once the searcher's clique or columns have changed.
	current  bool
	vertices []uint32 // by place, as is columns
	columns  []uint8
	placeOf  [kernel.Always + 1]uint32 // by column
	places   bitset                    // of the last clique
	taken    uint64                    // its columns
	lent     []uint32                  // the caller's copy, which it may scribble on
}

func (l *lister) rebase(columns uint64) { l.used, l.current = columns, false }

func (l *lister) sort() {
	size := len(l.searcher.clique) + bits.OnesCount64(l.used)
	l.vertices, l.columns, l.lent = resized(l.vertices, size), resized(l.columns, size), resized(l.lent, size)
	l.searcher.sortMembers(l.vertices, l.columns, l.used)
	l.places = zeroed(l.places, wordsFor(size))
	for place, column := range l.columns {
		l.placeOf[column] = uint32(place)
		l.places[place/64] |= uint64(column/kernel.Always) << (place % 64)
	}
	l.taken, l.current = 0, true
}

func (l *lister) take(cliques []uint64) error {
	if !l.current {
		l.sort()
	}
	for _, taken := range cliques {
		if err := l.visit(l.membersOf(taken)); err != nil {
			return err
		}
	}
	return nil
}

func (l *lister) membersOf(taken uint64) []uint32 {
	places, clique, size := l.places, l.lent, 0
	for changed := l.taken ^ taken; changed != 0; changed &= changed - 1 {
		place := l.placeOf[bits.TrailingZeros64(changed)]
		places[place/64] ^= 1 << (place % 64)
	}
	l.taken = taken
	for w, word := range places {
		for vertices := l.vertices[64*w:]; word != 0; word &= word - 1 {
			clique[size] = vertices[bits.TrailingZeros64(word)]
			size++
		}
	}
	return clique[:size]
}
