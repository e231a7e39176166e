package messages

// This file turns one JSON object or array into one event.

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
	"github.com/cliqueflow/cliqueflow/formats/internal/text"
)

var (
	insertOps = []string{"insert", "add", "create", "upsert", "update", "c", "r", "u", "i", "+"}
	deleteOps = []string{"delete", "remove", "d", "-"}
)

// saysDelete reads what an edge says of itself.
func (d *Decoder) saysDelete(edge *fastjson.Value) (bool, error) {
	// A flattened change event has __deleted or __op, and any op is then a column of its table.
	var flag, flattenedOp, op *fastjson.Value
	edge.GetObject().Visit(func(name []byte, value *fastjson.Value) {
		switch {
		case string(name) == "__deleted":
			flag = value
		case string(name) == "__op":
			flattenedOp = value
		case len(name) == 2 && bytes.EqualFold(name, []byte("op")):
			op = value
		case string(name) == "type" && bytes.EqualFold(value.GetStringBytes(), []byte("delete")) && !slices.Contains(d.columns, "type"):
			d.warn(`took an edge with "type":"delete" as an insert of that type; "op":"delete" deletes it`)
		}
	})
	if flag != nil || flattenedOp != nil {
		d.History.ChangeEvents = true
		op = flattenedOp
	}
	if flag.GetBool() || string(flag.GetStringBytes()) == "true" {
		return true, nil
	}
	if isNull(op) {
		return false, nil
	}
	name := strings.ToLower(string(op.GetStringBytes()))
	if is := slices.Contains(deleteOps, name); is || slices.Contains(insertOps, name) {
		return is, nil
	}
	return false, fmt.Errorf("op is insert or delete, not %s", edges.Quote(strings.Trim(op.String(), `"`)))
}

// findEnds sets the first two values. Unlike a file's columns, an object's
// fields are never taken by their order: a stray message would pass for an edge.
func (d *Decoder) findEnds(edge *fastjson.Value, as role) error {
	if d.values = d.values[:0]; isObject(edge) && d.ends[0] != "" {
		if src, dst := text.Lookup(edge, d.ends[0]), text.Lookup(edge, d.ends[1]); src != nil && dst != nil {
			d.values = append(d.values, src, dst)
			return nil
		}
	}
	names := text.FieldNames(edge)
	src, dst, usual := guess.UsualPair(names)
	if edge.Type() == fastjson.TypeArray {
		src, dst, usual = 0, 1, len(names) >= 2
	}
	at := [2]int{src, dst}
	for i, choice := range []string{d.options.Src, d.options.Dst} {
		position, err := strconv.Atoi(choice)
		switch named := edges.Named(names, choice); {
		case usual && (choice == "" || as == asKey && len(names) == 2 && !isObject(edge)):
		case named >= 0 && choice != "":
			at[i] = named
		case err == nil && position >= 1 && position <= len(names):
			at[i] = position - 1
		case !usual || as != asKey:
			return noEdgeError{fmt.Errorf("found no two ends in %s; --src and --dst name their fields", edges.Quote(edge.String()))}
		}
	}
	if isObject(edge) && as != asKey {
		d.ends = [2]string{names[at[0]], names[at[1]]}
	}
	d.values = append(d.values, text.Lookup(edge, names[at[0]]), text.Lookup(edge, names[at[1]]))
	return nil
}

// addEdge leaves the edge's ends as the first two values, if it adds an event.
func (d *Decoder) addEdge(edge *fastjson.Value, as role) (err error) {
	deleted := as >= asDelete
	if as == asEvent {
		if deleted, err = d.saysDelete(edge); err != nil {
			return err
		}
	}
	if deleted && d.keysNameRows() {
		return nil // The row is left without this edge, whichever it is.
	}
	if err := d.findEnds(edge, as); err != nil {
		return err
	}
	if d.keysNameRows() && (isNull(d.values[0]) || isNull(d.values[1])) {
		return nil // As after ON DELETE SET NULL, the row links nothing.
	}
	if err := d.findOtherValues(edge, deleted); err != nil {
		return err
	}
	if !d.passesFilters() {
		return d.addFilteredOut(as)
	}
	for i := 0; i < 2 && d.IntegerIDs && !d.options.IntegerIDs; i++ {
		if !isNull(d.values[i]) && !d.isInteger(d.values[i]) {
			return fmt.Errorf("the ids so far are 64-bit integers, and %s is none; start from a new state and a new output with --id-type string to allow both",
				edges.Quote(d.textOf(d.values[i])))
		}
	}
	var at int64
	if d.NeedsTimes && !deleted {
		if at, err = d.timeOf(edge); err != nil {
			return err
		}
	}
	d.noteIDs()
	if !deleted {
		d.notePassed()
	}
	d.History.Deletes = d.History.Deletes || deleted && as != asKey
	return d.addEvent(deleted, at)
}

// addEvent takes the time of an insert. A delete needs none.
func (d *Decoder) addEvent(deleted bool, at int64) error {
	if err := d.rows.AddValues(d.values); err != nil {
		return err
	}
	d.deletes = append(d.deletes, deleted)
	if d.NeedsTimes {
		d.times, d.written = append(d.times, at), append(d.written, d.current.Time)
	}
	return nil
}

// findOtherValues appends the weight, the keys and the filtered columns to the values.
func (d *Decoder) findOtherValues(edge *fastjson.Value, deleted bool) error {
	for i, name := range d.columns[2:] {
		value := text.Lookup(edge, name)
		switch wanted := d.options.Where[name]; {
		case deleted && i == 0 && d.options.Weight != "":
			value = d.arena.NewNumberInt(0)
		case deleted && value == nil && len(wanted) > 0 && !slices.Contains(d.options.Keys, name):
			value = text.NewJSONString(&d.arena, []byte(wanted[0]))
		case value == nil:
			return fmt.Errorf("there is no field %s; the fields are %s", edges.Quote(name), edges.Listed(text.FieldNames(edge)))
		}
		d.values = append(d.values, value)
	}
	return nil
}

// textOf returns a value as a filter sees it. The text lasts until the next call.
func (d *Decoder) textOf(value *fastjson.Value) []byte {
	switch {
	case isNull(value):
		return nil
	case value.Type() == fastjson.TypeString:
		return value.GetStringBytes()
	default:
		d.digits = value.MarshalTo(d.digits[:0])
		return d.digits
	}
}

// isInteger also takes an integer that is written as a string, or with a point.
func (d *Decoder) isInteger(id *fastjson.Value) bool {
	digits := d.textOf(id)
	if id.Type() == fastjson.TypeNumber {
		digits, _, _ = bytes.Cut(digits, []byte("."))
	}
	_, isInteger := edges.ParseInt(digits)
	return isInteger
}
