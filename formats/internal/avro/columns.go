package avro

// This file sees the records of a container file as the rows of a table.

import (
	"slices"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// mostColumns keeps named types that hold one another from making countless columns.
const mostColumns = 1 << 14

// column is a field that is no record, or a record with the columns within it.
type column struct {
	name   string
	schema *Schema
	// inner is nil unless it is a record.
	inner []*column
	// values is nil unless the column is being read.
	values *edges.Vector
}

// table holds the columns of a file.
type table struct {
	root *column
	// leaves are those that are no records.
	leaves []*column
}

func newTable(schema *Schema) *table {
	t := new(table)
	t.root = t.add("", schema, nil)
	return t
}

// add takes the records that the field is within.
func (t *table) add(name string, schema *Schema, around []*Schema) *column {
	c := &column{name: name, schema: schema}
	own := schema.soleType()
	if own == nil || own.kind != record || len(own.fields) == 0 || slices.Contains(around, own) || len(t.leaves) > mostColumns {
		t.leaves = append(t.leaves, c)
		return c
	}
	if name != "" {
		name += "."
	}
	for _, f := range own.fields {
		c.inner = append(c.inner, t.add(name+f.name, f.Schema, append(around, own)))
	}
	return c
}

func (t *table) names() (names []string) {
	for _, leaf := range t.leaves {
		names = append(names, leaf.name)
	}
	return names
}

// hasChangeEvents knows Debezium's envelope.
func (t *table) hasChangeEvents() bool {
	has := func(name string) bool {
		return slices.ContainsFunc(t.root.inner, func(c *column) bool { return c.name == name && (c.inner != nil || name == "op") })
	}
	return has("op") && has("before") && has("after")
}

// types returns those that a value can have, besides null.
func (s *Schema) types() []*Schema {
	if s.kind != union {
		return []*Schema{s}
	}
	return slices.DeleteFunc(slices.Clone(s.branches), func(branch *Schema) bool { return branch.kind == null })
}

// soleType returns nil if a value can have several types besides null.
func (s *Schema) soleType() *Schema {
	if types := s.types(); len(types) == 1 {
		return types[0]
	}
	return nil
}

// vectorKind returns false if the column holds lists, maps or records.
func (c *column) vectorKind() (_ edges.Kind, isScalar bool) {
	var kinds []edges.Kind
	for _, s := range c.schema.types() {
		switch s.kind {
		case record, array, stringMap:
			return 0, false
		case integer:
			kinds = append(kinds, edges.Int)
		case float:
			kinds = append(kinds, edges.Float32)
		case double:
			kinds = append(kinds, edges.Float)
		case decimal, scaledDecimal:
			kinds = append(kinds, edges.Decimal)
		case raw:
			kinds = append(kinds, edges.Binary)
		default:
			kinds = append(kinds, edges.Text)
		}
	}
	if kinds = slices.Compact(kinds); len(kinds) == 1 {
		return kinds[0], true
	}
	return edges.Untyped, true // Numbers and names are mixed, as they may be in text.
}

// keyType returns the type that the column has as a key.
func (c *column) keyType() string {
	switch s := c.schema.soleType(); {
	case s == nil:
		return edges.StringKey
	case s.kind == integer && s.isShort:
		return edges.IntegerKey
	case s.kind == integer:
		return edges.LongKey
	case s.kind == date:
		return edges.DateKey
	case s.kind == timestamp && !s.isLocal:
		return edges.TimestampKey
	case s.kind == boolean:
		return edges.BooleanKey
	default:
		return edges.StringKey
	}
}

// read adds the next value to the columns that are being read.
func (c *column) read(from *cursor) {
	if c.inner == nil && c.values == nil {
		from.skip(c.schema, 0)
		return
	}
	switch s := from.resolve(c.schema); {
	case s.kind == null:
		c.addNull()
	case c.inner != nil:
		for _, inner := range c.inner {
			inner.read(from)
		}
	case c.values.Kind == edges.Int:
		c.values.Ints = append(c.values.Ints, from.long())
	case c.values.Kind == edges.Float, c.values.Kind == edges.Float32:
		c.values.Floats = append(c.values.Floats, from.float(s))
	case c.values.Kind == edges.Untyped && s.kind == text:
		c.values.AddQuoted(from.bytes(s))
	default:
		from.addAsText(s, c.values)
	}
}

func (c *column) addNull() {
	if c.values != nil {
		c.values.AddNull()
	}
	for _, inner := range c.inner {
		inner.addNull()
	}
}
