package search

import (
	"math/bits"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/plex"
)

// wideBranch is a branch in the frame. Once its sub-branches are chosen only
// pending changes, so any of them can be formed at any time.
type wideBranch struct {
	members    int // the length of the searcher's clique here
	candidates bitset
	excluded   []uint32 // rows of the frame
	branches   bitset   // the candidates to branch on, lowest first
	pending    bitset   // those that no thread has started

	// For the algorithms that keep a branch to one thread:
	left  bitset // the candidates still to branch on
	edges []columnEdge
}

type wideStack struct {
	levels    []*wideBranch
	depth     int // how many levels are branching
	universal bitset
	// For the colouring bound:
	uncoloured, free bitset

	picks, counts []uint32
}

// open returns the branch below those in use, with room for the given words.
func (w *wideStack) open(words int) *wideBranch {
	if w.depth == len(w.levels) {
		w.levels = append(w.levels, new(wideBranch))
	}
	b := w.levels[w.depth]
	b.candidates, b.excluded = resized(b.candidates, words), b.excluded[:0]
	return b
}

// searchWide searches a branch that wide.open returned.
func (s *searcher) searchWide(b *wideBranch) {
	members := len(s.clique)
	if s.chooseBranches(b) {
		s.wide.depth++
		for v := b.pending.first(); v >= 0; v = b.pending.first() {
			b.pending.remove(v)
			s.Calls++
			sub := s.wide.open(s.frame.words)
			s.frame.subBranch(b, v, sub)
			s.clique = append(s.clique[:b.members], s.frame.columns[v])
			s.searchWide(sub)
			s.attend()
		}
		s.wide.depth--
	}
	s.clique = s.clique[:members]
}

// chooseBranches either finishes b, or sets its sub-branches and returns true.
func (s *searcher) chooseBranches(b *wideBranch) bool {
	if s.frame.covered(b) {
		return false
	}
	if b.candidates.count() <= 64 {
		s.pack(b)
		return false
	}
	if s.bounded && !s.wideMayFit(b) {
		return false
	}
	scan := s.scanWide(b)
	if scan.size == 0 && s.rules.Plex > 0 {
		s.PlexBranches++
		s.Terminated++
	}
	switch {
	case scan.size <= 64:
		s.pack(b)
		return false
	case scan.isPlex:
		if s.PlexBranches++; len(b.excluded) == 0 && s.taker == nil {
			s.Terminated++
			s.countWidePlex(b, scan.size)
			return false
		}
	}
	s.branchOffPivot(b, scan.pivot)
	if b.pending = append(b.pending[:0], b.branches...); s.probe != nil {
		s.probe.wide(b, &s.frame)
	}
	return true
}

// branchOffPivot gives b a sub-branch for each candidate that is not adjacent to a row.
func (s *searcher) branchOffPivot(b *wideBranch, pivot int) {
	b.members = len(s.clique)
	b.branches = resized(b.branches, s.frame.words)
	for w, neighbours := range s.frame.row(pivot) {
		b.branches[w] = b.candidates[w] &^ neighbours
	}
}

// covered reports whether an excluded vertex is adjacent to every candidate.
func (f *frame) covered(b *wideBranch) bool {
	// Few rows have all of the first word.
	full, words, first := f.full, f.words, b.candidates[0]
	for _, x := range b.excluded {
		if first&^full[int(x)*words] == 0 && b.candidates.within(f.row(int(x))) {
			return true
		}
	}
	return false
}

type wideScan struct {
	size   int // candidates left
	pivot  int // a row of the frame
	isPlex bool
}

// scanWide is kernel.Scan for a wide branch. It moves the universal candidates
// into the clique, and drops the excluded vertices that no longer matter.
func (s *searcher) scanWide(b *wideBranch) wideScan {
	f := &s.frame
	universal := bitset(zeroed(s.wide.universal, f.words))
	s.wide.universal = universal
	picks := b.candidates.appendTo(s.wide.picks[:0])
	s.wide.picks = picks
	size := len(picks)
	scan := wideScan{size: size, isPlex: true}
	fewest := size + 1
	for i, common := range s.countCommon(b.candidates, picks) {
		v, missed := int(picks[i]), size-int(common)
		pinned := f.hasEarly() && b.candidates.meets(f.earlyRow(v))
		if missed == 1 && !pinned {
			universal.add(v)
			s.clique = append(s.clique, f.columns[v])
			scan.size--
			continue
		}
		scan.isPlex = scan.isPlex && missed <= s.rules.Plex && !pinned
		if missed < fewest {
			scan.pivot, fewest = v, missed
		}
	}
	b.candidates.subtract(universal)
	fewest++ // an excluded vertex wins a tie
	kept := b.excluded[:0]
	for i, common := range s.countCommon(b.candidates, b.excluded) {
		if x := b.excluded[i]; common > 0 && (scan.size == size || universal.within(f.row(int(x)))) {
			kept = append(kept, x)
			if missed := scan.size - int(common); missed < fewest {
				scan.pivot, fewest = int(x), missed
			}
		}
	}
	b.excluded = kept
	return scan
}

