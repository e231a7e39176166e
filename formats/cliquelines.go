package formats

// This file writes packed cliques as JSON Lines or CSV. The text is the same as for an Arrow batch.

import (
	"strconv"
	"sync"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/formats/packed"
)

// lineStyle is how a format writes the parts of a line.
type lineStyle struct {
	// before returns what stands before the value of a column, and end what follows the last.
	before func(column int) []byte
	end    string
	// quote stands around a clique_id, and listQuote around a list.
	quote, listQuote string
	// appendText appends a key, appendID an id, and appendMember one within a list.
	appendText, appendID, appendMember func(text []byte, value string) []byte
}

func jsonStyle(schema *arrow.Schema) lineStyle {
	return lineStyle{
		before: func(column int) []byte { return jsonName(column, schema.Field(column).Name) },
		end:    "}\n", quote: `"`, appendText: appendJSONString, appendID: appendJSONString, appendMember: appendJSONString,
	}
}

func (e *csvEncoder) style() lineStyle {
	return lineStyle{
		before: func(column int) []byte { return []byte(",")[:min(column, 1)] },
		end:    "\n", listQuote: `"`, appendText: e.appendCell, appendID: e.appendID,
		appendMember: func(text []byte, value string) []byte {
			var room [64]byte
			return appendDoublingQuotes(text, appendJSONString(room[:0], value))
		},
	}
}

var sparePieces = sync.Pool{New: func() any { return new(packed.Pieces) }}

func (s lineStyle) appendCliques(text []byte, batch *packed.Cliques) []byte {
	pieces := sparePieces.Get().(*packed.Pieces) //nolint:forcetypeassert // the pool has nothing else
	defer sparePieces.Put(pieces)
	if batch.IsLong {
		return s.appendLong(text, batch, pieces)
	}
	return s.appendWide(text, batch, pieces)
}

func (s lineStyle) appendWide(text []byte, batch *packed.Cliques, members *packed.Pieces) []byte {
	renderIDs(members, batch, s.appendMember, ",")
	beforeSize, beforeMembers := s.before(0), append(s.before(1), s.listQuote+"["...)
	afterMembers := []byte(s.listQuote)
	var afterID []byte
	if len(batch.CliqueIDs) > 0 {
		afterMembers = append(append(afterMembers, s.before(2)...), s.quote...)
		afterID = s.appendKeys([]byte(s.quote), batch, 3)
	} else {
		afterMembers = s.appendKeys(afterMembers, batch, 2)
	}
	places := batch.Places()
	for clique, size := range batch.Sizes {
		text = strconv.AppendInt(append(text, beforeSize...), int64(size), 10)
		text = members.Append(append(text, beforeMembers...), places[:size])
		text[len(text)-1] = ']' // It takes the place of the last comma.
		text, places = append(text, afterMembers...), places[size:]
		if afterID != nil {
			text = append(append(text, batch.CliqueID(clique)...), afterID...)
		}
	}
	return text
}

func (s lineStyle) appendLong(text []byte, batch *packed.Cliques, endings *packed.Pieces) []byte {
	renderIDs(endings, batch, s.appendID, string(s.appendKeys(nil, batch, 3)))
	beforeID, beforeSize, beforeVertex := append(s.before(0), s.quote...), append([]byte(s.quote), s.before(1)...), s.before(2)
	places := batch.Places()
	var start []byte
	for clique, size := range batch.Sizes {
		start = append(append(start[:0], beforeID...), batch.CliqueID(clique)...)
		start = strconv.AppendInt(append(start, beforeSize...), int64(size), 10)
		start = append(start, beforeVertex...)
		for _, place := range places[:size] {
			text = append(append(text, start...), endings.At(place)...)
		}
		places = places[size:]
	}
	return text
}

// appendKeys appends the rest of a line, from the column of the first key on.
func (s lineStyle) appendKeys(text []byte, batch *packed.Cliques, first int) []byte {
	for i, key := range batch.Keys {
		text = s.appendText(append(text, s.before(first+i)...), key)
	}
	return append(text, s.end...)
}

// renderIDs makes a piece of the id of each vertex, and of what follows it.
func renderIDs(pieces *packed.Pieces, batch *packed.Cliques, appendText func([]byte, string) []byte, after string) {
	switch ids := batch.IDs.(type) {
	case *array.Int64:
		pieces.Render(batch.Vertices, func(text []byte, v uint32) []byte {
			return append(strconv.AppendInt(text, ids.Value(int(v)), 10), after...)
		})
	case *array.LargeString:
		pieces.Render(batch.Vertices, func(text []byte, v uint32) []byte {
			return append(appendText(text, ids.Value(int(v))), after...)
		})
	}
}
