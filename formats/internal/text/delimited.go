package text

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// Delimited is a table with an edge on each row. Any text may be one.
var Delimited = Format{Judge: judgeDelimited, Read: readDelimited}

func judgeDelimited(f *File) edges.Confidence {
	isBlank := len(bytes.TrimSpace(f.head())) == 0
	if isBlank || f.reading.Delimiter != "" {
		return edges.Certain
	}
	return edges.Possible
}

// delimited reads the rows of one file.
type delimited struct {
	dialect
	reading *edges.Reading
	layout  *edges.Layout
	place   func(line int) string
	// integers says that the sample's ids are numbers.
	integers bool
	// beginsWithNumbers says that the sample's first column holds numbers alone.
	beginsWithNumbers bool
	// mayBeLists says that each row of the sample begins with an id of its own, as adjacency lists do.
	mayBeLists bool
	// asked holds the attributes that are read as columns after the table's own.
	asked   []string
	footers footers
	// ids is kept only if there are counts.
	ids idRange
}

func readDelimited(ctx context.Context, f *File) error {
	r, c := f.reading, f.chunks
	dialect, err := sniff(f)
	if err != nil {
		return err
	}
	d := &delimited{dialect: dialect, reading: r, place: c.place, ids: noIDs}
	r.Input.Header = new(d.hasHeader)
	if d.header != nil && d.isUnlikeEdges(r) {
		d.repeated = d.header
	}
	if len(d.rows) > 0 {
		r.FirstRow = c.place(c.line - 1 + d.rows[0].line)
	}
	if err := d.checkShape(); err != nil {
		return err
	}
	if d.layout, err = r.Choose(d.columnNames(), d.sampler(f.sample)); err != nil {
		if len(bytes.TrimSpace(f.sample)) == 0 {
			return nil
		}
		return err
	}
	if err := d.checkFirstColumn(); err != nil {
		return err
	}
	d.integers = numeric(d.rows, d.layout.Columns[0]) && numeric(d.rows, d.layout.Columns[1])
	d.beginsWithNumbers = beginsWithNumbers(d.rows)
	d.mayBeLists = d.header == nil && !f.choosesEnds() && hasUniqueFirsts(d.rows)
	c.skip(d.start)
	if err := d.readRows(ctx, c); err != nil {
		return err
	}
	if err := d.checkFirstRow(); err != nil {
		return err
	}
	return d.checkCounts(ctx)
}

// isUnlikeEdges reports whether no edge could be written as the header is.
func (d *delimited) isUnlikeEdges(r *edges.Reading) bool {
	if !slices.ContainsFunc(d.header, isNumber) {
		return r.Header != "yes" || !recurs(row{fields: d.header}, d.rows)
	}
	hasName := func(below row) bool { return !slices.ContainsFunc(below.ends(), isNumberOrNull) }
	return d.header[0] == "" || slices.ContainsFunc(d.rows, hasName)
}

// columnNames returns the names of the columns, and then those of the attributes
// that an option asks for.
func (d *delimited) columnNames() []string {
	names := slices.Clone(d.header)
	if d.header == nil {
		names = edges.Positions(d.width)
	}
	d.asked = attributesAmong(d.reading.Asked(), d.rows)
	d.asked = slices.DeleteFunc(d.asked, func(name string) bool { return edges.Named(names, name) >= 0 })
	return append(names, d.asked...)
}

// sampler returns the Sampler of the rows, which it splits when first asked.
func (d *delimited) sampler(sample []byte) edges.Sampler {
	var rows [][][]byte
	return func(column int) ([]edges.Vector, error) {
		if rows == nil {
			s := d.over(sample[d.start:], 1)
			for len(rows) < edges.SampleRows && s.next() {
				if !s.comment && s.err == nil && d.fits(&s) && !d.repeatsHeader(&s) {
					rows = append(rows, slices.Clone(s.fields))
				}
			}
		}
		values := edges.Vector{Kind: edges.Untyped}
		for _, fields := range rows {
			if column < len(fields) {
				values.AddBytes(fields[column])
			} else {
				values.AddNull()
			}
		}
		return []edges.Vector{values}, nil
	}
}

// fits reports whether a record has the table's width, but for trailing separators.
func (d *delimited) fits(s *splitter) bool {
	return d.isRagged || s.filled() <= d.width && (len(s.fields) >= d.width || d.header == nil && d.padded())
}

func (d *delimited) repeatsHeader(s *splitter) bool {
	return d.repeated != nil && slices.EqualFunc(s.fields[:min(d.width, len(s.fields))], d.repeated, func(a []byte, b string) bool { return string(a) == b })
}

// shortChunk is the size below which the last chunk is joined to the one before.
const shortChunk = 4 << 10

