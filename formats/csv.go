package formats

import (
	"io"
	"strings"
	"sync"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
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
	for _, field := range schema.Fields() {
		header = append(e.appendCell(header, field.Name), ',')
	}
	header[len(header)-1] = '\n'
	_, err := to.Write(header)
	return &lineWriter{to: to, encode: e.appendRows, style: e.style()}, err
}

func (e *csvEncoder) appendRows(text []byte, batch arrow.Record) []byte {
	cells := make([]appender, batch.NumCols())
	for i, column := range batch.Columns() {
		switch a := column.(type) {
		case *array.String:
			cells[i] = func(text []byte, row int) []byte { return e.appendCell(text, a.Value(row)) }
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

func (e *csvEncoder) appendCell(text []byte, value string) []byte {
	if !e.RawCSV && isFormula(value) {
		if e.Guarded != nil {
			e.guarded.Do(func() { e.Guarded(strings.Clone(value)) })
		}
		value = "'" + value
	}
	// Readers trim what is not quoted, and take # and % for comments.
	if strings.ContainsAny(value, "\",;|\t\r\n #%\u00a0\ufeff") {
		return appendQuoted(text, value)
	}
	return append(text, value...)
}

// isFormula reports whether a spreadsheet might evaluate a cell. It looks past
// apostrophes, so that taking one off always gives the text back.
func isFormula(value string) bool {
	rest := strings.TrimLeft(value, "' ")
	if rest == "" || !strings.ContainsRune("=+-@\t\r\n", rune(rest[0])) {
		return false
	}
	_, isInt := edges.ParseInt([]byte(value))
	return !isInt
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
