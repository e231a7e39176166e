package text

// This file knows the lines of a table that are neither its header nor edges.

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"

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

// skipUnits passes over a row of units or types right under the header.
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
	if plain >= 2 || plain+aboveNumbers >= 3 {
		r.Report.Warn("%s:%d: took %s as units or types, and not as an edge", r.Name, units.line, edges.Quote(units.raw))
		d.start, d.rows = units.end, below
	}
}

func occurs(value string, rows []row) bool {
	return slices.ContainsFunc(rows, func(r row) bool { return slices.Contains(r.fields, value) })
}

// integersOf returns the fields of a row, if all are whole numbers.
func integersOf(r row) (numbers []int64) {
	for _, field := range r.fields {
		n, isInteger := edges.ParseInt([]byte(field))
		if !isInteger {
			return nil
		}
		numbers = append(numbers, n)
	}
	return numbers
}

// setCountsAside takes off up to two lines of numbers at the top that are not as wide
// as the table. Whether they count its rows shows at the end.
func (d *dialect) setCountsAside() {
	for len(d.counts) < 2 && len(d.rows) > 1 {
		first := d.rows[0]
		if numbers := integersOf(first); first.width == d.width || len(numbers) == 0 || len(numbers) > 3 || len(numbers) == d.width {
			return
		}
		d.counts, d.start, d.rows = append(d.counts, first), first.end, d.rows[1:]
	}
}

// countsGraph reports whether some numbers may count the edges among the rows, and
// their vertices.
func (d *delimited) countsGraph(numbers []int64, sampled []row, rows int64) bool {
	var largestID int64
	for _, r := range sampled {
		for _, column := range d.layout.Columns[:2] {
			if column < len(r.fields) {
				id, _ := edges.ParseInt([]byte(r.fields[column])) // A name counts as 0.
				largestID = max(largestID, id)
			}
		}
	}
	at := slices.IndexFunc(numbers, func(n int64) bool { return n == rows || 2*n == rows && rows >= manyRows })
	if at < 0 {
		return false
	}
	others := slices.Delete(slices.Clone(numbers), at, at+1)
	return len(others) == 0 || slices.Max(others) >= largestID
}

// An edge is hardly ever the count of this many rows by chance.
const manyRows = 10

// checkCounts judges the first lines, now that the number of rows is known.
func (d *delimited) checkCounts() error {
	r := d.reading
	if len(d.counts) > 0 {
		return d.checkCountsAside()
	}
	if d.header != nil || r.Header != "" || r.Input.Rows < 4 || len(d.rows) == 0 {
		return nil
	}
	first, rows := d.rows[0], r.Input.Rows-1
	numbers := integersOf(first)
	isCountsOfMatrix := len(numbers) == 3 && numbers[0] == numbers[1]
	if len(numbers) != 2 && !isCountsOfMatrix || !d.countsGraph(numbers, d.rows[1:], rows) {
		return nil
	}
	const doubt = "%s may count the vertices and edges; --header yes skips it, and --header no takes it as an edge"
	if rows >= manyRows {
		return edges.Errorf(d.place(first.line), doubt, edges.Quote(first.raw))
	}
	r.Report.Warn("%s: took the first row as an edge, though %s", d.place(first.line), fmt.Sprintf(doubt, edges.Quote(first.raw)))
	return nil
}

func (d *delimited) checkCountsAside() error {
	r := d.reading
	var numbers []int64
	var bad []edges.BadRow
	for _, line := range d.counts {
		numbers = append(numbers, integersOf(line)...)
		bad = append(bad, edges.BadRow{Err: d.wrongWidth(line.line, line.width, []byte(line.raw))})
	}
	if !d.countsGraph(numbers, d.rows, r.Input.Rows) {
		return r.Deliver(edges.BadBatch(bad))
	}
	r.Report.Warn("%s: took the numbers at the top as counts of the vertices and edges; --vertex-list adds the vertices that have no edge",
		d.place(d.counts[0].line))
	return nil
}
