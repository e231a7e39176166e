package search

import "slices"

// Pivot is how a branch chooses the candidates that it branches on.
type Pivot uint8

const (
	// Tomita skips the neighbours of the vertex that has the most candidates
	// as neighbours (Tomita, Tanaka and Takahashi, 2006).
	Tomita Pivot = iota
	// NoPivot takes them all (Bron and Kerbosch, 1973).
	NoPivot
	// Refined is Tomita with the shortcuts of BK_Ref (Naudé, 2016).
	Refined
	// LeastDegree takes the candidate with the fewest neighbours until the rest
	// is a clique, as BK_Rcd does (Li and others, 2019).
	LeastDegree
	// Adaptive starts from any pivot, and changes to a vertex just branched on
	// if that leaves fewer, as BK_Fac does (Jin and others, 2022).
	Adaptive
)

// tuned reports whether the rules are those that searchWide has built in.
func (r *Rules) tuned() bool { return r.Pivot == Tomita && r.Reduce }

// stopsAtCover reports whether a branch ends as soon as an excluded vertex is
// adjacent to all its candidates. A pivot from X has that effect.
func (r *Rules) stopsAtCover() bool { return r.Reduce || r.Pivot == Tomita || r.Pivot == Refined }

// takesUniversal reports whether the candidates that are adjacent to all others join the clique without a call.
func (r *Rules) takesUniversal() bool { return r.Reduce || r.Pivot == Refined }

// searchVertices branches on vertices, from a branch that wide.open returned.
func (s *searcher) searchVertices(b *wideBranch) {
	if s.rules.tuned() {
		s.searchWide(b)
		return
	}
	if b.candidates.count() <= 64 {
		if !s.rules.stopsAtCover() || !s.frame.covered(b) {
			s.pack(b)
		}
		return
	}
	members := len(s.clique)
	if s.prepare(b, s.rules.stopsAtCover()) {
		s.enter(b)
		s.branchOnVertices(b)
		s.wide.depth--
	}
	s.clique = s.clique[:members]
}

// enter puts b in use, with no sub-branch that another thread could take.
func (s *searcher) enter(b *wideBranch) {
	b.members, b.branches, b.pending = len(s.clique), zeroed(b.branches, s.frame.words), b.pending[:0]
	s.wide.depth++
	s.attend()
}

// prepare applies the bounds, early termination and reduction, each as far as
// the rules ask. It returns false if that finishes the branch.
func (s *searcher) prepare(b *wideBranch, stopAtCover bool) bool {
	if b.candidates.count() == 0 {
		if len(b.excluded) == 0 {
			s.reportClique()
		}
		return false
	}
	if s.bounded && !s.wideMayFit(b) {
		return false
	}
	if s.rules.Plex > 0 && s.frame.isPlex(b, s.rules.Plex) {
		if b.excluded = slices.DeleteFunc(b.excluded, func(x uint32) bool { return !b.candidates.meets(s.frame.row(int(x))) }); len(b.excluded) == 0 {
			s.searchWide(b) // which terminates it
			return false
		}
		s.PlexBranches++
	}
	if stopAtCover && s.frame.covered(b) {
		return false
	}
	return !s.rules.Reduce || s.takeUniversal(b) && s.settleSparseWide(b)
}

// reportWith reports the clique with some columns added, unless an excluded
// vertex is adjacent to them all.
func (s *searcher) reportWith(b *wideBranch, columns ...uint32) {
	for _, x := range b.excluded {
		if !slices.ContainsFunc(columns, func(v uint32) bool { return !s.frame.row(int(x)).has(int(v)) }) {
			return
		}
	}
	for _, v := range columns {
		s.clique = append(s.clique, s.frame.columns[v])
	}
	s.reportClique()
	s.clique = s.clique[:len(s.clique)-len(columns)]
}

// laterDegree counts the candidates that v may form a clique with.
func (f *frame) laterDegree(b *wideBranch, v int) int {
	if f.hasEarly() {
		return b.candidates.countCommon(f.row(v)) - b.candidates.countCommon(f.earlyRow(v))
	}
	return b.candidates.countCommon(f.row(v))
}

