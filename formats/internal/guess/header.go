package guess

import (
	"maps"
	"slices"
	"strings"
	"unicode"
)

// Header is how much speaks for a row of text being the names of the columns.
type Header int

const (
	// NoHeader means that nothing does.
	NoHeader Header = iota
	// PossibleHeader means that something does, though the row may as well be an edge.
	PossibleHeader
	// LikelyHeader means that the row is one, unless its words turn up as ids further down.
	LikelyHeader
	// SureHeader means that the row is one.
	SureHeader
)

// JudgeHeader compares a row that holds no number with the rows below.
func JudgeHeader(row []string, below [][]string) Header {
	byPair := NamesEnds(row, below)
	if byPair == SureHeader {
		return SureHeader
	}
	if len(row) >= 2 && len(below) == 0 && IsColumnName(row[0]) && IsColumnName(row[1]) { // an export of no rows
		return LikelyHeader
	}
	if len(row) < 2 || len(below) == 0 || anyValue(below, func(value string) bool { return value != "" && slices.Contains(row, value) }) {
		return byPair
	}
	if byPair == PossibleHeader && (len(row[0]) == 1 || !anyValue(below, isShapedLike(row[0]))) {
		return LikelyHeader
	}
	byWords, byShapes := judgeWords(row[:2], below), judgeShapes(row[:2], below)
	if byWords != NoHeader && (byShapes != NoHeader || HasGivenNames(below)) {
		return LikelyHeader
	}
	return max(byPair, byWords, byShapes, judgeColumns(row, below))
}

// judgeWords looks for words like employee, above values that are no such words.
func judgeWords(ends []string, below [][]string) Header {
	const fewestRows = 3
	likeNames := 0
	for _, fields := range below {
		if slices.ContainsFunc(fields[:min(2, len(fields))], IsColumnName) {
			likeNames++
		}
	}
	switch {
	case slices.ContainsFunc(ends, isGivenName) || 4*likeNames > len(below):
		return NoHeader
	case IsColumnName(ends[0]) && IsColumnName(ends[1]) && likeNames == 0 && len(below) >= fewestRows:
		return LikelyHeader
	case slices.ContainsFunc(ends, IsColumnName):
		return PossibleHeader
	default:
		return NoHeader
	}
}

// judgeShapes looks for plain words above values that are all written otherwise, as
// codes, addresses and full names are.
func judgeShapes(ends []string, below [][]string) Header {
	const fewestRows, enoughRows = 2, 10
	isLikeAValue := func(name string) bool { return AreShapedLike([]string{name}, below) }
	switch {
	case len(below) < fewestRows || slices.ContainsFunc(ends, isLikeAValue) || slices.ContainsFunc(ends, isGivenName):
		return NoHeader
	case len(below) >= enoughRows && !slices.ContainsFunc(ends, hasDigit):
		return LikelyHeader
	default:
		return PossibleHeader
	}
}

// judgeColumns looks for a word above dates, or above a few values that repeat.
func judgeColumns(row []string, below [][]string) Header {
	const fewestRows = 4
	header := NoHeader
	for i, name := range row {
		var values []string
		for _, fields := range below {
			if i < len(fields) {
				values = append(values, fields[i])
			}
		}
		c := newColumn(i, name, true, values)
		switch sort, _ := sortOf(name); {
		case name == "" || c.filled < len(below):
		case c.sort == dates || c.sort == booleans:
			if sort == words {
				return SureHeader
			}
		case len(row) == 2 || len(below) < fewestRows:
		case c.againstByName != "":
			header = LikelyHeader
		case i >= 2 && 4*len(c.counts) <= c.filled && !slices.Contains(slices.Collect(maps.Values(c.counts)), 1):
			header = max(header, PossibleHeader)
		}
	}
	return header
}

// NamesVertices reports whether the first line of a list of vertices is its header: a
// word above nothing but numbers, or a word like employee above none of its kind.
func NamesVertices(word string, below [][]string) bool {
	isWord := func(value string) bool { sort, _ := sortOf(value); return sort == words }
	return isWord(word) && !anyValue(below, isWord) || IsColumnName(word) && !anyValue(below, IsColumnName)
}

