package text

import (
	"regexp"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

var (
	// NetworkX begins with the command, the time and the name of the graph.
	networkxRemarks = regexp.MustCompile(`\A#.*\r?\n# GMT .*\r?\n#.*\n`)
	// A colon or an arrow may set the vertex apart from its list: "1: 2 3", "1 -> [2, 3]".
	markedList      = regexp.MustCompile(`^([^\t",;:|]+?) *(:|->)(?:\s+([^\t:]*))?$`)
	neighboursTitle = regexp.MustCompile(`(?i)neighbou?rs|adjacen`)
)

// lists is how one file writes its adjacency lists.
type lists struct {
	splitter
	// isMarked says that the lines match markedList.
	isMarked bool
	// inner separates the neighbours if they follow a mark, or share the second field.
	// It is "" if each has a field of its own.
	inner string
	// isAnnounced says that the file's name, header or colons leave no doubt that it holds lists.
	isAnnounced bool
	// start is where the lists begin in the sample.
	start   int
	records []row
}

func (f *File) asLists() *lists {
	t := f.asTable()
	l := &lists{splitter: t.splitter, records: t.records, start: len(networkxRemarks.Find(f.sample))}
	l.isAnnounced = f.hasExtension(".adjlist") || f.hasExtension(".adj")
	if l.start > 0 {
		if f.reading.Delimiter == "" && !slices.ContainsFunc(l.records, func(r row) bool { return len(r.fields) > 1 }) {
			l.delimiter = ' ' // No line of the sample shows a delimiter, so it is NetworkX's own.
		}
		return l
	}
	if len(l.records) > 0 && f.reading.Header != "no" {
		first := l.records[0]
		isTitle := len(first.fields) == 2 && neighboursTitle.MatchString(first.fields[1]) && !namesEnds(first)
		if isTitle || f.reading.Header == "yes" {
			l.start, l.records, l.isAnnounced = first.end, l.records[1:], l.isAnnounced || isTitle
		}
	}
	if f.reading.Delimiter == "" {
		l.findMarks()
	}
	if !l.isMarked {
		l.findSharedField(l.isAnnounced || f.reading.Format != "")
	}
	return l
}

// findMarks looks whether most lines have a mark after the vertex, and the others a vertex alone.
func (l *lists) findMarks() {
	var marks, plainColons int
	inner := " "
	for _, r := range l.records {
		var match []string
		if strings.ContainsAny(r.raw, ":>") {
			match = markedList.FindStringSubmatch(strings.TrimSpace(r.raw))
		}
		if match == nil && len(r.fields) > 1 {
			return
		}
		if match == nil {
			continue
		}
		marks++
		isOneWord := !strings.Contains(match[1], " ")
		if isOneWord && match[2] == ":" {
			plainColons++
		}
		if !isOneWord || strings.Contains(match[3], ",") {
			inner = ","
		}
	}
	if 2*marks > len(l.records) {
		l.isMarked, l.inner, l.isAnnounced = true, inner, l.isAnnounced || plainColons == marks
	}
}

// findSharedField looks whether the second of two fields holds all the neighbours.
func (l *lists) findSharedField(isKnownAsLists bool) {
	var heads, cells []string
	for _, r := range l.records {
		if len(r.fields) == 0 || len(r.fields) > 2 {
			return
		}
		heads, cells = append(heads, r.fields[0]), append(cells, r.fields[1:]...)
	}
	l.inner = guess.InnerSeparator(heads, cells, isKnownAsLists)
}

// ids returns the vertex of a line and then its neighbours, or nil if it is no such line.
func (l *lists) ids(r row) []string {
	fields := r.fields
	switch {
	case l.isMarked:
		if match := markedList.FindStringSubmatch(strings.TrimSpace(r.raw)); match != nil {
			fields = []string{match[1], match[3]}
		} else if len(fields) > 1 {
			return nil
		}
	case r.broken || hasAttributes(r):
		return nil
	}
	switch {
	case len(fields) == 0 || fields[0] == "" || strings.HasSuffix(fields[0], ":"):
		return nil
	case len(fields) == 1:
		return fields
	case l.inner == "" && strings.IndexAny(fields[1], "{[") == 0, l.inner != "" && len(fields) > 2:
		return nil
	case l.inner == "":
		return slices.DeleteFunc(slices.Clone(fields), func(field string) bool { return field == "" })
	}
	neighbours, isList := guess.SplitList(fields[1], l.inner)
	if !isList {
		return nil
	}
	return append([]string{fields[0]}, neighbours...)
}

func hasAttributes(r row) bool { return isAttributes([]byte(r.attributes)) }

// isMultilineList reports whether the records are those of NetworkX's multiline
// format: a vertex with its degree, and then a line for each neighbour.
func isMultilineList(records []row) bool {
	hasNeighbour := slices.ContainsFunc(records, isNeighbourLine)
	hasDegree := slices.ContainsFunc(records, func(r row) bool { return len(r.fields) != 2 || r.fields[1] != "0" })
	return hasNeighbour || len(records) > 0 && !hasDegree
}

// isNeighbourLine reports whether a record is one vertex and a dict of attributes.
func isNeighbourLine(r row) bool {
	return len(r.fields) > 1 && (r.fields[1] == "{}" || strings.HasPrefix(r.fields[1], "{'"))
}
