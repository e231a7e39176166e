package search

import (
	"math/bits"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
	"github.com/cliqueflow/cliqueflow/engine/internal/plex"
)

// narrowStack holds the branches that share one packing of up to 64 columns.
type narrowStack struct {
	matrix    kernel.Matrix
	columns   [64]uint32 // the vertex of each column
	withEarly uint64     // the columns that have an early edge
	// excluded is a stack of lists of rows. A branch reads its parent's list
	// and writes its own right behind it.
	excluded []uint64
	levels   [65]narrowBranch
	depth    int // how many levels are branching
	scan     kernel.Branch
	small    kernel.Small
	found    foundCliques
	patience int // scans until the next look at the crew
}

// narrowBranch is what another thread needs to take over a sub-branch.
type narrowBranch struct {
	taken, candidates uint64
	branches          uint64 // the candidates to branch on, lowest first
	pending           uint64 // those that no thread has started
	from, to          int    // its excluded rows, before any sub-branch
}

const (
	// listedPlexLimit is the largest plex that one thread lists by itself; it
	// has at most 3^10 cliques. A larger one is branched on, so that threads
	// can share it.
	listedPlexLimit = 30
	// scansPerLook keeps the look at the crew off the profile.
	scansPerLook = 64
)

// reserve makes room for a list that ends at the given row, and for all that
// a branch appends to it.
func (n *narrowStack) reserve(end int) {
	if end += 2*64 + kernel.Slack + kernel.SettleRows; end > len(n.excluded) {
		n.excluded = append(n.excluded, make([]uint64, end)...)
	}
}

func (n *narrowStack) clearEarly() {
	if n.withEarly != 0 {
		n.matrix.Early, n.withEarly = [65]uint64{}, 0
	}
}

// pinned returns the candidates that have an early edge to another one.
func (n *narrowStack) pinned(candidates uint64) (pinned uint64) {
	for set := candidates & n.withEarly; set != 0; set &= set - 1 {
		pinned |= n.matrix.Early[bits.TrailingZeros64(set)]
	}
	return pinned & candidates
}

// push writes the rows of a set of columns from the given place on.
func (n *narrowStack) push(at int, set uint64) int {
	for ; set != 0; set &= set - 1 {
		n.excluded[at] = n.matrix.Full[bits.TrailingZeros64(set)]
		at++
	}
	return at
}

// enterNarrow searches the branch that was just written to the narrow stack.
func (s *searcher) enterNarrow(columns, excluded int) {
	s.rebase(lowBits(columns))
	if columns > s.rules.Subsets && s.rules.Reduce {
		excluded = dropDominated(s.narrow.excluded[:excluded])
	}
	if s.probe != nil {
		s.probeNarrow(columns, excluded)
	} else {
		s.searchNarrow(0, lowBits(columns), 0, 0, excluded)
	}
	s.endPacking()
}

// dropDominated is the exclusion reduction: a row within another one can never
// be the only witness against a clique. It moves the rows that stay to the
// front and returns their number. Only the widest row is tried against the
// others, which finds most of them in linear time.
func dropDominated(rows []uint64) int {
	if len(rows) < 2 {
		return len(rows)
	}
	widest := 0
	for i, row := range rows {
		widest = max(widest, bits.OnesCount64(row)<<32|i)
	}
	widest &= 1<<32 - 1
	rows[0], rows[widest] = rows[widest], rows[0]
	kept, beyond := 1, ^rows[0]
	for _, row := range rows[1:] {
		rows[kept] = row
		if row&beyond != 0 {
			kept++
		}
	}
	return kept
}

