package guess

// This file holds the rules that weigh one pair of columns against another.

import (
	"cmp"
	"slices"
)

const (
	// In fewer rows than this, the ends of a graph are often unique by chance.
	fewRows = 6
	// In a graph that fits in the sample, the ends overlap by this much at least.
	wideOverlap = 0.3
)

// objection says what speaks firmly against a column of the first pair, or is "".
func (e *evidence) objection(first *pair) string {
	// Ids may look like fractions, and vertices may be types or days.
	isGraph := first.shared > 0 && first.loops == 0 && (first.isText() || first.a.sort == fractions && first.naming != unnamed)
	if isGraph {
		return ""
	}
	for _, c := range []*column{first.a, first.b} {
		if against := cmp.Or(c.againstByName, c.againstByValues()); against != "" && !c.isGiven {
			return "column " + e.label(c) + " " + against
		}
	}
	return ""
}

// symptom says what a column of the first pair may be in place of an end, or is "".
// Unlike an objection, it may hold of an end too: the children of a tree are unique.
func (e *evidence) symptom(c *column, beside *pair) string {
	var what string
	switch {
	case c.isGiven:
		return ""
	case c.countsUp:
		what = "counts up from row to row"
	case c.isClock() && !beside.isPeriod():
		what = "may hold times"
	case c.isUnique() && c.filled >= fewRows:
		what = "never repeats a value"
	case c.sort == words && namesRelations(c, beside):
		what = "may name a relation between the ends"
	default:
		return ""
	}
	return "column " + e.label(c) + " " + what
}

// namesRelations reports whether a column has one word, or far fewer than some ends.
func namesRelations(c *column, ends *pair) bool {
	return len(c.counts) == 1 || 4*len(c.counts) <= max(len(ends.a.counts), len(ends.b.counts))
}

// challenge says why another pair may be the ends in place of the first, or is "".
func (e *evidence) challenge(first, other *pair) string {
	if !other.isCredible() && other.naming == unnamed {
		return ""
	}
	if objection := e.objection(first); objection != "" {
		return objection
	}
	symptom := cmp.Or(e.symptom(first.a, other), e.symptom(first.b, other))
	switch {
	case meetsSmallNumbers(first, other):
		return ""
	case first.shared == 0 && beatsStrangers(first, other):
		return cmp.Or(symptom, e.labels(first)+" share no id")
	case first.shared == 0, other.describes(first):
		return ""
	case first.isPeriod() && !other.isPeriod() && !other.loopsByChance():
		return e.labels(first) + " may hold times"
	case first.naming != unnamed:
		return ""
	case beatsRowIDs(first, other), beatsChance(first, other):
		return cmp.Or(symptom, e.labels(first)+" share ids only as unrelated numbers do")
	case isSecondGraph(first, other):
		return e.labels(first) + " share ids, but so do " + e.labels(other)
	default:
		return ""
	}
}

// meetsSmallNumbers reports whether the other pair is an end with a weight, which meet
// only where the ids are small. In a few rows of a large graph they may share more
// values than the ends do.
func meetsSmallNumbers(first, other *pair) bool {
	isPlain := first.a.sort == integers && first.isAlike() && first.isSimple() && !first.either(isCounter)
	return isPlain && first.rows >= fewRows && other.naming == unnamed && first.either(other.has) &&
		!other.isAlike() && !other.either((*column).isGrouped)
}

// beatsStrangers judges against a first pair that shares no id. That one may still
// be a graph with two sides, or a sample of a very large graph.
func beatsStrangers(first, other *pair) bool {
	isLarge := first.isAlike() && !first.either(isCounter)
	switch {
	case other.naming != unnamed:
		return first.naming == unnamed || other.isCredible() && !other.loopsByChance()
	case other.isText():
		return !other.loopsByChance() || !isLarge || first.either(other.has)
	case other.either((*column).isUnique) && !other.isAlike(), other.either(isCounter) && first.either(isConstant):
		return other.either((*column).isGrouped) // Otherwise a hub's many neighbours merely meet its weights.
	default:
		return !other.loopsByChance() || !isLarge && 10*other.loops <= other.rows && !first.either(isConstant)
	}
}

func isCounter(c *column) bool { return c.countsUp }

func isConstant(c *column) bool { return len(c.counts) == 1 }

