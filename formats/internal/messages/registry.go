package messages

// This file reads the wire format of a schema registry: a zero, the id of a schema in
// four bytes, and then the content.

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/avro"
	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

const wirePrefix = 5

// Schema is what a registry has under an id.
type Schema struct {
	// Type is AVRO, JSON or PROTOBUF. It is empty if the registry has no such id.
	Type string
	// Texts holds the schemas that it refers to, each after those that it needs, and then itself.
	Texts []string
}

// Registry looks up a schema. An error says that it could not tell.
type Registry = func(id uint32) (Schema, error)

// knownSchema is an answer of the registry.
type knownSchema struct {
	kind string
	// avro is nil for any other kind.
	avro *avro.Schema
}

func hasWirePrefix(content []byte) bool { return len(content) >= wirePrefix && content[0] == 0 }

// schemaOf returns a zero schema for content that is not in the wire format, or if there is
// no registry. An error is the message's fault, unless it has set registryErr.
func (d *Decoder) schemaOf(content []byte, isKey bool) (knownSchema, error) {
	if d.registry == nil || !hasWirePrefix(content) {
		return knownSchema{}, nil
	}
	id := binary.BigEndian.Uint32(content[1:])
	schema, isKnown := d.schemas[id]
	if !isKnown && id != 0 && d.registryErr == nil { // Ids count from 1.
		schema, d.registryErr = d.lookUp(id)
	}
	switch {
	case d.registryErr != nil:
		return knownSchema{}, d.registryErr
	case schema.kind == "" && isKey && mayBeJavaLong(content):
		return knownSchema{}, nil
	case schema.kind == "":
		return schema, fmt.Errorf("the schema registry has no schema %d; check that --schema-registry is that of the topic's producers", id)
	}
	return schema, nil
}

// mayBeJavaLong knows a key of Java's LongSerializer, which begins with a zero too.
func mayBeJavaLong(key []byte) bool { return len(key) == 8 }

func (d *Decoder) lookUp(id uint32) (schema knownSchema, err error) {
	found, err := d.registry(id)
	if err != nil || found.Type == "" {
		return schema, err
	}
	if schema.kind = found.Type; schema.kind == "AVRO" {
		// That is no fault of the message, so it must not be skipped.
		if schema.avro, err = avro.Parse(found.Texts...); err != nil || schema.avro == nil {
			return schema, edges.Errorf(d.place(d.current.Message), "schema %d of the registry cannot be read as Avro: %v", id, err)
		}
	}
	d.schemas[id] = schema
	return schema, nil
}

// decodeAvro returns nil and no error for content that is not Avro, and may be of another format.
func (d *Decoder) decodeAvro(content []byte, isKey bool) (*fastjson.Value, error) {
	schema, err := d.schemaOf(content, isKey)
	switch {
	case err != nil:
		return nil, err
	case schema.kind == "PROTOBUF" && !isKey:
		return nil, errProtobuf
	case schema.avro == nil:
		return nil, nil
	}
	value, err := d.avroReader.Read(schema.avro, content[wirePrefix:], &d.arena)
	switch {
	case err == nil:
		return value, nil
	case isKey && mayBeJavaLong(content):
		return nil, nil
	default:
		return nil, fmt.Errorf("it does not fit its Avro schema, %d: %w", binary.BigEndian.Uint32(content[1:]), err)
	}
}

// addAvro reads a value that decodeAvro has returned.
func (d *Decoder) addAvro(value *fastjson.Value, as role) error {
	switch {
	case isNull(value) && as != asKey:
		return d.addTombstone()
	case value.Type() == fastjson.TypeString: // A registry's serializer wraps even a line of text.
		return d.addPlainContent(new(fastjson.Parser), value.GetStringBytes(), as)
	default:
		return d.addValue(value, as)
	}
}

var errProtobuf = errors.New("it is Protobuf, which cliqueflow does not read; " + knownFormats)

const knownFormats = "the formats are JSON, Avro, text and Arrow"

// binaryError says what some bytes may be, which are of no format that can be read.
func (d *Decoder) binaryError(content []byte) error {
	// AWS Glue writes a 3, then 0 or 5 for the compression, and the schema's UUID.
	const gluePrefix = 18
	switch {
	case len(content) > gluePrefix && content[0] == 3 && (content[1] == 0 || content[1] == 5):
		return errors.New("it is in the wire format of AWS Glue's schema registry, which cliqueflow does not read; --schema-registry is for Confluent's")
	case hasWirePrefix(content) && d.registry == nil:
		return errors.New("it is binary, and begins with the id of a schema; Avro needs --schema-registry URL, and Protobuf is not read")
	default:
		return errors.New("it is binary, perhaps Protobuf, or Avro without the id of its schema before it; " + knownFormats)
	}
}
