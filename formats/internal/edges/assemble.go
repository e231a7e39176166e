package edges

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
)

// Rows is a stretch of an input, as a format's reader found it.
type Rows struct {
	// Vectors holds the values of the layout's columns.
	Vectors []Vector
	// Place names a row in a message.
	Place func(row int) string
	// Names says that the input's ids are known not to be numbers.
	Names bool
	// Bad holds the rows that the reader could not split into values.
	Bad []BadRow
	// Deleted, if not nil, marks the rows that the input's table has deleted.
	// They count neither as rows nor as bad rows.
	Deleted []bool
}

// Batch is the edges among some rows.
type Batch struct {
	// Record is nil if there are no edges.
	Record arrow.Record
	// Bad is in the order of the input.
	Bad []BadRow
	// Dropped marks the rows that are not in Record. It may be nil if none is.
	Dropped []bool
	// Before, if not nil, is called when the batch's turn has come.
	Before func() error

	rows int
	// passed holds the values that the filtered columns have in Record.
	passed []filterValue
	// The first id in text that is no number, one like 12.0 that was read as
	// 12, a name like NULL, and a weight like 1,234.
	name, folded, null, comma sighting
}

type sighting struct{ place, text string }

type assembly struct {
	Rows
	Batch
	layout *Layout
}

func (a *assembly) isDropped(row int) bool { return a.Dropped != nil && a.Dropped[row] }

func (a *assembly) drop(row int) {
	if a.Dropped == nil {
		a.Dropped = make([]bool, a.rows)
	}
	a.Dropped[row] = true
}

func (a *assembly) reject(row, slot int, format string, args ...any) {
	a.rejectAs(malformed, row, slot, format, args...)
}

func (a *assembly) rejectAs(fault fault, row, slot int, format string, args ...any) {
	if !a.isDropped(row) {
		a.drop(row)
		err := Errorf(a.Place(row), "column %s %s", Quote(a.layout.names[slot]), fmt.Sprintf(format, args...))
		a.Batch.Bad = append(a.Batch.Bad, BadRow{row, err, fault})
	}
}

// Assemble makes edges of rows, whose memory it takes over. It is safe for
// concurrent use.
func (l *Layout) Assemble(rows Rows) Batch {
	a := &assembly{Rows: rows, Batch: Batch{Bad: rows.Bad, rows: rows.Vectors[0].Len()}, layout: l}
	deleted := 0
	for row, isDeleted := range rows.Deleted {
		if isDeleted {
			a.drop(row)
			deleted++
		}
	}
	filtered := a.applyFilters()
	names, vectors := []string{SrcColumn, DstColumn}, []Vector{a.ids(0), a.ids(1)}
	if l.textIDs {
		vectors[0], vectors[1] = vectors[0].AsText(), vectors[1].AsText()
	}
	if l.integerIDs {
		vectors[0], vectors[1] = a.onlyIntegers(0, vectors[0]), a.onlyIntegers(1, vectors[1])
	}
	if l.weighted {
		names, vectors = append(names, WeightColumn), append(vectors, a.weights(2))
	}
	for _, key := range l.keys {
		names, vectors = append(names, key.name), append(vectors, a.labels(key))
	}
	if a.Dropped != nil {
		for i := range vectors {
			vectors[i] = vectors[i].Without(a.Dropped)
		}
	}
	if vectors[0].Len() > 0 {
		a.Record = Record(names, vectors)
		a.notePassed(filtered)
	}
	slices.SortStableFunc(a.Batch.Bad, func(x, y BadRow) int { return cmp.Compare(x.Row, y.Row) })
	a.rows += len(rows.Bad) - deleted
	return a.Batch
}

// Vertices makes a batch that declares vertices, with or without edges. It
// returns nil if the input's keys are not all in folders.
func (l *Layout) Vertices(ids Vector) arrow.Record {
	a := &assembly{Batch: Batch{rows: ids.Len()}, layout: l}
	if l.textIDs {
		ids = ids.AsText()
	}
	names, vectors := []string{VertexColumn}, []Vector{ids}
	for _, key := range l.keys {
		if key.slot >= 0 {
			return nil
		}
		names, vectors = append(names, key.name), append(vectors, a.labels(key))
	}
	return Record(names, vectors)
}

// assembleVertices checks the ids of rows that each declare a vertex. Only the bad
// ones count as rows of the input.
func (l *Layout) assembleVertices(rows Rows) Batch {
	rows.Vectors = append(rows.Vectors, Vector{})
	a := &assembly{Rows: rows, Batch: Batch{rows: rows.Vectors[0].Len()}}
	a.layout = &Layout{names: []string{VertexColumn}, textIDs: l.textIDs}
	ids := a.ids(0)
	if l.integerIDs {
		ids = a.onlyIntegers(0, ids)
	}
	if a.Dropped != nil {
		ids = ids.Without(a.Dropped)
	}
	if ids.Len() > 0 {
		a.Record = l.Vertices(ids)
	}
	a.rows = len(a.Batch.Bad)
	return a.Batch
}
