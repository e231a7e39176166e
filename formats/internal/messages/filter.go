package messages

// This file applies --where to events. The last event for an edge wins, so one that
// does not pass takes the edge away.

import (
	"slices"
	"unicode/utf8"

	"github.com/valyala/fastjson"
	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/text"
)

// firstFilter is the place of the first filtered column among the values.
func (d *Decoder) firstFilter() int { return len(d.columns) - len(d.options.Where) }

func (d *Decoder) passes(column int) bool {
	value := d.values[column]
	if isObject(value) || value.Type() == fastjson.TypeArray {
		return true // It is refused later.
	}
	return slices.Contains(d.options.Where[d.columns[column]], string(d.textOf(value)))
}

func (d *Decoder) passesFilters() bool {
	for column := d.firstFilter(); column < len(d.columns); column++ {
		if !d.passes(column) {
			return false
		}
	}
	return true
}

// addFilteredOut deletes the edge of the values, which do not pass the filters.
func (d *Decoder) addFilteredOut(as role) error {
	if d.options.FirstRules || d.keysNameRows() || as == asKey {
		return nil
	}
	for column := d.firstFilter(); column < len(d.columns); column++ {
		name := d.columns[column]
		if !d.passes(column) && d.tellsEdgesApart(name) {
			return nil
		}
		d.values[column] = text.NewJSONString(&d.arena, []byte(d.options.Where[name][0]))
	}
	for i := range 2 {
		if d.values[i] = d.asKnownID(d.values[i]); d.values[i] == nil || !d.mayHaveMet(d.values[i]) {
			return nil
		}
	}
	if d.options.Weight != "" {
		d.values[2] = d.arena.NewNumberInt(0)
	}
	return d.addEvent(true, 0)
}

// noteIDs is for the ends of an event that passes the filters.
func (d *Decoder) noteIDs() {
	if d.HasAllEdges && len(d.options.Where) > 0 {
		d.metIDs[d.hashOf(d.values[0])] = struct{}{}
		d.metIDs[d.hashOf(d.values[1])] = struct{}{}
	}
}

// notePassed is for an insert that passes the filters.
func (d *Decoder) notePassed() {
	for column := d.firstFilter(); column < len(d.columns); column++ {
		name := d.columns[column]
		if at := slices.Index(d.options.Where[name], string(d.textOf(d.values[column]))); at >= 0 {
			d.report.NotePassed(name, d.options.Where[name][at])
		}
	}
}

// mayHaveMet keeps a job that selects little of a topic from holding all its ids.
func (d *Decoder) mayHaveMet(id *fastjson.Value) bool {
	_, hasMet := d.metIDs[d.hashOf(id)]
	return hasMet || !d.HasAllEdges
}

func (d *Decoder) hashOf(id *fastjson.Value) uint64 {
	return xxh3.Hash(edges.WithoutPoint(d.textOf(id)))
}

// tellsEdgesApart reports whether another value in a column makes another edge,
// and not another state of the same one.
func (d *Decoder) tellsEdgesApart(column string) bool {
	if slices.Contains(d.options.Keys, column) || slices.Contains(d.columns[:2], column) || slices.Contains(d.ends[:], column) {
		return true
	}
	key := d.keyFields()
	return key != nil && text.Lookup(key, column) != nil
}

// asKnownID returns nil for an id that no edge so far can have. So what is filtered
// out is never malformed for its ids, and never turns the others to strings.
func (d *Decoder) asKnownID(id *fastjson.Value) *fastjson.Value {
	if isNull(id) || id.Type() != fastjson.TypeString && id.Type() != fastjson.TypeNumber {
		return nil
	}
	name := d.textOf(id)
	if id.Type() == fastjson.TypeNumber {
		name = edges.WithoutPoint(name)
	}
	if _, isInteger := edges.ParseInt(name); isInteger {
		return d.arena.NewNumberString(string(name))
	}
	hasTextIDs := (d.History.TextIDs || d.options.TextIDs) && !d.IntegerIDs && !d.options.IntegerIDs
	if !hasTextIDs || len(name) == 0 || len(name) > edges.MaxID || !utf8.Valid(name) {
		return nil
	}
	return text.NewJSONString(&d.arena, name)
}
