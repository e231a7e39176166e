package messages

// This file undoes what the converters of Kafka Connect do to a key or a value.

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"strconv"

	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// withoutSchemaID takes off what a schema registry puts before JSON: a zero, and
// the id of the schema in four bytes. It leaves anything else as it is.
func withoutSchemaID(content []byte) []byte {
	if !hasWirePrefix(content) {
		return content
	}
	rest := bytes.TrimSpace(content[wirePrefix:])
	isFramed := len(rest) >= 2 && (rest[0] == '{' && rest[len(rest)-1] == '}' || rest[0] == '[' && rest[len(rest)-1] == ']')
	if !isFramed {
		return content
	}
	return rest
}

// payloadOf returns nil unless a value is the envelope of a schema and a payload.
func payloadOf(value *fastjson.Value) *fastjson.Value {
	payload := value.Get("payload")
	if payload == nil {
		return nil
	}
	isBare := value.GetObject().Len() == 1 || value.GetObject().Len() == 2 && value.Exists("schema")
	if isBare || isObject(payload) && value.Exists("schema") {
		return payload
	}
	return nil
}

// isWrappedNull reports whether a value is a tombstone in an envelope.
func isWrappedNull(value *fastjson.Value) bool {
	payload := payloadOf(value)
	return payload != nil && isNull(payload)
}

// unwrapped takes off any envelope, and spells out the decimals that its schema names.
func (d *Decoder) unwrapped(value *fastjson.Value) (*fastjson.Value, error) {
	payload := payloadOf(value)
	switch {
	case payload == nil:
		return value, nil
	case d.options.FirstRules:
		return payload, nil
	default:
		return d.withDecimals(payload, value.Get("schema"))
	}
}

// withDecimals changes the value, or returns another.
func (d *Decoder) withDecimals(value, schema *fastjson.Value) (*fastjson.Value, error) {
	switch name := string(schema.GetStringBytes("name")); {
	case name == "org.apache.kafka.connect.data.Decimal" && value.Type() == fastjson.TypeString:
		return d.decimal(value.GetStringBytes(), schema.Get("parameters", "scale"))
	case name == "io.debezium.data.VariableScaleDecimal" && isObject(value):
		return d.decimal(value.GetStringBytes("value"), value.Get("scale"))
	case !isObject(value):
		return value, nil
	}
	for _, fieldSchema := range schema.GetArray("fields") {
		name := fieldSchema.GetStringBytes("field")
		field := value.Get(string(name))
		if field == nil {
			continue
		}
		spelled, err := d.withDecimals(field, fieldSchema)
		if err != nil {
			return nil, fmt.Errorf("field %s: %w", edges.Quote(name), err)
		}
		if spelled != field {
			value.Set(string(name), spelled)
		}
	}
	return value, nil
}

// decimal reads a big-endian two's complement integer in base64, and moves its
// point to the left by the scale.
func (d *Decoder) decimal(encoded []byte, scale *fastjson.Value) (*fastjson.Value, error) {
	places, scaleErr := strconv.ParseInt(string(d.textOf(scale)), 10, 64)
	packed, err := base64.StdEncoding.AppendDecode(nil, encoded)
	vector := edges.Vector{Kind: edges.Decimal}
	if err != nil || scaleErr != nil || !vector.AddPackedDecimal(packed, places) {
		return nil, fmt.Errorf("%s is no decimal in base64, or its scale is missing or too large", edges.Quote(encoded))
	}
	return d.arena.NewNumberString(edges.ShortestDecimal(vector.At(0))), nil
}

var structStart = []byte("Struct{")

// parseStruct reads Struct{src=1,dst=2}, which the StringConverter writes. That
// escapes nothing, so whatever could be split in two ways is refused.
func (d *Decoder) parseStruct(content []byte) (*fastjson.Value, error) {
	inner, isClosed := bytes.CutSuffix(content[len(structStart):], []byte("}"))
	object := d.arena.NewObject()
	for part := range bytes.SplitSeq(inner, []byte(",")) {
		name, value, _ := bytes.Cut(part, []byte("="))
		if !isClosed || bytes.Count(part, []byte("=")) != 1 || bytes.ContainsAny(part, "{}") || object.Exists(string(name)) {
			return nil, fmt.Errorf("%s is a Struct of Kafka Connect that is nested or cannot be split with certainty; use the JsonConverter", edges.Quote(content))
		}
		object.Set(string(name), d.field(value))
	}
	return object, nil
}
