package text

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// punctuated matches half of "(1, 2)", and the numbers of "1: 2" and "1 2;".
var punctuated = regexp.MustCompile(`^[(\[][^)\]]*$|^[^(\[]*[)\]],?$|^\d+[:;,]$`)

// checkNotation refuses rows in a notation that a table's columns would misread.
func (d *delimited) checkNotation() error {
	r := d.reading
	if d.header != nil || len(d.rows) == 0 {
		return nil
	}
	first := d.rows[0]
	for _, column := range d.layout.Columns[:2] {
		if !r.TextIDs && !slices.ContainsFunc(d.rows, func(r row) bool { return column >= len(r.fields) || !punctuated.MatchString(r.fields[column]) }) {
			return edges.Errorf(d.place(first.line), "%s and the ids below it have punctuation; remove it, or take the ids as they stand with --id-type string",
				edges.Quote(first.fields[column]))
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
	hasWords := func(r row) bool {
		return len(r.fields) > 2 && isAttributes([]byte(r.attributes)) && slices.ContainsFunc(r.fields, func(f string) bool { return !isNumber(f) })
	}
	if at := slices.IndexFunc(d.rows, hasWords); at >= 0 && d.delimiter == ' ' && (r.Src == "" || r.Dst == "") {
		return edges.Errorf(d.place(d.rows[at].line), "%s looks like an edge from NetworkX with blanks in its names, which cannot be told apart; "+
			`write it with delimiter="\t"`, edges.Quote(d.rows[at].raw))
	}
	if slices.ContainsFunc(d.rows, func(r row) bool { return len(r.fields) != 1 || r.broken }) {
		return nil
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
