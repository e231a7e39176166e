package guess

import (
	"maps"
	"slices"
	"strings"
)

// IsHeader reports whether a row of text that holds no number is unlike the rows
// below, as names of columns are. It is not sure if the row may as well be an edge.
func IsHeader(row []string, below [][]string) (found, isSure bool) {
	if found, isSure = NamesEnds(row, below); found {
		return found, isSure
	}
	if len(below) < 4 || anyValue(below, func(value string) bool { return value != "" && slices.Contains(row, value) }) {
		return false, false
	}
	for i, name := range row {
		var values []string
		for _, fields := range below {
			if i < len(fields) {
				values = append(values, fields[i])
			}
		}
		c := newColumn(i, name, true, values)
		switch {
		case name == "" || c.filled < len(below):
		case c.sort == dates || c.sort == booleans:
			if sort, _ := sortOf(name); sort == words {
				return true, true
			}
		case len(row) > 2 && (c.againstByName != "" || 4*len(c.counts) <= c.filled && !slices.Contains(slices.Collect(maps.Values(c.counts)), 1)):
			return true, c.againstByName != ""
		case !slices.ContainsFunc(row, hasDigit) && !slices.ContainsFunc(values, func(value string) bool { return !hasDigit(value) }):
			return true, false
		}
	}
	return false, false
}

func hasDigit(value string) bool { return strings.ContainsAny(value, "0123456789") }

// NamesEnds looks for names that belong together, such as subject and object or V1
// and V2. CDK1 and CDK2 do too, but those may be two ids.
func NamesEnds(row []string, below [][]string) (found, isSure bool) {
	if len(row) > 0 && IsSeries(slices.DeleteFunc(slices.Clone(row), func(name string) bool { return name == "" })) {
		name := row[len(row)-1]
		return !anyValue(below, sharesStem(strings.TrimRight(Simplified(name), "0123456789"))), true
	}
	for _, pair := range namedPairs(row) {
		src, dst := row[pair.ends[0]], row[pair.ends[1]]
		isLike := func(value string) bool { return value == src || value == dst }
		switch {
		case anyValue(below, isLike):
		case pair.naming == byRole, namesVertices(src):
			if !anyValue(below, sharesStem(pair.stem)) {
				return true, true
			}
		case len(pair.stem) >= 3 && !anyValue(below, sharesStem(pair.stem)) && (!isCapitals(src) || !anyValue(below, isCapitals)):
			return true, false
		case len(src) == 1 && len(row) > 2 && len(below) > 0 && !anyValue(below, isOneLetter):
			return true, false
		}
	}
	return false, false
}

var vertexWords = setOf(`id ids uid node vertex name interactor participant entity word term symbol var player team account`)

func namesVertices(name string) bool {
	return slices.ContainsFunc(wordsOf(name), func(word string) bool { return vertexWords[word] || kindWords[word] != "" })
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