func (d *delimited) readRows(ctx context.Context, c *chunker) error {
	c.boundary = d.wholeRecords
	err := d.reading.Parallel(ctx, func(start func(edges.Task) error) error {
		parse := func(text chunk, isLast bool) error {
			return start(func(send func(edges.Batch) error) error { return d.parse(text, isLast, send) })
		}
		// A chunk waits for the next, as the file's last may be too short to hold its last row.
		var held chunk
		err := c.each(func(text chunk) (err error) {
			switch {
			case held.data == nil:
			case c.ended && len(text.data) < shortChunk:
				text = chunk{slices.Concat(held.data, text.data), held.line}
			default:
				err = parse(held, false)
			}
			if held = text; err != nil {
				held = chunk{}
			}
			return err
		})
		if held.data == nil {
			return err
		}
		return cmp.Or(parse(held, err == nil), err)
	})
	if err != nil {
		return err
	}
	return d.footers.check(d.reading, d.reading.Input.Rows)
}

func (d *delimited) parse(text chunk, isLast bool, send func(edges.Batch) error) error {
	if rows, ok := d.parseIntegers(text); ok {
		return send(d.assemble(rows, footers{}, false))
	}
	s := d.over(text.data, text.line)
	var lines []int
	var hasWatched bool
	rows := edges.Rows{Vectors: make([]edges.Vector, len(d.layout.Columns))}
	rows.Place = func(row int) string { return d.place(lines[row]) }
	for i := range rows.Vectors {
		rows.Vectors[i].Kind = edges.Untyped
	}
	var fatal error
	var footers footers
	for fatal == nil && s.next() {
		switch {
		case s.isDecoration:
			footers.note(&s)
		case s.comment:
			fatal = d.checkComment(&s)
		case s.err != nil:
			rows.Bad = append(rows.Bad, edges.BadRow{Row: len(lines), Err: &edges.Error{Place: d.place(s.firstLine), Err: s.fault()}})
		case !d.fits(&s) || !d.hasColumns(&s):
			rows.Bad = append(rows.Bad, d.misfit(len(lines), &s))
		case d.repeatsHeader(&s):
		default:
			if what := d.strayRow(&s, isLast); what != "" {
				rows.Bad = append(rows.Bad, edges.LostRow(len(lines), d.strayError(&s, what)))
				continue
			}
			hasWatched = hasWatched || d.watched.isIn(&s, d.layout.Columns[:2])
			d.add(rows.Vectors, &s)
			lines = append(lines, s.firstLine)
		}
	}
	return cmp.Or(send(d.assemble(rows, footers, hasWatched)), fatal)
}

// assemble makes a batch that, in its turn, adds what its chunk showed to what is known of the file.
func (d *delimited) assemble(rows edges.Rows, footers footers, hasWatched bool) edges.Batch {
	ids := noIDs
	if d.counts != nil {
		ids = rangeOf(rows.Vectors[:2])
	}
	batch := d.layout.Assemble(rows)
	batch.Before = func() error {
		if hasWatched {
			d.watched.hasRecurred = true
		}
		d.ids.add(ids)
		d.footers.add(footers)
		return nil
	}
	return batch
}

// hasColumns reports whether a record that is short has all the fields that are read.
func (d *delimited) hasColumns(s *splitter) bool {
	return len(s.fields) >= d.width || !slices.ContainsFunc(d.layout.Columns, func(c int) bool { return c >= len(s.fields) && c < d.width })
}

func (d *delimited) wrongWidth(line, found int, raw []byte) error {
	return edges.Errorf(d.place(line), "expected %d columns, found %d (%s)", d.width, found, edges.Quote(raw))
}

// misfit returns the bad row for a record of another width than the table's.
func (d *delimited) misfit(row int, s *splitter) edges.BadRow {
	err := d.wrongWidth(s.firstLine, len(s.fields), s.raw)
	var advice []string
	if d.mayBeLists && max(d.width, s.filled()) > 2 {
		advice = append(advice, edges.ListAdvice)
	}
	if d.header == nil && !d.isRagged && s.filled() >= 2 && d.looksRagged {
		advice = append(advice, fmt.Sprintf("if each row is one edge with any number of further fields, pass --src %d --dst %d",
			d.layout.Columns[0]+1, d.layout.Columns[1]+1))
	}
	if advice == nil {
		return edges.BadRow{Row: row, Err: err}
	}
	return edges.LostRow(row, fmt.Errorf("%w; %s", err, strings.Join(advice, "; ")))
}

// add appends the layout's values of a record.
func (d *delimited) add(vectors []edges.Vector, s *splitter) {
	for i, column := range d.layout.Columns {
		if column < d.width {
			s.addField(&vectors[i], column)
		} else if value := attribute(s.attributes(), d.asked[column-d.width]); value != nil {
			vectors[i].AddBytes(value)
		} else {
			vectors[i].AddNull()
		}
	}
}

// padded reports whether the sample's last column is only a trailing separator.
func (d *delimited) padded() bool {
	return !slices.ContainsFunc(d.rows, func(r row) bool { return len(r.fields) >= d.width })
}

// checkComment refuses a comment that may as well be an edge from a name like
// #golang, unless the user has said what a comment is.
func (d *delimited) checkComment(s *splitter) error {
	if d.integers || d.reading.Comments != "" || !mayBeName(s.raw) {
		return nil
	}
	fields := d.split(string(s.raw))
	if len(fields) != d.width || d.header != nil && slices.Equal(fields[1:], d.header[1:]) {
		return nil
	}
	return commentOrEdge(d.place(s.firstLine), s.raw)
}