// searchNarrow searches the branch whose clique has the columns in taken. Its
// excluded vertices are the rows from..to that have all bits of need.
func (s *searcher) searchNarrow(taken, candidates, need uint64, from, to int) {
	n := &s.narrow
	if candidates == 0 {
		s.reportUnlessExtensible(taken, need, n.excluded[from:to])
		return
	}
	if s.bounded && !s.narrowMayFit(taken, candidates) {
		return
	}
	if bits.OnesCount64(candidates) <= s.rules.Subsets {
		s.settle(taken, candidates, need, 0, from, to)
		return
	}
	if n.patience--; n.patience < 0 {
		n.patience = scansPerLook
		s.attend()
	}

	n.reserve(2*to - from)
	scan, pinned := &n.scan, n.pinned(candidates)
	scan.Candidates, scan.Need, scan.Pinned, scan.Plex = candidates, need, pinned, s.rules.Plex
	if !s.rules.takesUniversal() {
		scan.Pinned = candidates
	}
	s.kernels.Scan(&n.matrix, scan, n.excluded[from:to], n.excluded[to:])
	isPlex := scan.Loose|pinned == 0
	if isPlex {
		s.PlexBranches++
	}
	if scan.Kept == kernel.Covered {
		if s.rules.stopsAtCover() {
			return
		}
		scan.Kept = n.keepExcluded(candidates, need, from, to)
	}
	from, to = to, to+scan.Kept
	taken, candidates = taken|scan.Universal, candidates&^scan.Universal
	size := bits.OnesCount64(candidates)
	switch {
	case size == 0:
		s.Terminated += uint64(min(s.rules.Plex, 1))
		s.report(taken)
	case size <= s.rules.Subsets:
		s.settle(taken, candidates, 0, 0, from, to)
	case from == to && isPlex && (s.taker == nil || size <= listedPlexLimit):
		s.Terminated++
		s.terminate(taken, candidates)
	case s.rules.Reduce && scan.Sparse != 0:
		s.settleSparse(taken, candidates, scan.Sparse, from, to)
	case s.rules.Pivot == LeastDegree || s.rules.Pivot == Adaptive:
		s.branchInTurn(narrowWalk{taken, candidates, from, to})
	case s.rules.Pivot == Refined && bits.OnesCount64(scan.Branches) == 1: // It needs no call of its own.
		s.takeAndExclude(&narrowWalk{taken, candidates, from, to}, bits.TrailingZeros64(scan.Branches))
	default:
		if s.rules.Pivot == NoPivot {
			scan.Branches = candidates
		}
		branches, pending := scan.Branches, scan.Branches
		if s.settlesTogether() && branches != 0 {
			pending = s.settle(taken, candidates, 0, branches, from, to)
			s.Calls += uint64(bits.OnesCount64(branches ^ pending))
		}
		if pending != 0 {
			n.levels[n.depth] = narrowBranch{taken, candidates, branches, pending, from, to}
			s.searchPending(&n.levels[n.depth])
		}
	}
}

// searchPending searches the sub-branches of the next level that no other thread takes.
func (s *searcher) searchPending(level *narrowBranch) {
	n := &s.narrow
	if s.probe != nil {
		level.pending = s.probe.narrow(level, &n.matrix)
	}
	n.depth++
	candidates, to := level.candidates, level.to
	for set := level.branches; level.pending != 0; set &= set - 1 {
		v, bit := bits.TrailingZeros64(set)&63, set&-set
		row := n.matrix.Full[v]
		if level.pending&bit != 0 {
			level.pending &^= bit
			s.Calls++
			early := n.matrix.Early[v]
			s.searchNarrow(level.taken|bit, candidates&row&^early, bit, level.from, n.push(to, candidates&early))
		}
		candidates &^= bit
		n.excluded[to] = row
		to++
	}
	n.depth--
}

func (s *searcher) reportUnlessExtensible(taken, need uint64, excluded []uint64) {
	for _, row := range excluded {
		if need&^row == 0 {
			return
		}
	}
	s.report(taken)
}

// settleSparse is the dynamic reduction. A candidate with at most one
// neighbour is in at most one maximal clique, which needs no branch.
func (s *searcher) settleSparse(taken, candidates, sparse uint64, from, to int) {
	n := &s.narrow
	var reached uint64 // the columns that some excluded row has
	for _, row := range n.excluded[from:to] {
		reached |= row
	}
	for ; sparse != 0; sparse &= sparse - 1 {
		v, bit := bits.TrailingZeros64(sparse), sparse&-sparse
		row := n.matrix.Full[v]
		switch pair := bit | candidates&row; {
		case pair&n.matrix.Early[v] != 0:
		case pair&^reached != 0:
			s.report(taken | pair)
		case pair != bit:
			s.reportUnlessExtensible(taken|pair, pair, n.excluded[from:to])
		}
		candidates, reached = candidates&^bit, reached|row
		n.excluded[to] = row
		to++
	}
	if candidates != 0 {
		s.searchNarrow(taken, candidates, 0, from, to)
	}
}

// terminate is the paper's early termination, of a plex with nothing excluded.
func (s *searcher) terminate(taken, candidates uint64) {
	s.shape.Reset(64)
	for set := candidates; set != 0; set &= set - 1 {
		v := bits.TrailingZeros64(set)
		missing := candidates &^ s.narrow.matrix.Full[v] &^ (set & -set)
		a, b := bits.Len64(missing)-1, plex.None // a is None too if nothing is missing
		if missing&(missing-1) != 0 {
			b = bits.TrailingZeros64(missing)
		}
		s.shape.Add(v, a, b)
	}
	if s.taker != nil {
		s.shape.List(taken, s)
		return
	}
	smallest, counts := s.shape.Count()
	s.tally.addCounts(len(s.clique)+bits.OnesCount64(taken)+smallest, counts)
	if s.byColumn != nil {
		s.countPlexByVertex(taken, candidates, smallest, counts)
	}
}

// Visit takes a clique from plex.Shape.List.
func (s *searcher) Visit(taken uint64) bool {
	s.report(taken)
	return !s.stopped
}