// IsLikeIDs reports whether two words are ids by their looks alone: codes or addresses
// like those below, given names, or single letters.
func IsLikeIDs(ends []string, below [][]string) bool {
	return slices.ContainsFunc(ends, func(id string) bool {
		isCode := shapeOf(id).hasDigit || shapeOf(id).hasMark
		return isGivenName(id) || isOneLetter(id) && anyValue(below, isOneLetter) || isCode && anyValue(below, isShapedLike(id))
	})
}

// AreShapedLike reports whether each of some values is written as an id of the rows is.
func AreShapedLike(values []string, rows [][]string) bool {
	return !slices.ContainsFunc(values, func(value string) bool {
		return !slices.ContainsFunc(rows, func(row []string) bool { return slices.ContainsFunc(row[:min(2, len(row))], isShapedLike(value)) })
	})
}

// shape is how a value is written.
type shape struct{ hasDigit, hasUpper, hasLower, hasBlank, hasMark bool }

func shapeOf(value string) shape {
	isMark := func(r rune) bool { return r != ' ' && r != '_' && (unicode.IsPunct(r) || unicode.IsSymbol(r)) }
	return shape{
		hasDigit(value), strings.ContainsFunc(value, unicode.IsUpper), strings.ContainsFunc(value, unicode.IsLower),
		strings.Contains(value, " "), strings.ContainsFunc(value, isMark),
	}
}

func isShapedLike(value string) func(string) bool {
	own := shapeOf(value)
	return func(other string) bool { return shapeOf(other) == own }
}

func hasDigit(value string) bool { return strings.ContainsAny(value, "0123456789") }

// NamesEnds looks for names that belong together, such as subject and object or V1
// and V2. CDK1 and CDK2 do too, but those may be two ids.
func NamesEnds(row []string, below [][]string) Header {
	if IsSeries(withoutEmpty(row)) {
		if name := row[len(row)-1]; anyValue(below, sharesStem(strings.TrimRight(Simplified(name), "0123456789"))) {
			return NoHeader
		}
		return SureHeader
	}
	for _, pair := range namedPairs(row) {
		src, dst := row[pair.ends[0]], row[pair.ends[1]]
		isLike := func(value string) bool { return value == src || value == dst }
		switch {
		case anyValue(below, isLike):
		case pair.naming == byRole, namesVertices(src):
			if !anyValue(below, sharesStem(pair.stem)) {
				return SureHeader
			}
		case len(pair.stem) >= 3 && !anyValue(below, sharesStem(pair.stem)) && (!isCapitals(src) || !anyValue(below, isCapitals)):
			return PossibleHeader
		case len(src) == 1 && len(below) > 0 && !anyValue(below, isOneLetter):
			return PossibleHeader
		}
	}
	return NoHeader
}

// IsPairOfValues reports whether the usual names in a row are also like the values
// below, as node1 and node2 are above node2 and node3, or u and v above v and w.
func IsPairOfValues(row []string, below [][]string) bool {
	src, dst, found := UsualPair(row)
	if !found {
		return false
	}
	pairs := namedPairs([]string{row[src], row[dst]})
	if len(pairs) == 0 || pairs[0].naming == byRole {
		return false
	}
	stem := strings.TrimRight(pairs[0].stem, "0123456789")
	// Only a name that is an id itself counts: user_1 is a header above user1.
	isSibling := func(value string) bool {
		return len(row[src]) > 1 && strings.HasPrefix(value, row[src][:len(row[src])-1])
	}
	return anyValue(below, func(value string) bool {
		return value == row[src] || value == row[dst] || sharesStem(stem)(value) && isSibling(value) && isShapedLike(row[src])(value)
	})
}

func namesVertices(name string) bool {
	return slices.ContainsFunc(wordsOf(name), func(word string) bool { return vertexWords[word] || personWords[word] })
}

func anyValue(rows [][]string, holds func(string) bool) bool {
	return slices.ContainsFunc(rows, func(row []string) bool { return slices.ContainsFunc(row, holds) })
}

// sharesStem returns a test for the values that are like person3 for the stem person.
func sharesStem(stem string) func(string) bool {
	return func(value string) bool {
		rest, found := strings.CutPrefix(Simplified(value), stem)
		return stem != "" && found && (len(stem) >= 3 || rest != "" && strings.Trim(rest, "0123456789") == "")
	}
}

func isCapitals(value string) bool {
	return value == strings.ToUpper(value) && value != strings.ToLower(value)
}

func isOneLetter(value string) bool { return len(value) == 1 && value[0] > '9' }
