// Package avro reads Avro: single values, as a topic has them, and container files.
//
// A library parses the schemas. The values are decoded here, as the library would
// make a map of each record, which is slow and loses the order of the fields.
package avro

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	library "github.com/twmb/avro"
)

// kind says how a value is encoded, and what it means.
type kind uint8

const (
	null kind = iota
	boolean
	integer
	float
	double
	date
	timestamp
	text
	enum
	// The next three have a size if they are fixed.
	raw
	uuidBytes
	decimal
	// scaledDecimal is Debezium's record of a scale and the bytes of a decimal.
	scaledDecimal
	// The kinds from here on hold other values.
	union
	record
	array
	stringMap
)

// Schema is the type of a value, as its writer gave it.
type Schema struct {
	kind     kind
	fields   []field
	branches []*Schema
	// element is the type of an array's items, or of a map's values.
	element *Schema
	symbols []string
	isFixed bool
	size    int
	scale   int
	tick    time.Duration
	// isLocal marks a timestamp that has no zone, and isShort an integer of 32 bits.
	isLocal, isShort bool
}

type field struct {
	name string
	*Schema
}

// Parse takes the texts of some schemas, and returns the last. Each may use the
// named types of those before it.
func Parse(texts ...string) (schema *Schema, err error) {
	var parser library.SchemaCache
	named := namedTypes{}
	for _, text := range texts {
		parsed, err := parser.Parse(withoutDefaults(text), library.WithLaxNames(nil))
		if err != nil {
			return nil, err
		}
		if schema, err = named.compile(parsed.Root(), ""); err != nil {
			return nil, err
		}
	}
	return schema, nil
}

// withoutDefaults takes away the default values of fields. They have no bearing on what
// was written, and many writers allow ones that the library would refuse.
func withoutDefaults(schema string) string {
	var tree any
	decoder := json.NewDecoder(bytes.NewReader([]byte(schema)))
	decoder.UseNumber()
	if decoder.Decode(&tree) != nil {
		return schema // The library says what is wrong.
	}
	dropDefaults(tree)
	cleaned, _ := json.Marshal(tree) // It came from JSON.
	return string(cleaned)
}

func dropDefaults(tree any) {
	switch node := tree.(type) {
	case map[string]any:
		delete(node, "default")
		for _, child := range node {
			dropDefaults(child)
		}
	case []any:
		for _, child := range node {
			dropDefaults(child)
		}
	}
}

// namedTypes holds the records, enums and fixed types by their full names.
type namedTypes map[string]*Schema

var (
	primitives = map[string]kind{
		"null": null, "boolean": boolean, "int": integer, "long": integer, "float": float, "double": double, "string": text, "bytes": raw,
	}
	ticks = map[string]time.Duration{"timestamp-millis": time.Millisecond, "timestamp-micros": time.Microsecond, "timestamp-nanos": time.Nanosecond}
)

func fullName(namespace, name string) string {
	if namespace == "" || strings.Contains(name, ".") {
		return name
	}
	return namespace + "." + name
}

// compile takes the namespace of the record that the node is in.
func (named namedTypes) compile(node *library.SchemaNode, namespace string) (s *Schema, err error) {
	s = new(Schema)
	if slices.Contains([]string{"record", "error", "enum", "fixed"}, node.Type) {
		named[fullName(node.Namespace, node.Name)] = s // A record may hold its own type.
	}
	switch primitive, isPrimitive := primitives[node.Type]; {
	case isPrimitive:
		s.kind, s.isShort = primitive, node.Type == "int"
		s.takeLogicalType(node)
	case node.Type == "fixed":
		s.kind, s.isFixed, s.size = raw, true, node.Size
		s.takeLogicalType(node)
	case node.Type == "enum":
		s.kind, s.symbols = enum, node.Symbols
	case node.Type == "array":
		s.kind = array
		s.element, err = named.compile(node.Items, namespace)
	case node.Type == "map":
		s.kind = stringMap
		s.element, err = named.compile(node.Values, namespace)
	case node.Type == "union":
		err = named.compileUnion(s, node, namespace)
	case node.Type == "record", node.Type == "error":
		err = named.compileRecord(s, node)
	default:
		return named.find(namespace, node.Type)
	}
	return s, err
}

func (named namedTypes) find(namespace, name string) (*Schema, error) {
	for _, candidate := range []string{fullName(namespace, name), name} {
		if s := named[candidate]; s != nil {
			return s, nil
		}
	}
	return nil, fmt.Errorf("the type %q is not defined", name)
}

func (named namedTypes) compileUnion(s *Schema, node *library.SchemaNode, namespace string) error {
	s.kind = union
	for i := range node.Branches {
		branch, err := named.compile(&node.Branches[i], namespace)
		if err != nil {
			return err
		}
		s.branches = append(s.branches, branch)
	}
	return nil
}

func (named namedTypes) compileRecord(s *Schema, node *library.SchemaNode) error {
	s.kind = record
	for i := range node.Fields {
		schema, err := named.compile(&node.Fields[i].Type, node.Namespace)
		if err != nil {
			return err
		}
		s.fields = append(s.fields, field{node.Fields[i].Name, schema})
	}
	hasScaleAndValue := len(s.fields) == 2 && s.fields[0].kind == integer && s.fields[1].kind == raw && !s.fields[1].isFixed
	if hasScaleAndValue && fullName(node.Namespace, node.Name) == "io.debezium.data.VariableScaleDecimal" {
		s.kind = scaledDecimal
	}
	return nil
}

// takeLogicalType passes over one that is unknown or does not fit, as the specification asks.
func (s *Schema) takeLogicalType(node *library.SchemaNode) {
	logical, isLocal := strings.CutPrefix(node.LogicalType, "local-")
	switch {
	case node.Type == "int" && logical == "date":
		s.kind = date
	case node.Type == "long" && ticks[logical] != 0:
		s.kind, s.tick, s.isLocal = timestamp, ticks[logical], isLocal
	case s.kind == raw && logical == "decimal":
		s.kind, s.scale = decimal, node.Scale
	case s.size == 16 && logical == "uuid":
		s.kind = uuidBytes
	}
}
