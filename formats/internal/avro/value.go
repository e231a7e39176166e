package avro

// This file turns one Avro value into a JSON value, so that a message means the same in both.

import (
	"fmt"

	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	textformat "github.com/cliqueflow/cliqueflow/formats/internal/text"
)

// ValueReader can be used again and again. The zero value is ready.
type ValueReader struct {
	cursor
	arena   *fastjson.Arena
	spelled edges.Vector
	// room is how many more values it may make.
	room int
}

// Read decodes data that holds exactly one value. A union gives the value of its branch.
func (r *ValueReader) Read(schema *Schema, data []byte, arena *fastjson.Arena) (*fastjson.Value, error) {
	if schema.kind == raw && !schema.isFixed { // A registry's serializer gives such bytes no length.
		return textformat.NewJSONString(arena, data), nil
	}
	r.cursor, r.arena = cursor{rest: data}, arena
	r.room = 1<<12 + 8*len(data) // Records and nulls take no bytes, so a little data could make any number.
	value := r.value(schema, 0)
	if len(r.rest) > 0 {
		r.fail(fmt.Errorf("%d bytes follow the value", len(r.rest)))
	}
	return value, r.err
}

func (r *ValueReader) value(s *Schema, depth int) *fastjson.Value {
	r.room--
	if depth > mostDepth || r.room < 0 {
		r.fail(errTooDeep)
	}
	if r.err != nil {
		return r.arena.NewNull()
	}
	switch s = r.resolve(s); s.kind {
	case null:
		return r.arena.NewNull()
	case integer:
		return r.arena.NewNumberInt(int(r.long()))
	case text:
		return textformat.NewJSONString(r.arena, r.bytes(s))
	case raw:
		r.spelled.Bytes = edges.AppendEscaped(r.spelled.Bytes[:0], r.bytes(s))
		return textformat.NewJSONString(r.arena, r.spelled.Bytes)
	case boolean:
		if r.boolean() {
			return r.arena.NewTrue()
		}
		return r.arena.NewFalse()
	case record:
		object := r.arena.NewObject()
		for _, f := range s.fields {
			object.Set(f.name, r.value(f.Schema, depth+1))
		}
		return object
	case array:
		list, length := r.arena.NewArray(), 0
		r.eachElement(func() {
			list.SetArrayItem(length, r.value(s.element, depth+1))
			length++
		})
		return list
	case stringMap:
		object := r.arena.NewObject()
		r.eachElement(func() {
			name := string(r.take(r.long()))
			object.Set(name, r.value(s.element, depth+1))
		})
		return object
	default:
		return r.spelledValue(s)
	}
}

func (r *ValueReader) spelledValue(s *Schema) *fastjson.Value {
	r.spelled = edges.Vector{Kind: edges.Text, Bytes: r.spelled.Bytes[:0], Offsets: r.spelled.Offsets[:0]}
	r.addAsText(s, &r.spelled)
	switch {
	case r.err != nil:
		return r.arena.NewNull()
	case s.kind == decimal, s.kind == scaledDecimal:
		return r.arena.NewNumberString(edges.ShortestDecimal(r.spelled.At(0)))
	case s.kind == float, s.kind == double:
		return r.arena.NewNumberString(string(r.spelled.At(0)))
	default:
		return textformat.NewJSONString(r.arena, r.spelled.At(0))
	}
}