// countCommon returns how many members of a set each of some rows has. The result lasts until the next call.
func (s *searcher) countCommon(set bitset, rows []uint32) []uint32 {
	s.wide.counts = resized(s.wide.counts, len(rows))
	s.kernels.CountCommon(s.wide.counts, s.frame.full, set, rows)
	return s.wide.counts
}

// appendHaving appends those of some rows that have a column. Which they are cannot be
// predicted, so it writes each, and counts only those.
//
//go:noinline
func (f *frame) appendHaving(to, rows []uint32, column int) []uint32 {
	count := len(to)
	to = extended(to, len(rows))
	full, words, shift := f.full[column/64:], f.words, uint(column)&63
	for _, x := range rows {
		to[count] = x
		count += int(full[int(x)*words] >> shift & 1)
	}
	return to[:count]
}

// subBranch forms the branch of b that takes candidate v. Neighbours of v that
// are not its candidates, because they were branched on before or are joined
// to it by an early edge, become excluded.
func (f *frame) subBranch(b *wideBranch, v int, sub *wideBranch) {
	sub.excluded = f.appendHaving(sub.excluded, b.excluded, v)
	for w, neighbours := range f.row(v) {
		barred := f.barred(b, v, w)
		neighbours &= b.candidates[w]
		sub.candidates[w] = neighbours &^ barred
		sub.excluded = appendColumns(sub.excluded, w, neighbours&barred)
	}
}

// barred returns word w of the columns that the branch of v may not take.
func (f *frame) barred(b *wideBranch, v, w int) uint64 {
	barred := b.branches[w] & lowBits(v-64*w)
	if f.hasEarly() {
		barred |= f.early[v*f.words+w]
	}
	return barred
}

// pack searches a branch of at most 64 candidates as a narrow one.
func (s *searcher) pack(b *wideBranch) {
	f, n := &s.frame, &s.narrow
	picks := b.candidates.appendTo(s.wide.picks[:0])
	s.wide.picks = picks
	for i, column := range picks {
		n.columns[i] = f.columns[column]
	}
	s.kernels.Pack(n.matrix.Full[:], f.full, b.candidates, picks)
	n.clearEarly()
	if f.hasEarly() {
		s.kernels.Pack(n.matrix.Early[:], f.early, b.candidates, picks)
		for _, row := range n.matrix.Early[:len(picks)] {
			n.withEarly |= row
		}
	}
	n.reserve(len(b.excluded))
	s.kernels.Pack(n.excluded, f.full, b.candidates, b.excluded)
	s.enterNarrow(len(picks), len(b.excluded))
}

func (s *searcher) countWidePlex(b *wideBranch, size int) {
	s.shape.Reset(len(s.frame.columns))
	for v := range b.candidates.all() {
		missing := make([]int, 0, 5)
		for w, neighbours := range s.frame.row(v) {
			for word := b.candidates[w] &^ neighbours; word != 0; word &= word - 1 {
				missing = append(missing, w<<6|bits.TrailingZeros64(word))
			}
		}
		missing = append(slices.DeleteFunc(missing, func(u int) bool { return u == v }), plex.None, plex.None)
		s.shape.Add(v, missing[0], missing[1])
	}
	if size <= plex.WordLimit && s.byColumn == nil {
		smallest, counts := s.shape.Count()
		s.tally.addCounts(len(s.clique)+smallest, counts)
		return
	}
	smallest, counts := s.shape.CountBig(s.crew.stop.Load)
	s.tally.addBigCounts(len(s.clique)+smallest, counts)
	if s.byColumn != nil && len(counts) > 0 {
		s.countWidePlexByVertex(smallest, counts)
	}
}
