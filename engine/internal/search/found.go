package search

import (
	"math/bits"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
)

// A clique that has been found is the searcher's clique, and a word with the narrow
// columns that it adds. Such words wait in the narrow stack, and are handed over together,
// at the latest before the searcher's clique or the columns change.

// taker is what a listing does with the cliques.
type taker interface {
	// rebase says that the searcher's clique or columns have changed, and which columns are in use.
	rebase(columns uint64)
	// take gets some cliques of the wanted sizes.
	take(cliques []uint64) error
}

// mostWaiting is how many cliques may wait.
const mostWaiting = 512

// foundCliques holds the words that wait.
type foundCliques struct {
	words [mostWaiting + 6*kernel.SettleRoom]uint64
	count int
	// limit is the count at which they are handed over. It is 1 for a taker that steers the search.
	limit int
}

// report notes the maximal clique that adds taken to s.clique.
func (s *searcher) report(taken uint64) {
	f := &s.narrow.found
	f.words[f.count] = taken
	f.count++
	if f.count >= f.limit {
		s.handOver()
	}
}

// reportClique reports s.clique itself.
func (s *searcher) reportClique() {
	s.rebase(0)
	s.report(0)
	s.endPacking()
}

// endPacking deals with all that was found, before the searcher's clique or columns change.
func (s *searcher) endPacking() {
	s.handOver()
	s.moveColumnCounts()
}

// namesMembers reports whether the search needs the caller's numbers for the vertices.
func (s *searcher) namesMembers() bool { return s.taker != nil || s.byColumn != nil }

// settle finishes a branch of few candidates by testing all their subsets. Given the
// candidates to branch on, it finishes the small sub-branches instead, and returns the others.
func (s *searcher) settle(taken, candidates, need, branches uint64, from, to int) (left uint64) {
	n, f := &s.narrow, &s.narrow.found
	n.small = kernel.Small{Taken: taken, Candidates: candidates, Need: need, Branches: branches}
	f.count += s.kernels.Settle(&n.matrix, &n.small, n.excluded[from:to], f.words[f.count:])
	if f.count >= f.limit {
		s.handOver()
	}
	return n.small.Branches
}

// settlesTogether reports whether nothing has to look at each small sub-branch, or at each clique as it is found.
func (s *searcher) settlesTogether() bool {
	return s.rules.Subsets == kernel.SettleLimit && !s.bounded && s.narrow.found.limit > 1
}

func (s *searcher) rebase(columns uint64) {
	if s.taker != nil {
		s.taker.rebase(columns)
	}
}

// handOver counts the cliques that wait, and lists them.
func (s *searcher) handOver() {
	f := &s.narrow.found
	cliques := f.words[:f.count]
	f.count = 0
	if len(cliques) == 0 {
		return
	}
	if s.taker != nil && (s.stopped || s.crew.stop.Load()) { // What is not listed is not counted either.
		s.abandon()
		return
	}
	s.kernels.CountSizes((*[65]uint64)(s.tally.counts[len(s.clique):]), cliques)
	s.noteWork(len(cliques))
	if !s.namesMembers() {
		return
	}
	if s.sizes.Least > 1 || s.sizes.Most > 0 {
		cliques = s.keepWanted(cliques)
	}
	if len(cliques) == 0 {
		return
	}
	if s.byColumn != nil {
		s.byColumn.add(cliques)
		return
	}
	if err := s.taker.take(cliques); err != nil {
		s.crew.fail(err)
		s.abandon()
	}
}

func (s *searcher) keepWanted(cliques []uint64) []uint64 {
	kept := cliques[:0]
	for _, taken := range cliques {
		if s.sizes.holds(len(s.clique) + bits.OnesCount64(taken)) {
			kept = append(kept, taken)
		}
	}
	return kept
}
