// Package guess decides which columns of a table are the ends of its edges.
//
// The two ends draw on one set of ids. A row number, a time, a relation's name and
// an edge's own id do not. So the package gathers evidence on each column
// (column.go), on each pair (pair.go) and from their names (names.go), and
// decide.go weighs it. kinds.go asks whether the ends are one kind of thing, and
// header.go whether a row names the columns. grid.go and lists.go tell an adjacency matrix and adjacency
// lists from a table of edges. The package reads nothing itself.
package guess

import (
	"slices"
	"strconv"
)

const (
	// SampleRows is how many rows are judged, from the start of the input.
	SampleRows = 2048
	// mostColumns is how many columns are tried as an end without a name for it.
	mostColumns = 24
)

// Sample is the start of a table.
type Sample struct {
	Names []string
	// HasNames is false if the Names are mere positions.
	HasNames bool
	// Values returns up to SampleRows values of a column, with "" for null. It is
	// called only for the columns that have to be judged. It returns nil for a column
	// that cannot hold ids.
	Values func(column int) []string
}

// evidence looks into a sample as far as it is asked to.
type evidence struct {
	Sample
	// free holds the columns that may be chosen, and given those that were, or -1.
	free  []int
	given [2]int
	// hasEarlier says that another part of the table has had the same first pair.
	hasEarlier, earlierHasTwoSorts bool

	columns map[int]*column
	named   []namedPair
}

func newEvidence(q Question) *evidence {
	e := &evidence{Sample: q.Sample, free: q.Free, given: q.Given, columns: map[int]*column{}}
	e.hasEarlier, e.earlierHasTwoSorts = q.Earlier != nil, q.EarlierHasTwoSorts
	if e.HasNames {
		e.named = slices.DeleteFunc(namedPairs(e.Names), func(n namedPair) bool { return !e.allows(n.ends) })
	}
	return e
}

// allows reports whether some ends hold the given columns, and free ones otherwise.
func (e *evidence) allows(ends [2]int) bool {
	for i := range ends {
		if e.given[i] >= 0 && !slices.Contains(ends[:], e.given[i]) {
			return false
		}
		if !slices.Contains(e.free, ends[i]) && !slices.Contains(e.given[:], ends[i]) {
			return false
		}
	}
	return true
}

// complete fills in the ends that were not given from some columns, in order.
func (e *evidence) complete(columns []int) (ends [2]int, found bool) {
	ends = e.given
	for i := range ends {
		at := slices.IndexFunc(columns, func(c int) bool { return !slices.Contains(ends[:], c) })
		if ends[i] < 0 && at >= 0 {
			ends[i] = columns[at]
		}
	}
	return ends, ends[0] >= 0 && ends[1] >= 0
}

func (e *evidence) column(index int) *column {
	if e.columns[index] == nil {
		e.columns[index] = newColumn(index, e.Names[index], e.HasNames, e.Values(index))
		e.columns[index].isGiven = slices.Contains(e.given[:], index)
	}
	return e.columns[index]
}

func isSame(a, b [2]int) bool { return a == b || a == [2]int{b[1], b[0]} }

func (e *evidence) namingOf(ends [2]int) naming {
	for _, n := range e.named {
		if isSame(n.ends, ends) {
			return n.naming
		}
	}
	return unnamed
}

func (e *evidence) pair(ends [2]int) *pair {
	p := newPair(e.column(ends[0]), e.column(ends[1]))
	if p.naming = e.namingOf(ends); p.naming != unnamed {
		p.a.againstByName, p.b.againstByName = "", "" // Beside s, t is no time.
	}
	return p
}

// others returns the pairs, but for one, against whose columns nothing speaks.
// Those with names come first.
func (e *evidence) others(first *pair) (pairs []*pair) {
	var all [][2]int
	for _, n := range e.named[:min(len(e.named), mostColumns)] {
		all = append(all, n.ends)
	}
	tried := slices.DeleteFunc(slices.Concat(e.given[:], e.free[:min(len(e.free), mostColumns)]), func(c int) bool { return c < 0 })
	for i, a := range tried {
		for _, b := range tried[i+1:] {
			ends := [2]int{a, b}
			if e.allows(ends) && e.namingOf(ends) == unnamed && e.column(a).mayBeEnd() && e.column(a).sort == e.column(b).sort {
				all = append(all, ends)
			}
		}
	}
	for _, ends := range all {
		if ends, _ = e.complete(ends[:]); isSame(ends, first.ends()) {
			continue
		}
		if p := e.pair(ends); p.both((*column).mayBeEnd) {
			pairs = append(pairs, p)
		}
	}
	return pairs
}

// label names a column in a reason.
func (e *evidence) label(c *column) string {
	const longest = 60
	if !e.HasNames || c.name == "" || len(c.name) > longest {
		return strconv.Itoa(c.index + 1)
	}
	return strconv.Quote(c.name)
}

func (e *evidence) labels(p *pair) string { return "columns " + e.label(p.a) + " and " + e.label(p.b) }
