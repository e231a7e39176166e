package text

import (
	"regexp"
	"slices"
	"strings"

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
	if r.Dst == "" && d.layout.Columns[1] == 1 && len(first.fields) > 2 && (strings.HasSuffix(strings.ToLower(r.Name), ".sif") || d.hasRelations()) {
		return edges.Errorf(d.place(first.line), "%s may be a relation between the ends, and not an end; pass --dst 3, or else --dst 2", edges.Quote(first.fields[1]))
	}
	for _, column := range d.layout.Columns[:2] {
		if !r.TextIDs && !slices.ContainsFunc(d.rows, func(r row) bool { return column >= len(r.fields) || !punctuated.MatchString(r.fields[column]) }) {
			return edges.Errorf(d.place(first.line), "%s and the ids below it have punctuation; remove it, or take the ids as they stand with --id-type string",
				edges.Quote(first.fields[column]))
		}
	}
	return nil
}

// hasRelations reports whether rows are like "a -> b" or "a knows b": the middle
// is an arrow, or one of a few words, between columns that share their values.
func (d *delimited) hasRelations() bool {
	sources, words := map[string]bool{}, map[string]bool{}
	for _, r := range d.rows {
		if len(r.fields) < 3 || isNumber(r.fields[1]) {
			return false
		}
		sources[r.fields[0]], words[r.fields[1]] = true, true
	}
	if len(words) == 1 && (strings.Trim(d.rows[0].fields[1], "<-=>→") == "" || len(d.rows) > 1 && numeric(d.rows, 0) == numeric(d.rows, 2)) {
		return true
	}
	return 10*len(words) <= len(d.rows) && slices.ContainsFunc(d.rows, func(r row) bool { return sources[r.fields[2]] && !isNumber(r.fields[2]) })
}
