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
	// Bad holds the rows that the reader could not split into values.
	Bad []BadRow
	// Deleted, if not nil, marks the rows that the input's table has deleted.
	// They count neither as rows nor as bad rows.
	Deleted []bool

	markers []marker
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
	// keys, if not nil, declares the keys of the rows that give no edge.
	keys  arrow.Record
	notes notes
	marks weightNotes
}

type assembly struct {
	Rows
	Batch
	layout *Layout
}

func (a *assembly) isDropped(row int) bool { return a.Dropped != nil && a.Dropped[row] }

func (a *assembly) keptRows() int {
	kept := a.rows
	for _, isDropped := range a.Dropped {
		if isDropped {
			kept--
		}
	}
	return kept
}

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
	// The ids come last, as those of a bad row must have no say in their type.
	a.rejectMissing(0)
	a.rejectMissing(1)
	names, vectors := []string{SrcColumn, DstColumn}, make([]Vector, 2)
	if l.weighted {
		names, vectors = append(names, WeightColumn), append(vectors, a.weights(2))
	}
	for _, key := range l.keys {
		names, vectors = append(names, key.name), append(vectors, a.labels(key))
	}
	vectors[0], vectors[1] = a.ids(0), a.ids(1)
	if l.textIDs {
		vectors[0], vectors[1] = vectors[0].AsText(), vectors[1].AsText()
	}
	if l.integerIDs {
		vectors[0], vectors[1] = a.onlyIntegers(0, vectors[0]), a.onlyIntegers(1, vectors[1])
	}
	for i, key := range l.keys {
		a.notes.keys = append(a.notes.keys, a.noteBlanks(key, vectors[len(vectors)-len(l.keys)+i]))
	}
	if a.Dropped != nil {
		first := len(vectors) - len(l.keys)
		a.declareKeys(names[first:], vectors[first:], filtered)
		for i := range vectors {
			vectors[i] = vectors[i].Without(a.Dropped)
		}
	}
	if l.weighted {
		a.placeAmbiguous(2, vectors[2])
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
	a := &assembly{Rows: rows, Batch: Batch{rows: rows.Vectors[0].Len()}}
	a.layout = &Layout{names: []string{VertexColumn}, textIDs: l.textIDs, integerIDs: l.integerIDs, nullsAreNames: l.nullsAreNames}
	a.rejectMissing(0)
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
