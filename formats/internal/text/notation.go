package text

import (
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
