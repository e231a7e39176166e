package formats

import (
	"fmt"
	"strconv"
	"unicode"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
)

// appender appends the text of one row.
type appender func(text []byte, row int) []byte

// JSONRows returns a function that appends a row of a batch as a JSON object.
func JSONRows(batch arrow.Record) func(text []byte, row int) []byte {
	names, values := make([][]byte, batch.NumCols()), make([]appender, batch.NumCols())
	for i, column := range batch.Columns() {
		names[i] = jsonName(i, batch.ColumnName(i))
		values[i] = jsonValues(column)
		if batch.Schema().Field(i).Metadata.FindKey(Digits) >= 0 {
			values[i] = func(text []byte, row int) []byte { return append(text, column.ValueStr(row)...) }
		}
	}
	return func(text []byte, row int) []byte {
		for i, value := range values {
			text = value(append(text, names[i]...), row)
		}
		return append(text, '}')
	}
}

// jsonName returns what stands before the value of a column.
func jsonName(column int, name string) []byte {
	return append(appendJSONString([]byte{"{,"[min(column, 1)]}, name), ':')
}

func appendJSONLines(text []byte, batch arrow.Record) []byte {
	object := JSONRows(batch)
	for row := range int(batch.NumRows()) {
		text = append(object(text, row), '\n')
	}
	return text
}

func jsonValues(column arrow.Array) appender {
	switch a := column.(type) {
	case *array.Int32:
		return func(text []byte, row int) []byte { return strconv.AppendInt(text, int64(a.Value(row)), 10) }
	case *array.Int64:
		return func(text []byte, row int) []byte { return strconv.AppendInt(text, a.Value(row), 10) }
	case *array.Float64:
		return func(text []byte, row int) []byte { return strconv.AppendFloat(text, a.Value(row), 'f', -1, 64) }
	case *array.List:
		element := jsonValues(a.ListValues())
		return func(text []byte, row int) []byte {
			from, to := a.ValueOffsets(row)
			text = append(text, '[')
			for i := from; i < to; i++ {
				if i > from {
					text = append(text, ',')
				}
				text = element(text, int(i))
			}
			return append(text, ']')
		}
	default:
		return func(text []byte, row int) []byte { return appendJSONString(text, a.ValueStr(row)) }
	}
}

// appendJSONString escapes more than JSON requires: no control code is left
// for a terminal to act on.
func appendJSONString(text []byte, value string) []byte {
	text = append(text, '"')
	done := 0
	for at, r := range value {
		if r >= ' ' && r < 0x7f && r != '"' && r != '\\' {
			continue
		}
		switch {
		case r == '"' || r == '\\':
			text, done = append(append(text, value[done:at]...), '\\'), at
		case unicode.IsControl(r) || r == '\u2028' || r == '\u2029' || unicode.Is(unicode.Bidi_Control, r):
			text, done = fmt.Appendf(append(text, value[done:at]...), `\u%04x`, r), at+len(string(r))
		}
	}
	return append(append(text, value[done:]...), '"')
}
