package text

import (
	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// jsonMarkers finds the fields that can mark a row of JSON as deleted.
type jsonMarkers struct {
	names edges.MarkerNames
	// marked holds the markers of the row that is being read, and path the name of one of its fields.
	marked []markerField
	path   []byte
	// lastFields holds the fields of the row before, but for the first fieldsSeen, which are this row's.
	lastFields []knownField
	fieldsSeen int
}

type knownField struct {
	name     string
	isMarker bool
}

type markerField struct {
	name  string
	value []byte
}

// of returns the markers of a row. They last until the next call.
func (j *jsonMarkers) of(row *fastjson.Value) []markerField {
	j.marked, j.path, j.fieldsSeen = j.marked[:0], j.path[:0], 0
	j.find(row)
	return j.marked
}

// isOrdinary reports whether a field of the row itself is no marker, and holds none. It is
// quick for a row with the same fields as the row before.
func (j *jsonMarkers) isOrdinary(key []byte, field *fastjson.Value) bool {
	at := j.fieldsSeen
	if j.fieldsSeen++; at == len(j.lastFields) {
		j.lastFields = append(j.lastFields, knownField{})
	}
	last := &j.lastFields[at]
	if last.name != string(key) {
		*last = knownField{string(key), j.names.Has(string(key))}
	}
	return !last.isMarker && field.GetObject() == nil
}

// find looks at all the fields of an object, as any row may be the first with a marker.
func (j *jsonMarkers) find(object *fastjson.Value) {
	within := len(j.path)
	object.GetObject().Visit(func(key []byte, field *fastjson.Value) {
		if within == 0 && j.isOrdinary(key, field) {
			return
		}
		j.path = append(j.path[:within], key...)
		switch kind := field.Type(); {
		case kind == fastjson.TypeObject:
			j.path = append(j.path, '.')
			j.find(field)
		case kind == fastjson.TypeArray, kind == fastjson.TypeNull, !j.names.Has(string(j.path)):
		case kind == fastjson.TypeString:
			j.marked = append(j.marked, markerField{string(j.path), field.GetStringBytes()})
		default:
			j.marked = append(j.marked, markerField{string(j.path), field.MarshalTo(nil)})
		}
	})
}
