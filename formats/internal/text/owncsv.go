package text

// This file reads back the CSV that cliqueflow writes.
//
// CSV has no types, and nothing in a cell says whether the apostrophe of '@ann keeps a
// spreadsheet from running it, or is part of the name. So the header says who wrote the
// file, in a way that makes no difference to any other reader: of its first two names
// exactly one is in quotes, which no other program does. In such a file nothing is
// guessed, and a cell in quotes is text.

import (
	"bytes"
	"context"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// The formats of a file for which IsOwnCSV holds. Neither is ever guessed.
var (
	OwnCSV      = Format{Read: readOwnEdges}
	OwnVertices = Format{Read: readOwnVertices}
)

// ownStarts holds the first two columns of each output that has a column of ids.
var ownStarts = [][2]string{{"src", "dst"}, {"vertex", "cliques"}, {"clique_id", "size"}, {"k", "community"}}

// IsOwnStart reports whether an output with these first columns has a column of ids.
func IsOwnStart(first, second string) bool {
	return slices.Contains(ownStarts, [2]string{first, second})
}

// OwnHeaderStart returns the first two names of a header that IsOwnCSV knows.
// isGuarded says that formulas get an apostrophe.
func OwnHeaderStart(first, second string, isGuarded bool) string {
	if isGuarded {
		return `"` + first + `",` + second
	}
	return first + `,"` + second + `"`
}

// ownStart looks at the start of a line.
func ownStart(line []byte) (isOwn, isGuarded bool) {
	for _, names := range ownStarts {
		for _, isGuarded := range []bool{true, false} {
			rest, found := bytes.CutPrefix(line, []byte(OwnHeaderStart(names[0], names[1], isGuarded)))
			if found && (len(rest) == 0 || strings.IndexByte(",\r\n", rest[0]) >= 0) {
				return true, isGuarded
			}
		}
	}
	return false, false
}

// IsOwnCSV reports whether cliqueflow wrote the file, and no option asks for another reading.
func (f *File) IsOwnCSV() bool {
	isOwn, _ := ownStart(f.sample)
	return isOwn && f.reading.Header != "no" && (f.reading.Delimiter == "" || f.reading.Delimiter == ",")
}

// ownCSV reads one such file.
type ownCSV struct {
	dialect   splitter
	file      *File
	header    []string
	isGuarded bool
	// body is the sample below the header.
	body []byte
}

func openOwnCSV(f *File) *ownCSV {
	o := &ownCSV{dialect: splitter{delimiter: ','}, file: f}
	if f.reading.Comments != "" {
		o.dialect.comments = commentMarks(f.reading)
	}
	_, o.isGuarded = ownStart(f.sample)
	if o.isGuarded {
		f.reading.NoteGuarded()
	}
	s := o.dialect.over(f.sample, 1)
	s.next()
	for _, name := range s.fields {
		o.header = append(o.header, string(o.unguarded(name)))
	}
	o.body = f.sample[s.at:]
	f.chunks.skip(s.at)
	f.reading.Input.Header = new(true)
	return o
}

func (o *ownCSV) unguarded(cell []byte) []byte {
	if o.isGuarded && len(cell) > 1 && cell[0] == '\'' && edges.IsFormula(string(cell[1:])) {
		return cell[1:]
	}
	return cell
}

func readOwnEdges(ctx context.Context, f *File) error {
	o := openOwnCSV(f)
	layout, err := f.reading.Choose(o.header, func(column int) ([]edges.Vector, error) {
		return o.split(chunk{o.body, 2}, []int{column}).Vectors, nil
	})
	if err != nil {
		return err
	}
	return o.read(ctx, layout)
}

func readOwnVertices(ctx context.Context, f *File) error {
	r, o := f.reading, openOwnCSV(f)
	column := slices.Index(o.header, edges.VertexColumn)
	if column < 0 {
		return edges.Errorf(r.Name, "this is a list of edges, and has no column of vertices")
	}
	emit := r.Emit
	r.Emit = func(batch arrow.Record) error {
		schema := arrow.NewSchema([]arrow.Field{{Name: edges.VertexColumn, Type: batch.Column(0).DataType()}}, nil)
		return emit(array.NewRecord(schema, batch.Columns()[:1], batch.NumRows()))
	}
	return o.read(ctx, edges.SingleColumn(column, r.Options))
}

func (o *ownCSV) read(ctx context.Context, layout *edges.Layout) error {
	o.file.chunks.boundary = o.dialect.wholeRecords
	return o.file.reading.Parallel(ctx, func(start func(edges.Task) error) error {
		return o.file.chunks.each(func(text chunk) error {
			return start(func(send func(edges.Batch) error) error { return send(layout.Assemble(o.split(text, layout.Columns))) })
		})
	})
}

// split returns some columns of the rows of a chunk.
func (o *ownCSV) split(text chunk, columns []int) edges.Rows {
	var lines []int
	place := o.file.chunks.place
	rows := edges.Rows{Place: func(row int) string { return place(lines[row]) }}
	for range columns {
		rows.Vectors = append(rows.Vectors, edges.Vector{Kind: edges.Untyped})
	}
	for s := o.dialect.over(text.data, text.line); s.next(); {
		switch {
		case s.comment:
		case s.err != nil:
			rows.Bad = append(rows.Bad, edges.BadRow{Row: len(lines), Err: &edges.Error{Place: place(s.firstLine), Err: s.fault()}})
		case s.filled() > len(o.header) || len(s.fields) < len(o.header):
			err := edges.Errorf(place(s.firstLine), "expected %d columns, found %d (%s)", len(o.header), len(s.fields), edges.Quote(s.raw))
			rows.Bad = append(rows.Bad, edges.BadRow{Row: len(lines), Err: err})
		case o.isHeader(&s):
			if _, isGuarded := ownStart(s.raw); isGuarded != o.isGuarded {
				err := edges.Errorf(place(s.firstLine), "here begins a file that was written in another way; give each file as an input of its own")
				rows.Bad = append(rows.Bad, edges.LostRow(len(lines), err))
			}
		default:
			for i, column := range columns {
				if cell := o.unguarded(s.fields[column]); slices.Contains(s.inQuotes, column) {
					rows.Vectors[i].AddName(cell)
				} else {
					rows.Vectors[i].AddBytes(cell)
				}
			}
			lines = append(lines, s.firstLine)
		}
	}
	return rows
}

// isHeader knows the header of a further file, where files were joined end to end.
// An edge from src to dst has both names in quotes.
func (o *ownCSV) isHeader(s *splitter) bool {
	return string(s.fields[0]) == o.header[0] && string(s.fields[1]) == o.header[1] && !bytes.HasPrefix(s.raw, []byte(`"src","dst"`))
}
