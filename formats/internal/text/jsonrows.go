package text

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// JSONRows gathers the values of edges given as JSON objects or arrays.
type JSONRows struct {
	layout  *edges.Layout
	names   []string
	rows    edges.Rows
	values  []*fastjson.Value
	digits  []byte
	markers jsonMarkers
}

// ParseJSON parses one value, strictly. It lasts until the parser's next.
func ParseJSON(parser *fastjson.Parser, text []byte) (*fastjson.Value, error) {
	value, err := parser.ParseBytes(text) // limits the depth, which ValidateBytes does not
	if err == nil {
		err = fastjson.ValidateBytes(text)
	}
	switch {
	case err == nil:
		return value, nil
	case strings.Contains(err.Error(), "too big depth"):
		return nil, fmt.Errorf("the JSON is nested deeper than the limit of %d", fastjson.MaxDepth)
	default:
		return nil, fmt.Errorf("not valid JSON (%s)", edges.Quote(text))
	}
}

// NewJSONString is the arena's NewStringBytes, which would turn a control character
// into the letters of its escape.
func NewJSONString(arena *fastjson.Arena, content []byte) *fastjson.Value {
	isEscaped := func(c byte) bool { return c < ' ' || c == '"' || c == '\\' }
	if !slices.ContainsFunc(content, isEscaped) {
		return arena.NewStringBytes(content)
	}
	quoted := []byte{'"'}
	for _, c := range content {
		if isEscaped(c) {
			quoted = fmt.Appendf(quoted, `\u%04x`, c)
		} else {
			quoted = append(quoted, c)
		}
	}
	value := fastjson.MustParseBytes(append(quoted, '"'))
	value.Type() // This undoes the escapes, so that it is marshalled as any other string.
	return value
}

// FieldNames lists the fields of an object, nested ones with dots, or the
// positions of an array.
func FieldNames(value *fastjson.Value) (names []string) {
	if value.Type() == fastjson.TypeArray {
		return edges.Positions(min(len(value.GetArray()), mostFields))
	}
	value.GetObject().Visit(func(key []byte, field *fastjson.Value) {
		if field.Type() != fastjson.TypeObject {
			names = append(names, string(key))
			return
		}
		for _, name := range FieldNames(field) {
			names = append(names, string(key)+"."+name)
		}
	})
	return names
}

// NewJSONRows gathers a layout's columns, of which names has all, with room for
// some rows.
func NewJSONRows(layout *edges.Layout, names []string, rows int) *JSONRows {
	j := new(JSONRows)
	j.layout, j.names = layout.ByName(names)
	j.markers.names.Layout = j.layout
	for range j.names {
		j.rows.Vectors = append(j.rows.Vectors, edges.NewVector(edges.Decimal, rows))
	}
	return j
}

// Lookup returns the field of an object, or the element of an array by its
// position, or nil.
func Lookup(value *fastjson.Value, name string) *fastjson.Value {
	if value.Type() == fastjson.TypeArray {
		position, _ := strconv.Atoi(name) // a name finds nothing
		return value.Get(strconv.Itoa(position - 1))
	}
	if field := value.Get(name); field != nil || !strings.Contains(name, ".") {
		return field
	}
	return value.Get(strings.Split(name, ".")...)
}

// Len returns the number of rows.
func (j *JSONRows) Len() int { return j.rows.Vectors[0].Len() }

// Add adds one edge, or nothing if it returns an error.
func (j *JSONRows) Add(edge *fastjson.Value) error {
	marked := j.markers.of(edge)
	if err := j.addFields(edge); err != nil {
		if !slices.ContainsFunc(marked, func(m markerField) bool { return edges.Deletes(m.name, m.value) }) {
			return err
		}
		for i := range j.rows.Vectors { // A row that deletes need have no ends, and must not be skipped as bad.
			j.rows.Vectors[i].AddNull()
		}
	}
	for _, m := range marked {
		j.rows.AddMarker(j.Len()-1, m.name, m.value)
	}
	return nil
}

func (j *JSONRows) addFields(edge *fastjson.Value) error {
	j.values = j.values[:0]
	for i, name := range j.names {
		if j.values = append(j.values, Lookup(edge, name)); j.values[i] == nil && i < 2 {
			return fmt.Errorf("the edge has no field %s (%s)", edges.Quote(name), edges.Quote(edge.String()))
		}
	}
	return j.AddValues(j.values)
}

// AddValues is Add for the values of the layout's columns, where nil is null.
func (j *JSONRows) AddValues(values []*fastjson.Value) error {
	for i, value := range values {
		if value == nil {
			continue
		}
		switch name, kind := j.names[i], value.Type(); {
		case kind == fastjson.TypeObject, kind == fastjson.TypeArray, i < 2 && (kind == fastjson.TypeTrue || kind == fastjson.TypeFalse):
			return fmt.Errorf("field %s holds %s, which is no number or string", edges.Quote(name), edges.Quote(value.String()))
		case i < 2 && kind == fastjson.TypeNumber:
			if j.digits = value.MarshalTo(j.digits[:0]); mayBeRounded(j.digits) {
				return fmt.Errorf("field %s holds %s, which may have lost digits as a floating-point number", edges.Quote(name), edges.Quote(j.digits))
			}
		}
	}
	for i, value := range values {
		switch v := &j.rows.Vectors[i]; {
		case value == nil || value.Type() == fastjson.TypeNull:
			v.AddNull()
		case value.Type() == fastjson.TypeString:
			v.AddName(value.GetStringBytes())
		default:
			j.digits = value.MarshalTo(j.digits[:0])
			v.AddBytes(j.digits)
		}
	}
	return nil
}

func mayBeRounded(number []byte) bool {
	return slices.ContainsFunc(number, func(c byte) bool { return c > '9' || c == '.' && len(number) > 17 })
}

// Reject notes a row that is no edge.
func (j *JSONRows) Reject(err error) {
	j.rows.Bad = append(j.rows.Bad, edges.BadRow{Row: j.Len(), Err: err})
}

// Assemble makes the batch.
func (j *JSONRows) Assemble(place func(row int) string) edges.Batch {
	j.rows.Place = place
	return j.layout.Assemble(j.rows)
}
