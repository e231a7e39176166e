package messages

import (
	"bytes"

	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/text"
)

func isObject(value *fastjson.Value) bool { return value != nil && value.Type() == fastjson.TypeObject }
func isNull(value *fastjson.Value) bool   { return value == nil || value.Type() == fastjson.TypeNull }

func (d *Decoder) addJSON(parser *fastjson.Parser, content []byte, as role) error {
	value, err := text.ParseJSON(parser, content)
	if err != nil {
		return err
	}
	return d.addValue(value, as)
}

// addValue reads what a message or its key holds, as JSON or Avro.
func (d *Decoder) addValue(value *fastjson.Value, as role) (err error) {
	if as == asEvent && isPlainObject(value) { // This is by far the commonest case.
		if err := d.addRecordEdge(value, as); err != nil {
			return err
		}
		d.judgeKey(value)
		return nil
	}
	if as == asEvent && isWrappedNull(value) {
		return d.addTombstone()
	}
	elements := value.GetArray()
	isOneEdge := len(elements) > 0 && !isObject(elements[0]) && elements[0].Type() != fastjson.TypeArray
	if value.Type() != fastjson.TypeArray || isOneEdge {
		elements = []*fastjson.Value{value}
	}
	for _, element := range elements {
		if element, err = d.unwrapped(element); err != nil {
			return err
		}
		if err := d.addElement(element, as); err != nil {
			return err
		}
	}
	return nil
}

// isPlainObject reports whether an object has none of the fields by which an envelope
// or a change event is known. One pass costs less than to look for each.
func isPlainObject(value *fastjson.Value) bool {
	isPlain := isObject(value)
	value.GetObject().Visit(func(name []byte, _ *fastjson.Value) {
		switch string(name) {
		case "payload", "after", "before", "source", "data", "ts_ms", "operationType":
			isPlain = false
		}
	})
	return isPlain
}

// addElement reads an edge, or a change event of some database.
func (d *Decoder) addElement(element *fastjson.Value, as role) (err error) {
	if as == asKey {
		return d.addRecordEdge(element, as)
	}
	d.current.envelope = nil
	switch {
	case isHeartbeat(element):
		d.current.isNotice = true
		return nil
	case isFromMongoDB(element), d.keysNameRows() && element.Exists("operationType") && d.keyFields().Exists("_id", "_data"): // That is no row's key.
		return errMongoDB
	case isFromDebezium(element):
		err = d.addDebezium(element)
	case isFromMaxwell(element):
		err = d.addMaxwell(element)
	default:
		err = d.addRecordEdge(element, as)
	}
	if err == nil {
		d.judgeKey(element)
	}
	return err
}

// addRecordEdge is addEdge for JSON and Arrow, which no stray sentence can pass for.
func (d *Decoder) addRecordEdge(edge *fastjson.Value, as role) error {
	events := len(d.deletes)
	if err := d.addEdge(edge, as); err != nil || len(d.deletes) == events {
		return err
	}
	d.History.Records = true
	d.History.Delimited = true
	d.noteTypeOfIDs(d.hasTextEnd())
	if d.hasTextEnd() {
		d.doubts.hasSureText = true
		if d.History.ChangeEvents && bytes.HasSuffix(d.values[0].GetStringBytes(), []byte("=")) && !d.options.TextIDs {
			d.warn("took ids that may be decimals in base64 as strings; have the connector send their schema, or set its decimal.handling.mode to string")
		}
	}
	return nil
}

// hasTextEnd is about the event that was just added.
func (d *Decoder) hasTextEnd() bool {
	isText := func(id *fastjson.Value) bool { return id != nil && id.Type() == fastjson.TypeString }
	return isText(d.values[0]) || isText(d.values[1])
}
