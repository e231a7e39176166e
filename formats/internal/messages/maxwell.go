package messages

// This file reads the change events of Maxwell's daemon. Their key is
// {"database":"d","table":"t","pk.id":7}, or has a random _uuid if the table has no primary key.

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/valyala/fastjson"
)

var (
	maxwellChanges = []string{"insert", "bootstrap-insert", "update", "delete"}
	maxwellNotices = []string{"bootstrap-start", "bootstrap-complete", "heartbeat"}
)

func isFromMaxwell(event *fastjson.Value) bool {
	if !isObject(event.Get("data")) {
		return false
	}
	kind := string(event.GetStringBytes("type"))
	return slices.Contains(maxwellChanges, kind) || slices.Contains(maxwellNotices, kind)
}

func (d *Decoder) addMaxwell(event *fastjson.Value) error {
	d.History.ChangeEvents = true
	kind, data := string(event.GetStringBytes("type")), event.Get("data")
	if slices.Contains(maxwellNotices, kind) || d.isOfOtherTable(event) {
		d.current.isNotice = true
		return nil
	}
	if d.keysNameRows() {
		if err := d.emptyFormerRow(event.Get("old")); err != nil {
			return err
		}
	}
	switch {
	case kind == "delete":
		return d.addRecordEdge(d.maxwellRow(event, data), asDelete)
	case kind == "update" && isObject(event.Get("old")):
		// The field old has only the columns that have changed.
		before := d.overlay(data, event.Get("old"))
		if err := d.addRecordEdge(d.maxwellRow(event, before), asDelete); err != nil {
			return err
		}
	}
	return d.addRecordEdge(d.maxwellRow(event, data), asInsert)
}

// isOfOtherTable lets --where choose among the tables that share a topic.
func (d *Decoder) isOfOtherTable(event *fastjson.Value) bool {
	return slices.ContainsFunc([]string{"database", "table"}, func(field string) bool {
		wanted, isFiltered := d.options.Where[field]
		return isFiltered && !event.Exists("data", field) && !slices.Contains(wanted, string(event.GetStringBytes(field)))
	})
}

// emptyFormerRow is for an update that changes the primary key. Maxwell sends
// nothing under the key that the row had.
func (d *Decoder) emptyFormerRow(old *fastjson.Value) error {
	key := d.keyFields()
	if key.Exists("_uuid") || bytes.HasPrefix(d.current.Key, []byte("[")) {
		return errors.New("this key of Maxwell cannot name a row: --identity key needs a table with a primary key, and kafka_key_format=hash")
	}
	if key == nil {
		return nil
	}
	former, hasChanged := d.overlay(key), false
	key.GetObject().Visit(func(name []byte, _ *fastjson.Value) {
		column, isColumn := strings.CutPrefix(string(name), "pk.")
		old.GetObject().Visit(func(changed []byte, value *fastjson.Value) {
			if isColumn && strings.EqualFold(column, string(changed)) { // The key has the names in lower case.
				former.Set(string(name), value)
				hasChanged = true
			}
		})
	})
	if !hasChanged {
		return nil
	}
	err := d.nameEvents(d.rowName(former))
	d.current.firstEvent = len(d.deletes)
	return err
}

// columnsOfKey returns a key of Maxwell's as the columns that it holds, and any other as it is.
func (d *Decoder) columnsOfKey(key *fastjson.Value) *fastjson.Value {
	if !key.Exists("database") || !key.Exists("table") {
		return key
	}
	columns := d.arena.NewObject()
	key.GetObject().Visit(func(name []byte, value *fastjson.Value) {
		if column, isColumn := strings.CutPrefix(string(name), "pk."); isColumn {
			columns.Set(column, value)
		}
	})
	return columns
}

// maxwellRow lets a flag name a column as src or as data.src, and a field of the
// event, such as table.
func (d *Decoder) maxwellRow(event, columns *fastjson.Value) *fastjson.Value {
	row := d.overlay(event)
	row.Del("old")
	row.Set("data", columns)
	return d.overlay(row, columns)
}

// overlay returns a new object with the fields of some others. The last one wins.
func (d *Decoder) overlay(objects ...*fastjson.Value) *fastjson.Value {
	all := d.arena.NewObject()
	for _, object := range objects {
		object.GetObject().Visit(func(name []byte, value *fastjson.Value) { all.Set(string(name), value) })
	}
	return all
}
