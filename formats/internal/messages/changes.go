package messages

// This file reads the change events of databases.

import (
	"errors"
	"fmt"
	"slices"

	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/text"
)

// isHeartbeat knows Debezium's, which holds nothing but the time.
func isHeartbeat(event *fastjson.Value) bool {
	return isObject(event) && event.GetObject().Len() == 1 && event.Exists("ts_ms")
}

var errMongoDB = errors.New("this is a change event of MongoDB, which cliqueflow does not read; " +
	"have the connector send the documents and tombstones (in Debezium, ExtractNewDocumentState), and pass --identity key")

// isFromMongoDB knows Debezium's events, which hold a document as a string. Of
// the events of MongoDB's own connector, it knows those that bring no document:
// the others are read as any nested edge is.
func isFromMongoDB(event *fastjson.Value) bool {
	if operation := event.GetStringBytes("operationType"); operation != nil && event.Exists("_id") {
		return string(operation) == "delete" || !isObject(event.Get("fullDocument"))
	}
	if !event.Exists("op") {
		return false
	}
	after := event.GetStringBytes("after")
	return string(event.GetStringBytes("source", "connector")) == "mongodb" || len(after) > 0 && after[0] == '{'
}

func isFromDebezium(event *fastjson.Value) bool {
	if !event.Exists("op") {
		return false
	}
	hasRow := isObject(event.Get("after")) || isObject(event.Get("before"))
	return hasRow || isObject(event.Get("source")) && (event.Exists("after") || event.Exists("source", "connector"))
}

func (d *Decoder) addDebezium(event *fastjson.Value) error {
	d.History.ChangeEvents, d.current.envelope = true, event
	op, after := string(event.GetStringBytes("op")), event.Get("after")
	switch {
	case op == "m": // A message that an application has put in the database's log.
		d.current.isNotice = true
		return nil
	case op == "d":
		return d.deleteOldRow(event.Get("before"), op)
	case !slices.Contains([]string{"c", "r", "u"}, op):
		return fmt.Errorf("cannot apply a change event with op %s; those that can are c, r, u and d", edges.Quote(op))
	case !isObject(after):
		return fmt.Errorf("the change event has op %s, and no object in after", edges.Quote(op))
	case op == "u":
		if err := d.deleteOldRow(event.Get("before"), op); err != nil {
			return err
		}
	}
	return d.addRecordEdge(after, asInsert)
}

// deleteOldRow takes away the edge that a row had before an update or a delete.
func (d *Decoder) deleteOldRow(before *fastjson.Value, op string) error {
	if d.keysNameRows() {
		return nil
	}
	if isObject(before) && d.hasEnds(before, asDelete) {
		if d.values[0].String() == "0" && d.values[1].String() == "0" {
			d.warn("an old row joins 0 to 0, as it would if the table's REPLICA IDENTITY were not FULL; deletes are then lost, unless you pass --identity key")
		}
		d.judgeOldKeys(before)
		return d.addRecordEdge(before, asDelete)
	}
	// Without the old row, only a primary key that is the edge tells which it was.
	if key := d.keyFields(); key != nil && d.hasEnds(key, asKey) {
		return d.addRecordEdge(key, asDelete)
	}
	if op == "d" || len(d.current.Key) > 0 {
		return errors.New("neither the old row nor the key of the change event names an edge; pass --identity key, or set the table's REPLICA IDENTITY to FULL")
	}
	d.warn("took updates with no old row and no key to leave the ends of their edges as they were")
	return nil
}

// judgeOldKeys warns of an old row whose --key may be a placeholder. The default replica
// identity fills in those for all columns outside the primary key.
func (d *Decoder) judgeOldKeys(before *fastjson.Value) {
	for _, column := range d.options.Keys {
		value := string(d.textOf(text.Lookup(before, column)))
		if value != "" && value != "0" && value != "false" {
			continue
		}
		if key := d.keyFields(); key != nil && text.Lookup(key, column) == nil {
			d.warnOfRows(d.current.Message, "the old row may lack its true "+edges.Quote(column)+", unless the table's REPLICA IDENTITY is FULL")
		}
	}
}

func (d *Decoder) hasEnds(row *fastjson.Value, as role) bool {
	return d.findEnds(row, as) == nil && !isNull(d.values[0]) && !isNull(d.values[1])
}
