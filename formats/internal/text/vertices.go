package text

import (
	"bytes"
	"context"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

var vertexHeaders = []string{"id", "vertex", "node", "name", "vertex_id", "node_id"}

// Vertices is a list of vertices. It is never guessed, so it has no Judge.
var Vertices = Format{Read: readVertices}

// readVertices reads an id from each line. Under a header with a usual name,
// such as that of Gephi's nodes table, the lines may have further columns.
func readVertices(ctx context.Context, f *File) (err error) {
	r, c, sample := f.reading, f.chunks, f.sample
	d := &delimited{reading: r, place: c.place}
	d.splitter, d.width = fileSplitter(0, commentMarks(r)), 1
	d.delimiter, _ = chooseDelimiter(sample, d.comments)
	records, _ := sampleRows(d.splitter, sample)
	column := -1
	if len(records) > 0 {
		for _, name := range vertexHeaders {
			if column = edges.Named(records[0].fields, name); column >= 0 {
				break
			}
		}
	}
	if column < 0 && len(records) > 1 && len(records[0].fields) == 1 {
		if guess.NamesVertices(records[0].fields[0], fieldsOf(records[1:])) {
			column = 0
		}
	}
	if r.Input.Header = new(column >= 0); column >= 0 {
		d.header, d.width, d.repeated = records[0].fields, len(records[0].fields), records[0].fields
		c.skip(records[0].end)
		records = records[1:]
	}
	if column = max(column, 0); d.width == 1 && (d.delimiter == ' ' && !numeric(records, 0) || !bytes.ContainsRune(sample, rune(d.delimiter))) {
		d.delimiter = '\t' // a name may have spaces
	}
	d.integers = numeric(records, column)
	d.layout = edges.SingleColumn(column, r.Options)
	emit := r.Emit
	r.Emit = func(batch arrow.Record) error {
		schema := arrow.NewSchema([]arrow.Field{{Name: edges.VertexColumn, Type: batch.Column(0).DataType()}}, nil)
		return emit(array.NewRecord(schema, batch.Columns()[:1], batch.NumRows()))
	}
	return d.readRows(ctx, c)
}
