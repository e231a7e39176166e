package search

import "math/bits"

// This file has the single-word search of the pivot rules that choose one sub-branch
// after another. Those stay with their thread.

// narrowWalk is a narrow branch whose candidates are excluded one by one.
type narrowWalk struct {
	taken, candidates uint64
	from, to          int // its excluded rows
}

// takeAndExclude searches the sub-branch that takes a column, and then excludes that.
func (s *searcher) takeAndExclude(w *narrowWalk, v int) {
	n, bit := &s.narrow, uint64(1)<<v
	row, early := n.matrix.Full[v], n.matrix.Early[v]
	s.searchNarrow(w.taken|bit, w.candidates&row&^early, bit, w.from, n.push(w.to, w.candidates&early))
	w.candidates &^= bit
	w.to = n.push(w.to, bit)
}

// branchInTurn searches a branch under LeastDegree or Adaptive.
func (s *searcher) branchInTurn(w narrowWalk) {
	if s.rules.Pivot == LeastDegree {
		s.peelNarrow(&w)
		return
	}
	rows := &s.narrow.matrix.Full
	for left := w.candidates &^ rows[bits.TrailingZeros64(w.candidates)]; left != 0 && !s.stopped; {
		v := bits.TrailingZeros64(left)
		s.Calls++
		s.takeAndExclude(&w, v)
		left &= left - 1
		if missed := w.candidates &^ rows[v]; bits.OnesCount64(missed) < bits.OnesCount64(left) {
			left = missed
		}
	}
}

// peelNarrow is peelToClique for a narrow branch.
func (s *searcher) peelNarrow(w *narrowWalk) {
	m := &s.narrow.matrix
	for size := bits.OnesCount64(w.candidates); !s.stopped; size-- {
		// A key is a degree and then a column, so that the least is the first of the sparsest.
		least := size << 8
		for set := w.candidates; set != 0; set &= set - 1 {
			v := bits.TrailingZeros64(set)
			least = min(least, bits.OnesCount64(w.candidates&m.Full[v]&^m.Early[v])<<8|v)
		}
		if least>>8 == size-1 {
			s.reportUnlessExtensible(w.taken|w.candidates, w.candidates, s.narrow.excluded[w.from:w.to])
			return
		}
		s.Calls++
		s.takeAndExclude(w, least&63)
	}
}

// keepExcluded stands in for Scan in a covered branch that is searched all the same. It writes
// the rows that still count behind the others, and returns their number.
func (n *narrowStack) keepExcluded(candidates, need uint64, from, to int) (kept int) {
	for _, row := range n.excluded[from:to] {
		if need&^row == 0 && row&candidates != 0 {
			n.excluded[to+kept] = row
			kept++
		}
	}
	return kept
}
