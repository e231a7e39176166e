package text

import (
	"bytes"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// parseIntegers is the fast way through the commonest chunk by far: lines of
// nothing but plain integers with single delimiters. It gives up on any other.
func (d *delimited) parseIntegers(text chunk) (edges.Rows, bool) {
	if !d.integers || d.reading.TextIDs || len(d.layout.Columns) != 2 {
		return edges.Rows{}, false
	}
	lines := bytes.Count(text.data, []byte("\n"))
	src, dst := make([]int64, 0, lines), make([]int64, 0, lines)
	values, column := make([]int64, d.width), 0
	data, other := text.data, d.delimiter
	if other == ' ' {
		other = '\t'
	}
	for at := 0; at < len(data); at++ {
		start := at
		var n int64
		for ; at < len(data) && data[at]-'0' <= 9; at++ {
			n = 10*n + int64(data[at]-'0')
		}
		if digits := at - start; at == len(data) || digits == 0 || digits > 18 || digits > 1 && data[start] == '0' {
			return edges.Rows{}, false
		}
		values[column] = n
		if column++; column < len(values) {
			if data[at] != d.delimiter && data[at] != other {
				return edges.Rows{}, false
			}
			continue
		}
		if data[at] == '\r' && at+1 < len(data) {
			at++
		}
		if data[at] != '\n' {
			return edges.Rows{}, false
		}
		src, dst, column = append(src, values[d.layout.Columns[0]]), append(dst, values[d.layout.Columns[1]]), 0
	}
	place := func(row int) string { return d.place(text.line + row) }
	return edges.Rows{Vectors: []edges.Vector{{Ints: src}, {Ints: dst}}, Place: place}, column == 0
}
