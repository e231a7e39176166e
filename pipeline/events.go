package pipeline

import (
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
)

// Event inserts an edge, or gives it a new weight, or deletes it. Its direction
// counts only for a job that asks for mutual edges.
type Event struct {
	Key    []string `json:"key,omitempty"`
	Src    string   `json:"src"`
	Dst    string   `json:"dst"`
	Weight float64  `json:"weight,omitempty"`
	Delete bool     `json:"delete,omitempty"`
	// Row, if not empty, makes the event replace the row of that name, and not its
	// edge. Events that follow it and name no row add to that one. A row whose
	// events all delete has no edge, and an edge lives while any row has it.
	Row string `json:"row,omitempty"`
	// Time is for a [Window], in any one unit.
	Time int64 `json:"time,omitempty"`
}

// gives reports whether an event leaves its edge in the job's graph.
func (j Job) gives(e *Event) bool {
	return !e.Delete && (j.MinWeight == nil || e.Weight >= *j.MinWeight)
}

// AppendEvents appends the rows of a batch of edges or events. It reports
// whether their ids are strings.
func (j Job) AppendEvents(events []Event, batch arrow.Record) (_ []Event, text bool, err error) {
	var ends [2]arrow.Array
	for i, name := range []string{formats.Src, formats.Dst} {
		if ends[i], err = column[arrow.Array](batch, name); err != nil {
			return nil, false, err
		}
		text = text || ends[i].DataType().ID() != arrow.INT64
	}
	keys, err := keyColumns(batch, j.Keys)
	var weights *array.Float64
	if err == nil && j.NeedsWeights() {
		weights, err = column[*array.Float64](batch, formats.Weight)
	}
	var deletes []bool
	if err == nil {
		deletes, err = j.deletesOf(batch)
	}
	var rowNames *array.String
	if err == nil && j.namesRows(batch) {
		rowNames, err = column[*array.String](batch, formats.Row)
	}
	if err != nil {
		return nil, false, err
	}
	for row := range int(batch.NumRows()) {
		e := Event{Key: keyAt(keys, row), Src: strings.Clone(ends[0].ValueStr(row)), Dst: strings.Clone(ends[1].ValueStr(row))}
		if e.Delete = deletes != nil && deletes[row]; weights != nil && !e.Delete {
			e.Weight = weights.Value(row)
		}
		if rowNames != nil {
			e.Row = strings.Clone(rowNames.Value(row))
		}
		events = append(events, e)
	}
	return events, text, nil
}

// namesRows reports whether a batch has events that replace rows. A key may happen
// to be named like their column.
func (j Job) namesRows(batch arrow.Record) bool {
	return batch.Schema().HasField(formats.Row) && batch.Schema().HasField(formats.Deleted) && !slices.Contains(j.Keys, formats.Row)
}

// deletesOf tells which events of a batch take their edge away: those that say
// so, and those that weigh too little. It returns nil if the rows are no events.
func (j Job) deletesOf(batch arrow.Record) ([]bool, error) {
	if !batch.Schema().HasField(formats.Deleted) {
		return nil, nil
	}
	deleted, err := column[*array.Boolean](batch, formats.Deleted)
	var weights *array.Float64
	if err == nil && j.MinWeight != nil {
		weights, err = column[*array.Float64](batch, formats.Weight)
	}
	if err != nil {
		return nil, err
	}
	deletes := make([]bool, deleted.Len())
	for row := range deletes {
		deletes[row] = deleted.Value(row) || weights != nil && weights.Value(row) < *j.MinWeight
	}
	return deletes, nil
}

// identity returns the one form of all the rows that are the same edge.
func identity(u, v uint32, directed bool) engine.Edge {
	if directed {
		return engine.Edge{U: u, V: v}
	}
	return engine.Edge{U: min(u, v), V: max(u, v)}
}

// foldEvents lets each event replace the earlier rows of its edge. It goes
// backwards, and remembers only the events that make a difference.
func (l *loader) foldEvents() {
	type edge struct {
		group uint32
		engine.Edge
	}
	type outcome struct {
		deleted bool
		weight  float64
	}
	later, directed := map[edge]outcome{}, l.job.directed()
	for i := range slices.Backward(l.blocks) {
		b := &l.blocks[i]
		if b.dst == nil || len(later) == 0 && (b.deletes == nil || b.weights == nil && !slices.Contains(b.deletes, true)) {
			continue
		}
		var kept []int
		for row := range slices.Backward(b.src) {
			e := edge{Edge: identity(b.src[row], b.dst[row], directed)}
			if b.groups != nil {
				e.group = b.groups[row]
			}
			last, replaced := later[e]
			switch {
			case last.deleted || b.deletes != nil && b.deletes[row]:
				later[e] = outcome{deleted: true}
				l.deleted++
				continue
			case b.weights == nil:
			case replaced:
				b.weights[row] = last.weight
			case b.deletes != nil:
				later[e] = outcome{weight: b.weights[row]}
			}
			kept = append(kept, row)
		}
		slices.Reverse(kept)
		b.keep(kept)
	}
}

// keep drops all of a block's edges but some.
func (b *block) keep(rows []int) {
	b.src, b.dst = pick(b.src, rows), pick(b.dst, rows)
	if b.weights != nil {
		b.weights = pick(b.weights, rows)
	}
	if b.groups != nil {
		b.groups = pick(b.groups, rows)
	}
}

// versionsOf numbers the versions of rows that a batch's events belong to, and
// notes which versions they replace.
func (l *loader) versionsOf(batch arrow.Record) ([]int, error) {
	names, err := column[*array.String](batch, formats.Row)
	if err != nil {
		return nil, err
	}
	versions := make([]int, names.Len())
	for i := range versions {
		switch name := names.Value(i); {
		case name == "" && l.versions == 0:
			return nil, badBatch("its first event has no name in the column %q", formats.Row)
		case name == "":
		case l.overflow != nil:
			l.overflow.noteVersion(name, l.versions)
			l.versions++
		default:
			if former, isKnown := l.lastVersions[name]; isKnown {
				l.isReplaced[former] = true
			}
			l.lastVersions[strings.Clone(name)] = l.versions
			l.isReplaced = append(l.isReplaced, false)
			l.versions++
		}
		versions[i] = l.versions - 1
	}
	return versions, nil
}

// foldRows keeps the edges of the last version of each row. They then count as
// those of a file do.
func (l *loader) foldRows() {
	l.lastVersions = nil
	for i := range l.blocks {
		l.foldRowsOf(&l.blocks[i], func(version int) bool { return l.isReplaced[version] })
	}
}

func (l *loader) foldRowsOf(b *block, isReplaced func(version int) bool) {
	if b.versions == nil {
		return
	}
	var kept []int
	for row, version := range b.versions {
		if isReplaced(version) || b.deletes != nil && b.deletes[row] {
			l.deleted++
		} else {
			kept = append(kept, row)
		}
	}
	b.keep(kept)
	b.deletes, b.versions = nil, nil
}
