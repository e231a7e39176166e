package text

import (
	"bytes"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

// Adjacency has on each line a vertex and then its neighbours.
var Adjacency = Format{Judge: judgeAdjacency, Read: readAdjacency}

var (
	// NetworkX begins with the command, the time and the name of the graph.
	networkxRemarks = regexp.MustCompile(`\A#.*\r?\n# GMT .*\r?\n#.*\n`)
	// A colon or a tab may set the vertex apart from a list: "1: 2 3", "1\t[2, 3]".
	punctuatedList  = regexp.MustCompile(`^([^\s"',;]+?)(?::$|:\s+|\t)\[?([^"'{}()\[\]\t]*)\]?$`)
	neighboursTitle = regexp.MustCompile(`(?i)neighbou?rs|adjacen`)
)

// lists is how one file writes its adjacency lists.
type lists struct {
	splitter
	// isPunctuated says that the lines match punctuatedList, and hasCommas that
	// commas then separate the neighbours.
	isPunctuated, hasCommas bool
	// isAnnounced says that the file's name or its colons leave no doubt that it holds lists.
	isAnnounced bool
	// start is where the lists begin in the sample.
	start   int
	records []row
}

func (f *File) asLists() *lists {
	t := f.asTable()
	l := &lists{splitter: t.splitter, records: t.records, start: len(networkxRemarks.Find(f.sample))}
	if l.start > 0 && f.reading.Delimiter == "" && !slices.ContainsFunc(l.records, func(r row) bool { return len(r.fields) > 1 }) {
		l.delimiter = ' ' // No line of the sample shows a delimiter, so it is NetworkX's own.
	}
	if len(l.records) > 0 && f.reading.Header != "no" {
		first := l.records[0]
		isTitle := len(first.fields) == 2 && neighboursTitle.MatchString(first.fields[1]) && !namesEnds(first)
		if isTitle || f.reading.Header == "yes" {
			l.start, l.records = first.end, l.records[1:]
		}
	}
	var colons, matches, integerLists int
	for _, r := range l.records {
		match := punctuatedList.FindStringSubmatch(strings.TrimSpace(r.raw))
		if match != nil || len(r.fields) == 1 && !strings.Contains(r.raw, " ") {
			matches++
		}
		if match != nil && strings.Contains(match[2], ",") {
			l.hasCommas = true
			if isInteger(match[1]) && strings.Trim(match[2], "0123456789, ") == "" && !edges.HasGroupedDigits(match[2]) {
				integerLists++
			}
		}
		if match != nil && r.raw[len(match[1])] == ':' {
			colons++
		}
	}
	l.isPunctuated = f.reading.Delimiter == "" && matches == len(l.records) && (2*colons > matches || integerLists > 0)
	l.isAnnounced = l.isPunctuated && 2*colons > matches || f.hasExtension(".adjlist") || f.hasExtension(".adj")
	return l
}

// ids returns the vertex of a line and then its neighbours, or nil if it has none.
func (l *lists) ids(raw string, fields []string) []string {
	if !l.isPunctuated {
		if len(fields) == 0 || fields[0] == "" {
			return nil
		}
		return slices.DeleteFunc(slices.Clone(fields), func(field string) bool { return field == "" })
	}
	raw = strings.TrimSpace(raw)
	match := punctuatedList.FindStringSubmatch(raw)
	switch {
	case match == nil && strings.ContainsAny(raw, " \t,:"):
		return nil
	case match == nil:
		return []string{raw}
	}
	ids := []string{match[1]}
	splitsAtCommas := l.hasCommas || strings.Contains(match[2], ",")
	for id := range strings.FieldsFuncSeq(match[2], func(c rune) bool { return c == ',' || c == ' ' && !splitsAtCommas }) {
		if id = strings.TrimSpace(id); id != "" {
			ids = append(ids, id)
		}
	}
	return ids
}

func judgeAdjacency(f *File) edges.Confidence {
	if f.choosesEnds() || len(f.reading.Asked()) > 0 && !networkxRemarks.Match(f.sample) {
		return edges.Impossible
	}
	l := f.asLists()
	if networkxRemarks.Match(f.sample) && !isMultilineList(l.records) && !slices.ContainsFunc(l.records, hasAttributes) {
		return f.byShape(hasUniqueFirsts(l.records))
	}
	sample := guess.Lists{IsWhole: f.isWhole(l.records), IsAnnounced: l.isAnnounced}
	for _, r := range l.records {
		ids := l.ids(r.raw, r.fields)
		if r.broken || hasAttributes(r) || ids == nil {
			return edges.Impossible
		}
		sample.Lines = append(sample.Lines, ids)
		if l.isPunctuated {
			r.width = len(ids)
		}
		sample.Widths = append(sample.Widths, r.width)
	}
	return f.byShape(guess.AreLists(sample) && !hasUsualHeader(l.records))
}

func hasAttributes(r row) bool { return isAttributes([]byte(r.attributes)) }

// isMultilineList reports whether the records are those of NetworkX's multiline
// format: a vertex with its degree, and then a line for each neighbour.
func isMultilineList(records []row) bool {
	hasNeighbour := slices.ContainsFunc(records, func(r row) bool { return len(r.fields) > 1 && strings.HasPrefix(r.fields[1], "{") })
	hasDegree := slices.ContainsFunc(records, func(r row) bool { return len(r.fields) != 2 || r.fields[1] != "0" })
	return hasNeighbour || len(records) > 0 && !hasDegree
}

func readAdjacency(ctx context.Context, f *File) error {
	r, l := f.reading, f.asLists()
	// NetworkX gives each vertex a line, so its files can be checked whatever their name.
	var proof *listProof
	if r.Format == "" && r.Before == nil && (!l.isAnnounced || networkxRemarks.Match(f.sample)) {
		proof = &listProof{reading: r, heads: map[string]bool{}, awaited: map[string]int{}}
	}
	hasNames := slices.ContainsFunc(l.records, func(r row) bool { ids := l.ids(r.raw, r.fields); return ids != nil && !isNumber(ids[0]) })
	if !hasNames {
		r.ExpectIntegers()
	}
	graph, err := edges.NewCollector(ctx, r, edges.UsualEnds, edges.Untyped, f.LegacyText())
	if err != nil {
		return err
	}
	if hasNames && proof != nil && l.start == 0 && r.Header == "" && len(l.records[0].fields) == 1 {
		first := l.records[0]
		r.Report.Warn("%s: took %s as a vertex, though it may be a title; --header yes or --header no settles it", r.Line(first.line), edges.Quote(first.raw))
	}
	f.chunks.skip(l.start)
	var fields []string
	err = f.eachRecord(l.splitter, hasNames, func(s *splitter) error {
		fields = fields[:0]
		for _, field := range s.fields {
			fields = append(fields, string(field))
		}
		ids := l.ids(string(s.raw), fields)
		switch {
		case s.err != nil:
			return graph.AddBadRow(s.firstLine, s.fault())
		case ids == nil || isAttributes(s.attributes()) || len(s.fields) > 1 && bytes.HasPrefix(s.fields[1], []byte("{")):
			return graph.AddBadRow(s.firstLine, fmt.Errorf("expected a vertex and its neighbours (%s)", edges.Quote(s.raw)))
		}
		if err := proof.note(ids, s.firstLine); err != nil {
			return err
		}
		return addList(graph, ids, s.firstLine)
	})
	if err != nil {
		return err
	}
	if err := proof.check(); err != nil {
		return err
	}
	return graph.Close()
}

func addList(graph *edges.Collector, ids []string, line int) error {
	vertex := edges.Vertex{ID: ids[0]}
	if len(ids) == 1 {
		return graph.AddVertex(vertex, line)
	}
	for _, neighbour := range ids[1:] {
		if err := graph.AddEdge(edges.Edge{Ends: [2]edges.Vertex{vertex, {ID: neighbour}}, Line: line}); err != nil {
			return err
		}
	}
	return nil
}
