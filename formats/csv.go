package formats

import (
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	textformat "github.com/cliqueflow/cliqueflow/formats/internal/text"
)

// csvEncoder writes RFC 4180 with a header. A list is one cell that holds a
// JSON array, so that any name may be a member.
type csvEncoder struct {
	WriteOptions
	guarded sync.Once
}

func newCSVWriter(to io.Writer, schema *arrow.Schema, options WriteOptions) (Writer, error) {
	e := &csvEncoder{WriteOptions: options}
	var header []byte
	fields := schema.Fields()
	if hasTextToReadBack(fields) {
		header = append(header, textformat.OwnHeaderStart(fields[0].Name, fields[1].Name, !options.RawCSV)+","...)
		fields = fields[2:]
	}
	for _, field := range fields {
		header = append(e.appendCell(header, field.Name), ',')
	}
	header[len(header)-1] = '\n'
	_, err := to.Write(header)
	return &lineWriter{to: to, encode: e.appendRows, style: e.style()}, err
}

// hasTextToReadBack reports whether the rows are edges with any text, or have a column of
// vertices that are text. Only then need the header say how text was written.
func hasTextToReadBack(fields []arrow.Field) bool {
	if len(fields) < 2 || !textformat.IsOwnStart(fields[0].Name, fields[1].Name) {
		return false
	}
	return slices.ContainsFunc(fields, func(f arrow.Field) bool {
		return f.Type.ID() == arrow.STRING && (fields[0].Name == Src || f.Name == Vertex)
	})
}

func (e *csvEncoder) appendRows(text []byte, batch arrow.Record) []byte {
	cells := make([]appender, batch.NumCols())
	for i, column := range batch.Columns() {
		switch a := column.(type) {
		case *array.String:
			appendText := e.appendCell
			if slices.Contains([]string{Src, Dst, Vertex}, batch.ColumnName(i)) {
				appendText = e.appendID
			}
			cells[i] = func(text []byte, row int) []byte { return appendText(text, a.Value(row)) }
		case *array.List:
			var list []byte
			appendList := jsonValues(a)
			cells[i] = func(text []byte, row int) []byte {
				list = appendList(list[:0], row)
				return appendQuoted(text, list)
			}
		default:
			cells[i] = jsonValues(a)
		}
	}
	for row := range int(batch.NumRows()) {
		for _, cell := range cells {
			text = append(cell(text, row), ',')
		}
		text[len(text)-1] = '\n'
	}
	return text
}

// appendID puts quotes around an id that could pass for a number, for no value or for the header.
func (e *csvEncoder) appendID(text []byte, id string) []byte {
	mayBeNumber := id != "" && (id[0] == '-' || id[0]-'0' <= 9)
	return e.appendText(text, id, mayBeNumber || edges.MeansNull(id) || id == Src || id == Dst)
}

func (e *csvEncoder) appendCell(text []byte, value string) []byte {
	return e.appendText(text, value, false)
}

func (e *csvEncoder) appendText(text []byte, value string, needsQuotes bool) []byte {
	if !e.RawCSV && edges.IsFormula(value) {
		if e.Guarded != nil {
			e.guarded.Do(func() { e.Guarded(strings.Clone(value)) })
		}
		value = "'" + value
	}
	// Readers trim what is not quoted, and take # and % for comments.
	if needsQuotes || strings.ContainsAny(value, "\",;|\t\r\n #%\u00a0\ufeff") {
		return appendQuoted(text, value)
	}
	return append(text, value...)
}

func appendQuoted[T string | []byte](text []byte, value T) []byte {
	return append(appendDoublingQuotes(append(text, '"'), value), '"')
}

func appendDoublingQuotes[T string | []byte](text []byte, value T) []byte {
	for i := range len(value) {
		if text = append(text, value[i]); value[i] == '"' {
			text = append(text, '"')
		}
	}
	return text
}
