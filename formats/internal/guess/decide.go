package guess

import (
	"cmp"
	"slices"
	"strings"
)

// Question asks for the ends of a table.
type Question struct {
	Sample
	// Given holds the ends that the user chose, or -1.
	Given [2]int
	// Free holds the other columns that have no use yet, the likeliest first.
	Free []int
	// Earlier, if not nil, holds the ends of another part of the same table. They
	// are judged in place of the first two columns.
	Earlier []int
	// EarlierHasTwoSorts is HasTwoSorts of that part's Decision.
	EarlierHasTwoSorts bool
}

// Verdict is how a decision came about.
type Verdict int

const (
	// TooFewColumns means that there is no pair to choose.
	TooFewColumns Verdict = iota
	// Settled means that the names say which the ends are, or that nothing speaks against the first pair.
	Settled
	// Moved means that the evidence is clearly for another pair.
	Moved
	// InDoubt means that it is against the first pair, or supports two.
	InDoubt
)

// Decision answers a Question.
type Decision struct {
	Verdict Verdict
	// Ends holds the columns to read. InDoubt, they are those that would have been.
	Ends [2]int
	// Reason is a clause for a person, if the verdict is Moved or InDoubt.
	Reason string
	// Choices holds the other pairs that a person may want, the likeliest first.
	Choices [][2]int
	// IsNamed says that the names of the Ends belong together.
	IsNamed bool
	// MayBeLists says, InDoubt, that the rows may be adjacency lists of one length.
	MayBeLists bool
	// MayMixKinds says, InDoubt, that the Ends may number two kinds of thing.
	MayMixKinds bool
	// HasTwoSorts says that the Ends are written differently, as numbers and names are.
	HasTwoSorts bool
	// Rows is how many rows were judged, if the verdict is Moved or InDoubt.
	Rows int
}

// Decide chooses the ends. The first pair is the one with usual names, or else the
// first two columns. It stands unless there is evidence against it.
func Decide(q Question) Decision {
	e := newEvidence(q)
	var usual []int
	if src, dst, found := UsualPair(q.Names); found {
		usual = []int{src, dst}
	}
	if usual == nil && e.beginsWithRowNumber() {
		q.Free = q.Free[1:]
		e.free = q.Free
	}
	ends, found := e.complete(slices.Concat(q.Earlier, usual, q.Free))
	open := slices.DeleteFunc(slices.Clone(q.Given[:]), func(column int) bool { return column >= 0 })
	var d Decision
	switch {
	case !found:
		return Decision{Verdict: TooFewColumns}
	case len(open) == 0 || len(q.Free) <= len(open):
		d = Decision{Verdict: Settled, Ends: ends}
	case usual != nil:
		d = e.judgeUsual(ends)
	default:
		d = e.judge(e.pair(ends))
	}
	d.IsNamed = usual != nil && isSame(d.Ends, [2]int(usual)) || e.namingOf(d.Ends) != unnamed
	if d.Verdict == InDoubt || len(open) == 0 || len(q.Free) == 0 {
		return d
	}
	return e.checkKinds(d)
}

// beginsWithRowNumber reports whether the columns are like index,a,b or id,user_id,friend_id.
func (e *evidence) beginsWithRowNumber() bool {
	if !e.HasNames || len(e.free) < 3 || e.given != [2]int{-1, -1} {
		return false
	}
	isIndex := Simplified(e.Names[e.free[0]]) == "index"
	src, dst := e.Names[e.free[1]], e.Names[e.free[2]]
	arePeers := len(nounsOf(src)) > 0 && len(nounsOf(dst)) > 0 && namesPeers(src, dst) && !namesPeers(e.Names[e.free[0]], src)
	return (isIndex || arePeers) && isOwnID(e.column(e.free[0])) && e.column(e.free[0]).countsUp
}

