package text

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// punctuated matches half of "(1, 2)", and the numbers of "1: 2" and "1 2;".
var punctuated = regexp.MustCompile(`^[(\[][^)\]]*$|^[^(\[]*[)\]],?$|^\d+[:;,]$`)

// checkNotation refuses rows in a notation that a table's columns would misread.
func (d *delimited) checkNotation() error {
	r, first := d.reading, d.rows[0]
	if r.Before != nil || strings.Contains(first.raw, `"`) {
		return nil
	}
	for column, choice := range []string{r.Src, r.Dst} {
		if position, err := strconv.Atoi(choice); err == nil && position > 0 {
			column = position - 1
		}
		if !slices.ContainsFunc(d.rows, func(r row) bool { return column >= len(r.fields) || !punctuated.MatchString(r.fields[column]) }) {
			return edges.Errorf(r.FirstRow, "%s and the ids below it have punctuation; remove it, or if it belongs to the ids, "+
				`put each id in quotes or a tab between them, as NetworkX does with delimiter="\t"`, edges.Quote(first.fields[column]))
		}
	}
	return nil
}

// otherSeparator matches the rows of MovieLens and its like: 1::2::5.
var otherSeparator = regexp.MustCompile(`^[\w.]+(::|:|/|~)[\w.]+`)

// checkShape refuses text that is no table of edges, by saying what it looks like.
func (d *delimited) checkShape() error {
	r := d.reading
	if len(d.rows) == 0 || d.header != nil {
		return nil
	}
	first := d.rows[0]
	if r.Before == nil && slices.ContainsFunc(d.rows, isNeighbourLine) {
		return edges.Errorf(r.FirstRow, "this is NetworkX's multiline adjacency list; write the graph with write_edgelist or write_adjlist")
	}
	hasWords := func(r row) bool {
		return len(r.fields) > 2 && isAttributes([]byte(r.attributes)) && slices.ContainsFunc(r.fields, func(f string) bool { return !isNumber(f) })
	}
	if at := slices.IndexFunc(d.rows, hasWords); at >= 0 && d.delimiter == ' ' && (r.Src == "" || r.Dst == "") {
		return edges.Errorf(d.place(d.rows[at].line), "%s looks like an edge from NetworkX with blanks in its names, which cannot be told apart; "+
			`write it with delimiter="\t"`, edges.Quote(d.rows[at].raw))
	}
	if slices.ContainsFunc(d.rows, func(r row) bool { return len(r.fields) != 1 || r.broken }) {
		return d.checkNotation()
	}
	if match := otherSeparator.FindStringSubmatch(first.raw); match != nil {
		flags := fmt.Sprintf("--delimiter '%c'", match[1][0])
		if len(match[1]) > 1 { // An empty column stands between the two characters.
			flags += " --src 1 --dst 3"
		}
		return edges.Errorf(r.FirstRow, "the fields of %s seem to be separated by %q; pass %s", edges.Quote(first.raw), match[1], flags)
	}
	return edges.Errorf(r.FirstRow, "expected 2 columns, and found 1 in every row (%s); --delimiter names the separator, and --vertex-list reads a list of vertices",
		edges.Quote(first.raw))
}
