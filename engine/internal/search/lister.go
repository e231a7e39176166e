package search

import (
	"math/bits"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
)

// lister hands a searcher's cliques to the caller, in ascending order of the
// caller's vertex numbers. One clique mostly differs from the last in a member
// or two, so it edits a sorted list instead of sorting anew.
type lister struct {
	searcher *searcher
	visit    func(clique []uint32) error

	sorted []uint32 // the last clique, if current
	taken  uint64   // its narrow columns
	// current is false once the searcher's clique or columns have changed.
	current bool
	lent    []uint32 // the caller's copy, which it may scribble on
}

func (l *lister) rebase() { l.current = false }

func (l *lister) vertexAt(set uint64) uint32 {
	s := l.searcher
	return s.graph.Original[s.narrow.columns[bits.TrailingZeros64(set)]]
}

func (l *lister) list(taken uint64) {
	s := l.searcher
	if s.stopped || s.crew.stop.Load() {
		s.abandon()
		return
	}
	if !s.sizes.holds(len(s.clique) + bits.OnesCount64(taken)) {
		return
	}
	sorted := l.sorted
	if !l.current {
		sorted = sorted[:0]
		for _, v := range s.clique {
			sorted = append(sorted, s.graph.Original[v])
		}
		slices.Sort(sorted)
		l.taken, l.current = 0, true
	}
	for gone := l.taken &^ taken; gone != 0; gone &= gone - 1 {
		v, last := l.vertexAt(gone), len(sorted)-1
		for at, carried := last, sorted[last]; carried != v; at-- {
			carried, sorted[at-1] = sorted[at-1], carried
		}
		sorted = sorted[:last]
	}
	for added := taken &^ l.taken; added != 0; added &= added - 1 {
		v, at := l.vertexAt(added), len(sorted)
		for sorted = append(sorted, v); at > 0 && sorted[at-1] > v; at-- {
			sorted[at] = sorted[at-1]
		}
		sorted[at] = v
	}
	l.sorted, l.taken = sorted, taken
	l.lent = append(l.lent[:0], sorted...)
	if err := l.visit(l.lent); err != nil {
		s.crew.fail(err)
		s.abandon()
	}
}

// listFamily lists the cliques that kernel.Settle found.
func (l *lister) listFamily(taken, candidates uint64, found *kernel.Family) {
	var columns [kernel.SettleLimit]uint64
	for i := range columns {
		columns[i] = candidates & -candidates
		candidates &= candidates - 1
	}
	for subset := range bitset(found[:]).all() {
		clique := taken
		for ; subset != 0; subset &= subset - 1 {
			clique |= columns[bits.TrailingZeros(uint(subset))]
		}
		l.list(clique)
	}
}
