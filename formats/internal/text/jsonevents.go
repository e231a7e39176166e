package text

// This file knows the change events of databases. A file only adds edges, so an event that takes
// one away stops the job.

import (
	"fmt"
	"slices"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// envelope names the fields in which some tool's events have their kind, the new row and the old row.
type envelope struct {
	tool, kind, row, old string
	// hasOnlyChanges says that the old row leaves out the columns that have not changed.
	hasOnlyChanges bool
}

var (
	envelopes = []envelope{
		{tool: "Debezium", kind: "op", row: "after", old: "before"},
		{tool: "Maxwell or Canal", kind: "type", row: "data", old: "old", hasOnlyChanges: true},
		{tool: "GoldenGate", kind: "op_type", row: "after", old: "before"},
		{tool: "AWS DMS", kind: "metadata.operation", row: "data", old: "before-image"},
		{tool: "MongoDB", kind: "operationType", row: "fullDocument", old: "fullDocumentBeforeChange"},
	}

	insertKinds = []string{"c", "r", "i", "insert", "bootstrap-insert", "init", "load"}
	updateKinds = []string{"u", "update", "replace"}
	deleteKinds = []string{"d", "delete", "t", "truncate", "drop", "table-drop", "drop-table"}
)

// envelopeOf returns nil unless some of the records are change events. An event may be within
// a field, such as the payload of Kafka Connect.
func envelopeOf(records []*fastjson.Value) (found *envelope) {
	for _, record := range records {
		found = envelopeAround(record)
		record.GetObject().Visit(func(key []byte, field *fastjson.Value) {
			if e := envelopeAround(field); e != nil && found == nil && !hasUsualEnds(plainFields(record)) {
				prefix := string(key) + "."
				e.kind, e.row, e.old, found = prefix+e.kind, prefix+e.row, prefix+e.old, e
			}
		})
		if found != nil {
			return found
		}
	}
	return nil
}

// envelopeAround returns a copy of the envelope that a value has, or nil.
func envelopeAround(value *fastjson.Value) *envelope {
	for _, e := range envelopes {
		hasRow := isContainer(value.Get(e.row)) || isContainer(value.Get(e.old))
		if hasRow && slices.Contains(slices.Concat(insertKinds, updateKinds, deleteKinds), e.kindOf(value)) && !hasUsualEnds(plainFields(value)) {
			return new(e)
		}
	}
	return nil
}

func (e *envelope) kindOf(event *fastjson.Value) string {
	return strings.ToLower(string(Lookup(event, e.kind).GetStringBytes()))
}

// hasLists reports whether the events hold several rows each, as Canal's do.
func (e *envelope) hasLists(events []*fastjson.Value) bool {
	return slices.ContainsFunc(events, func(event *fastjson.Value) bool { return len(Lookup(event, e.row).GetArray()) > 0 })
}

func (e *envelope) isOfRow(field string) bool { return strings.HasPrefix(field, e.row+".") }

// check returns an error for an event that takes away an edge, as far as some fields describe it.
func (e *envelope) check(event *fastjson.Value, fields []string, where map[string][]string) error {
	kind := e.kindOf(event)
	removes := slices.Contains(deleteKinds, kind) ||
		slices.Contains(updateKinds, kind) && slices.ContainsFunc(fields, func(field string) bool { return e.mayChange(event, field) })
	if !removes || e.isLeftOut(event, where) {
		return nil
	}
	return e.refusal(fmt.Sprintf("has the %s %s, so it may take away an edge, and a file can only add edges", e.kind, edges.Quote(Lookup(event, e.kind).GetStringBytes())))
}

func (e *envelope) refusal(cause string) error {
	return fmt.Errorf("this change event of %s %s; export the rows that the table has now", e.tool, cause)
}

// mayChange reports whether an update gives a field another value, or does not say.
func (e *envelope) mayChange(update *fastjson.Value, field string) bool {
	old := Lookup(update, e.old)
	switch {
	case !e.isOfRow(field):
		return false
	case !isContainer(old):
		return true
	}
	before, after := Lookup(old, field[len(e.row)+1:]), Lookup(update, field)
	if before == nil {
		return !e.hasOnlyChanges
	}
	return after == nil || before.String() != after.String()
}

// isLeftOut reports whether --where drops the event by a field beside its row, such as its table.
func (e *envelope) isLeftOut(event *fastjson.Value, where map[string][]string) bool {
	for field, wanted := range where {
		if value := Lookup(event, field).GetStringBytes(); value != nil && !e.isOfRow(field) && !slices.Contains(wanted, string(value)) {
			return true
		}
	}
	return false
}
