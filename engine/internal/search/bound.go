package search

import "math/bits"

// Sizes bounds the cliques that are wanted. The search skips what it can tell
// holds none, and the rest is filtered.
type Sizes struct {
	Least int
	Most  int // 0 for no limit
}

func (z Sizes) holds(size int) bool { return size >= z.Least && (z.Most == 0 || size <= z.Most) }

// wanted returns how many more members a clique needs, or false if it may take none.
func (s *searcher) wanted(members int) (more int, mayGrow bool) {
	return s.sizes.Least - members, s.sizes.Most == 0 || members < s.sizes.Most
}

// narrowMayFit reports whether a branch with candidates may hold a wanted
// clique. A clique has at most one vertex of each colour, so it colours the
// candidates greedily, until there are enough colours or too few vertices.
func (s *searcher) narrowMayFit(taken, candidates uint64) bool {
	more, mayGrow := s.wanted(len(s.clique) + bits.OnesCount64(taken))
	if !mayGrow {
		return false
	}
	rows := &s.narrow.matrix.Full
	for ; more > 0; more-- {
		if bits.OnesCount64(candidates) < more {
			return false
		}
		for free := candidates; free != 0; {
			bit := free & -free
			candidates ^= bit
			free &^= rows[bits.TrailingZeros64(free)] | bit
		}
	}
	return true
}

// wideMayFit is narrowMayFit for a wide branch.
func (s *searcher) wideMayFit(b *wideBranch) bool {
	more, mayGrow := s.wanted(len(s.clique))
	if !mayGrow {
		return false
	}
	w := &s.wide
	w.uncoloured = append(w.uncoloured[:0], b.candidates...)
	for left := b.candidates.count(); more > 0; more-- {
		if left < more {
			return false
		}
		w.free = append(w.free[:0], w.uncoloured...)
		for v := w.free.first(); v >= 0; v = w.free.first() {
			w.uncoloured.remove(v)
			w.free.remove(v)
			w.free.subtract(s.frame.row(v))
			left--
		}
	}
	return true
}