// judgeUsual trusts the usual names, unless they have another meaning here, as
// from and to have for a period, and two further columns look like the ends.
func (e *evidence) judgeUsual(ends [2]int) Decision {
	settled := Decision{Verdict: Settled, Ends: ends}
	if len(e.free) < 4 || e.Names[ends[0]] == "src" {
		return settled
	}
	first := e.pair(ends)
	reason := e.labels(first) + " hold times"
	if !first.isPeriod() {
		if first.shared > 0 || first.isAlike() && first.a.sort == integers {
			return settled
		}
		reason = e.labels(first) + " share no id"
	}
	rivals := slices.DeleteFunc(e.others(first), func(p *pair) bool {
		isAbout := strings.Contains(Simplified(p.a.name), Simplified(first.a.name)) // as source_country is about source
		isWeak := !first.isPeriod() && (p.naming == unnamed || !p.isText() || p.loopsByChance())
		return !p.isCredible() || p.either(first.has) || p.describes(first) && !first.isPeriod() || isAbout || isWeak
	})
	if len(rivals) == 0 {
		return settled
	}
	return e.doubt(first, reason, rivals)
}

func (e *evidence) judge(first *pair) Decision {
	if len(first.a.values)+len(first.b.values) == 0 && len(e.named) > 0 && first.naming == unnamed {
		ends, _ := e.complete(e.named[0].ends[:])
		first = e.pair(ends)
	}
	stands := Decision{Verdict: Settled, Ends: first.ends()}
	if len(first.a.values)+len(first.b.values) == 0 {
		return stands
	}
	if shape := e.otherShape(first); shape != "" {
		d := e.doubt(first, shape, nil)
		d.MayBeLists = e.listsNeighbours(first)
		return d
	}
	others := e.others(first)
	var rivals []*pair
	var reason string
	for _, other := range others {
		if why := e.challenge(first, other); why != "" {
			rivals, reason = append(rivals, other), cmp.Or(reason, why)
		}
	}
	if len(rivals) == 0 {
		if reason, choices := e.objectionAlone(first, others); reason != "" {
			return e.doubt(first, reason, choices)
		}
		return stands
	}
	best := narrow(rivals, func(p *pair) bool { return p.naming != unnamed })
	best = narrow(best, func(p *pair) bool { return !p.either((*column).isUnique) })
	if len(best) == 1 && e.isClear(best[0], first) {
		return Decision{Verdict: Moved, Ends: best[0].ends(), Reason: reason, Rows: len(first.a.values)}
	}
	// Among many parts, some will raise a mere doubt by chance.
	if e.hasEarlier && e.objection(first) == "" && !first.either(isCounter) && first.isAlike() && !first.isText() {
		return stands
	}
	return e.doubt(first, reason, rivals)
}

// narrow keeps the pairs of which something holds, unless there are none.
func narrow(pairs []*pair, holds func(*pair) bool) []*pair {
	if kept := slices.DeleteFunc(slices.Clone(pairs), func(p *pair) bool { return !holds(p) }); len(kept) > 0 {
		return kept
	}
	return pairs
}

func (e *evidence) doubt(first *pair, reason string, rivals []*pair) Decision {
	const mostChoices = 4
	slices.SortStableFunc(rivals, func(x, y *pair) int {
		return cmp.Or(cmp.Compare(y.naming, x.naming), cmp.Compare(y.overlap, x.overlap))
	})
	d := Decision{Verdict: InDoubt, Ends: first.ends(), Reason: reason, Rows: len(first.a.values)}
	isUnlike := func(column int) bool { return !newPair(first.a, e.column(column)).isAlike() }
	d.MayBeLists = len(e.free) > 2 && first.a.index == 0 && first.a.isUnique() && !slices.ContainsFunc(e.free[:min(len(e.free), mostColumns)], isUnlike)
	for _, p := range rivals[:min(len(rivals), mostChoices)] {
		d.Choices = append(d.Choices, p.ends())
	}
	return d
}