// beatsRowIDs judges against a first pair with a column that is unique, and so may
// share ids merely because it runs through all small numbers.
func beatsRowIDs(first, other *pair) bool {
	isRowID := func(c *column) bool { return !other.has(c) && c.isUnique() }
	switch {
	case !first.either(isRowID) || other.either(isCounter):
		return false
	case first.rows < fewRows:
		return other.loops == 0 && !first.isSimple() || other.isSimple() && other.overlap > first.overlap && first.either(isCounter)
	case other.overlap < 0.1 && !other.isText():
		isOrderedByOther := other.either((*column).isGrouped) && !first.either((*column).isGrouped)
		return other.shared >= 3 && (other.shared >= 2*first.shared || first.loops > other.loops || isOrderedByOther)
	default:
		return other.isSimple() || 2*other.overlap >= first.overlap && (!other.loopsByChance() || !first.isSimple())
	}
}

// beatsChance judges against a first pair that meets as a time step meets ids: with
// loops and repeats, or on a few values, while the other pair is a whole graph.
func beatsChance(first, other *pair) bool {
	switch {
	case first.avoidsLoops() || other.either(isCounter) || other.overlap < wideOverlap:
		return false
	case first.loops > 0:
		return other.avoidsLoops() || other.isSimple() && other.rows >= fewRows
	case first.repeats > 0 && other.avoidsLoops():
		return other.overlap >= first.overlap
	default:
		return other.isSimple() && other.shared >= 3 && other.overlap >= 3*first.overlap
	}
}

// isSecondGraph reports whether the evidence supports both pairs.
func isSecondGraph(first, other *pair) bool {
	if other.naming != unnamed {
		return other.isCredible() && !other.loopsByChance() || other.naming == byRole && !first.isText()
	}
	isApart := !first.either(other.has)
	return isApart && other.isText() && other.loops == 0 && other.overlap >= wideOverlap
}

// objectionAlone says what speaks against a first pair that no other beats, and
// which pairs are possible then.
func (e *evidence) objectionAlone(first *pair, others []*pair) (reason string, choices []*pair) {
	without := func(c *column) []*pair {
		return slices.DeleteFunc(slices.Clone(others), func(p *pair) bool { return p.has(c) })
	}
	if objection := e.objection(first); objection != "" && (first.shared == 0 || len(others) > 0) {
		return objection, others
	}
	for _, c := range []*column{first.a, first.b} {
		choices = slices.DeleteFunc(without(c), func(p *pair) bool { return p.either(isCounter) })
		if len(choices) == 0 || c.isGiven {
			continue
		}
		// A path, a cycle and a tree may have such a column too.
		isTree := first.isSimple() && first.overlap >= wideOverlap
		isHubs := c == first.b && (isConstant(first.a) || first.a.isGrouped())
		isRowNumber := c.countsUp && c.filled >= fewRows && !isTree && !isHubs
		isOutsider := first.shared == 0 && !first.isAlike() && c.isClock() && choices[0].isAlike()
		isRelation := first.shared == 0 && c.sort == words && isRelationBetween(c, choices[0])
		if isRowNumber || isOutsider || isRelation {
			return e.symptom(c, choices[0]), choices
		}
	}
	return "", nil
}

// isRelationBetween reports whether rows are like "a -> b" or "a knows b".
func isRelationBetween(c *column, ends *pair) bool {
	return namesRelations(c, ends) && (c.filled > 1 || Simplified(c.values[0]) == "")
}

// isClear reports whether the only pair that beats the first may be taken without
// asking. That needs both good evidence for it, and an account of each column that
// it leaves out.
func (e *evidence) isClear(best, first *pair) bool {
	isAccountedFor := func(c *column) bool { return best.has(c) || !c.mayBeEnd() || e.symptom(c, best) != "" }
	isFirstRefuted := first.shared == 0 || e.objection(first) != ""
	if best.naming != unnamed {
		if first.naming != unnamed {
			return false
		}
		if !best.isCredible() {
			return best.naming == byRole && first.both(isAccountedFor) && (isFirstRefuted || first.either(isOwnID))
		}
		return first.both(isAccountedFor) && (isFirstRefuted || first.either(isOwnID)) ||
			first.shared == 0 && (best.isText() || best.naming == byRole || best.avoidsLoops() || !first.isAlike()) && !best.loopsByChance()
	}
	isGood := best.shared >= 2 && 20*best.loops <= best.rows && (best.isText() || best.overlap >= wideOverlap)
	if !isGood || best.isPeriod() || best.either((*column).isUnique) {
		return false
	}
	if best.avoidsLoops() && first.either(best.has) && (isFirstRefuted || first.either(isOwnID)) {
		return true
	}
	return isFirstRefuted && first.both(isAccountedFor)
}

// isOwnID reports whether both its name and its values make a column the row's id.
func isOwnID(c *column) bool {
	return c.isUnique() && slices.Contains([]string{"id", "index", "idx", "row", "rowid"}, Simplified(c.name))
}
