package messages

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/text"
)

func isObject(value *fastjson.Value) bool { return value != nil && value.Type() == fastjson.TypeObject }

// unwrapped takes off the envelope of Kafka Connect.
func unwrapped(value *fastjson.Value) *fastjson.Value {
	if payload := value.Get("payload"); isObject(payload) && (value.Exists("schema") || value.GetObject().Len() == 1) {
		return payload
	}
	return value
}

func (d *Decoder) addJSON(parser *fastjson.Parser, content []byte, as role) error {
	value, err := text.ParseJSON(parser, content)
	if err != nil {
		return err
	}
	elements := value.GetArray()
	if value.Type() != fastjson.TypeArray || len(elements) > 0 && !isObject(elements[0]) && elements[0].Type() != fastjson.TypeArray {
		elements = []*fastjson.Value{value}
	}
	for _, element := range elements {
		switch element = unwrapped(element); {
		case as == asEvent && element.Exists("op") && (isObject(element.Get("after")) || isObject(element.Get("before")) || isObject(element.Get("source")) && element.Exists("after")):
			err = d.addDebezium(element)
		case as == asKey && isObject(element) && (d.debezium || element.GetObject().Len() == 1) && d.findEnds(element, as) != nil:
			// Debezium follows the event that deletes a row with a tombstone for its primary key.
			if !d.debezium {
				d.warn("passed over tombstones whose key is a row's id, and names no edge")
			}
		default:
			err = d.addEdge(element, as)
		}
		if err != nil {
			return err
		}
	}
	d.noteStructure()
	return nil
}

func (d *Decoder) addDebezium(event *fastjson.Value) error {
	d.debezium = true
	op, before, after := string(event.GetStringBytes("op")), event.Get("before"), event.Get("after")
	if (op == "u" || op == "d") && !isObject(before) {
		// Without the old row, only a primary key that is the edge tells which it was.
		if key, err := text.ParseJSON(&d.keyParser, d.message.Key); err == nil && d.findEnds(unwrapped(key), asKey) == nil {
			before = unwrapped(key)
		} else if op == "d" || len(d.message.Key) > 0 {
			return errors.New("the change event has no old row, and its key names no edge; set the table's REPLICA IDENTITY to FULL")
		} else {
			d.warn("took updates with no old row and no key to leave the ends of their edges as they were")
		}
	}
	if isObject(before) && d.findEnds(before, asDelete) == nil && d.values[0].String() == "0" && d.values[1].String() == "0" {
		d.warn("an old row joins 0 to 0, as it would if the table's REPLICA IDENTITY were not FULL; deletes are then lost")
	}
	switch {
	case op == "d":
		return d.addEdge(before, asDelete)
	case !slices.Contains([]string{"c", "r", "u"}, op) || !isObject(after):
		return fmt.Errorf("cannot apply a change event with op %s; those that can are c, r and u with a new row, and d", edges.Quote(op))
	case op == "u" && isObject(before):
		if err := d.addEdge(before, asDelete); err != nil {
			return err
		}
	}
	return d.addEdge(after, asInsert)
}

var (
	insertOps = []string{"insert", "add", "create", "upsert", "update", "c", "r", "u", "i", "+"}
	deleteOps = []string{"delete", "remove", "d", "-"}
)

func deletes(edge *fastjson.Value) (bool, error) {
	if flag := edge.Get("__deleted"); flag != nil { // a change event, flattened
		return flag.GetBool() || string(flag.GetStringBytes()) == "true", nil
	}
	var op *fastjson.Value
	edge.GetObject().Visit(func(name []byte, value *fastjson.Value) {
		if len(name) == 2 && bytes.EqualFold(name, []byte("op")) {
			op = value
		}
	})
	if op == nil || op.Type() == fastjson.TypeNull {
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
	src, dst, usual := edges.UsualPair(names)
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
			return fmt.Errorf("found no two ends in %s; --src and --dst name their fields", edges.Quote(edge.String()))
		}
	}
	if isObject(edge) && as != asKey {
		d.ends = [2]string{names[at[0]], names[at[1]]}
	}
	d.values = append(d.values, text.Lookup(edge, names[at[0]]), text.Lookup(edge, names[at[1]]))
	return nil
}

func (d *Decoder) addEdge(edge *fastjson.Value, as role) (err error) {
	deleted := as >= asDelete
	if as == asEvent {
		if deleted, err = deletes(edge); err != nil {
			return err
		}
	}
	if err := d.findEnds(edge, as); err != nil {
		return err
	}
	for i := 0; i < 2 && d.IntegerIDs; i++ {
		if d.values[i], err = d.integer(d.values[i]); err != nil {
			return err
		}
	}
	for i, name := range d.columns[2:] {
		value := text.Lookup(edge, name)
		switch wanted := d.options.Where[name]; {
		case deleted && i == 0 && d.options.Weight != "":
			value = d.arena.NewNumberInt(0)
		case deleted && value == nil && len(wanted) > 0 && !slices.Contains(d.options.Keys, name):
			value = d.arena.NewString(wanted[0])
		case value == nil:
			return fmt.Errorf("there is no field %s; the fields are %s", edges.Quote(name), edges.Listed(text.FieldNames(edge)))
		}
		d.values = append(d.values, value)
	}
	if err = d.rows.AddValues(d.values); err == nil {
		d.deletes = append(d.deletes, deleted)
	}
	return err
}

func (d *Decoder) integer(id *fastjson.Value) (*fastjson.Value, error) {
	if id == nil || id.Type() == fastjson.TypeNull {
		return id, nil // to be refused as null
	}
	digits := id.GetStringBytes()
	if id.Type() != fastjson.TypeString {
		d.digits = id.MarshalTo(d.digits[:0])
		digits, _, _ = bytes.Cut(d.digits, []byte("."))
	}
	if _, ok := edges.ParseInt(digits); !ok {
		return nil, fmt.Errorf("the ids so far are 64-bit integers, and %s is none; start from a new state with --id-type string to allow both", edges.Quote(digits))
	}
	return id, nil
}