func (f *frame) isPlex(b *wideBranch, t int) bool {
	size := b.candidates.count()
	for v := range b.candidates.all() {
		if size-b.candidates.countCommon(f.row(v)) > t || f.hasEarly() && b.candidates.meets(f.earlyRow(v)) {
			return false
		}
	}
	return true
}

// takeUniversal moves the candidates adjacent to all others into the clique. No
// excluded vertex may cover b. It returns false if no candidate is left.
func (s *searcher) takeUniversal(b *wideBranch) bool {
	if s.scanWide(b).size > 0 {
		return true
	}
	s.reportClique()
	return false
}

// settleSparseWide is settleSparse for any branch. It returns false if no
// candidate is left.
func (s *searcher) settleSparseWide(b *wideBranch) bool {
	f := &s.frame
	for v := range b.candidates.all() {
		switch w := b.candidates.firstCommon(f.row(v)); {
		case w < 0:
			s.reportWith(b, uint32(v))
		case b.candidates.countCommon(f.row(v)) > 1:
			continue
		case f.laterDegree(b, v) == 1:
			s.reportWith(b, uint32(v), uint32(w))
		}
		b.exclude(v)
	}
	return b.candidates.count() > 0
}

func (b *wideBranch) exclude(v int) {
	b.candidates.remove(v)
	b.excluded = append(b.excluded, uint32(v))
}

// branchOn searches the sub-branch that takes v, and then excludes v.
func (s *searcher) branchOn(b *wideBranch, v int) {
	s.Calls++
	sub := s.wide.open(s.frame.words)
	s.frame.subBranch(b, v, sub)
	s.clique = append(s.clique, s.frame.columns[v])
	s.searchVertices(sub)
	s.clique = s.clique[:len(s.clique)-1]
	b.exclude(v)
}

func (s *searcher) branchOnVertices(b *wideBranch) {
	f := &s.frame
	pivot := -1
	switch s.rules.Pivot {
	case LeastDegree:
		s.peelToClique(b)
		return
	case Tomita:
		pivot = f.bestPivot(b)
	case Refined:
		if pivot = f.pivotOfOneBranch(b); pivot < 0 {
			if f.covered(b) || !s.takeUniversal(b) {
				return
			}
			pivot = f.bestPivot(b)
		}
	case Adaptive:
		pivot = b.candidates.first()
	case NoPivot:
	}
	b.left = append(b.left[:0], b.candidates...)
	if pivot >= 0 {
		b.left.subtract(f.row(pivot))
	}
	for v := b.left.first(); v >= 0 && !s.stopped; v = b.left.first() {
		s.branchOn(b, v)
		b.left.remove(v)
		if s.rules.Pivot == Adaptive && b.candidates.count()-b.candidates.countCommon(f.row(v)) < b.left.count() {
			copy(b.left, b.candidates)
			b.left.subtract(f.row(v))
		}
	}
}

// bestPivot returns the row with the most candidates. An excluded one wins a tie.
func (f *frame) bestPivot(b *wideBranch) (pivot int) {
	most := -1
	consider := func(row int) {
		if common := b.candidates.countCommon(f.row(row)); common > most {
			pivot, most = row, common
		}
	}
	for _, x := range b.excluded {
		consider(int(x))
	}
	for v := range b.candidates.all() {
		consider(v)
	}
	return pivot
}

// pivotOfOneBranch returns an excluded vertex that misses one candidate, or -1.
func (f *frame) pivotOfOneBranch(b *wideBranch) int {
	size := b.candidates.count()
	for _, x := range b.excluded {
		if b.candidates.countCommon(f.row(int(x))) == size-1 {
			return int(x)
		}
	}
	return -1
}

func (s *searcher) peelToClique(b *wideBranch) {
	for size := b.candidates.count(); !s.stopped; size-- {
		sparsest, least := -1, size-1
		for v := range b.candidates.all() {
			if degree := s.frame.laterDegree(b, v); degree < least {
				sparsest, least = v, degree
			}
		}
		if sparsest < 0 {
			s.wide.picks = b.candidates.appendTo(s.wide.picks[:0])
			s.reportWith(b, s.wide.picks...)
			return
		}
		s.branchOn(b, sparsest)
	}
}
