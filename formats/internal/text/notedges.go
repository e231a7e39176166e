package text

// This file knows the lines of a table that are neither its header nor edges.

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// footer matches what psql, MySQL, sqlcmd, pandas and Spark print under a table.
var footer = regexp.MustCompile(`^(?:\((\d+) rows?(?: affected)?\)|(\d+) rows? in set(?: \(.*\))?|\[(\d+) rows x \d+ columns\]|only showing top \d+ rows?)\s*$`)

// isDecoration reports whether a line is a rule of dashes or a footer.
func isDecoration(line []byte) bool {
	if len(line) < 3 {
		return false
	}
	switch line[0] {
	case '-', '=', '+', '|', ':':
		return len(bytes.Trim(line, "-=+|:,; \t")) == 0 && (bytes.Contains(line, []byte("--")) || bytes.Contains(line, []byte("==")))
	case '`':
		return codeFence.Match(line)
	default:
		return bytes.IndexByte(line, ' ') > 0 && bytes.Contains(line, []byte(" row")) && footer.Match(line)
	}
}

// codeFence matches the lines around a table that was copied from Markdown.
var codeFence = regexp.MustCompile("^```[a-z]*$")

// footers adds up what the footers of a file say.
type footers struct {
	// line is that of the last, or 0.
	line int
	text string
	rows int64
	// isPartial says that one admits to leaving out rows.
	isPartial bool
}

func (f *footers) note(s *splitter) {
	match := footer.FindSubmatch(s.raw)
	if match == nil {
		return
	}
	rows, err := strconv.ParseInt(string(slices.Concat(match[1:]...)), 10, 64)
	f.add(footers{line: s.firstLine, text: string(s.raw), rows: rows, isPartial: err != nil})
}

func (f *footers) add(later footers) {
	if later.line > 0 {
		*f = footers{later.line, later.text, f.rows + later.rows, f.isPartial || later.isPartial}
	}
}

// check refuses a table that has other rows than its footers count.
func (f *footers) check(r *edges.Reading, rows int64) error {
	if f.line == 0 || f.rows == rows && !f.isPartial {
		return nil
	}
	return edges.Errorf(r.Line(f.line), "the footer says %s, and there are %d rows, so the table may not be whole; remove the footer if it is",
		edges.Quote(f.text), rows)
}

// unitsCell matches what stands under the name of an id column in a row of units or types.
var unitsCell = regexp.MustCompile(`^(?i:|-+|[(\[<].*[)\]>]|id|name|text|string|str|varchar|char|object|int\d*|integer|bigint|long|i\d\d|float\d*|double)$`)

// skipUnits passes over a row of units or types right under the header. If the row may
// be an edge too, it is left to strayRow.
func (d *dialect) skipUnits(r *edges.Reading) {
	if d.header == nil || len(d.rows) < 2 {
		return
	}
	units, below := d.rows[0], d.rows[1:]
	var plain, aboveNumbers int
	for column, cell := range units.fields {
		isUnit := unitsCell.MatchString(cell)
		switch {
		case isNumber(cell), cell != "" && occurs(cell, below):
			return
		case numeric(below, column) && cell != "" && !edges.MeansNull(cell) && !isUnit:
			aboveNumbers++
		case isUnit:
			plain++
		default:
			return
		}
	}
	// Two words above two columns of numbers may be an edge among mixed ids.
	if plain < 2 && plain+aboveNumbers < 3 {
		return
	}
	ends := units.ends()
	isLikeBelow := slices.ContainsFunc(below, func(r row) bool { return len(r.fields) > 1 && isBracketed(r.fields[0]) && isBracketed(r.fields[1]) })
	isNoEdge := len(ends) < 2 || ends[0] == ends[1] || slices.ContainsFunc(ends, func(cell string) bool { return strings.Trim(cell, "-") == "" })
	for column := range units.fields {
		isNoEdge = isNoEdge || numeric(below, column) && units.fields[column] != "" && !edges.MeansNull(units.fields[column])
	}
	switch {
	case isNoEdge, r.Before != nil && !r.TextIDs && !isLikeBelow:
		d.start, d.rows = units.end, below
	case !isLikeBelow:
		d.unitsLine = units.line
	}
}

// isBracketed reports whether a cell is like (kg), or like the ids of RDF.
func isBracketed(cell string) bool { return strings.IndexAny(cell, "([<") == 0 }

func occurs(value string, rows []row) bool {
	return slices.ContainsFunc(rows, func(r row) bool { return slices.Contains(r.fields, value) })
}
