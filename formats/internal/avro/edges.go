package avro

// This file reads the edges of a container file.

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// batchBytes is how much of a file a batch of rows may take.
const batchBytes = 8 << 20

type edgeReader struct {
	reading *edges.Reading
	file    *container
	table   *table
	// block is the rest of the current one, which has so many records left.
	block cursor
	left  int64
	// done counts the rows that were read.
	done int64
}

// ReadEdges reads a container file.
func ReadEdges(ctx context.Context, r *edges.Reading, source io.Reader) error {
	file, err := openContainer(source)
	if err != nil {
		return &edges.Error{Place: r.Name, Err: err}
	}
	defer file.close()
	e := &edgeReader{reading: r, file: file, table: newTable(file.schema)}
	if e.table.root.inner == nil {
		return edges.Errorf(r.Name, "the Avro file holds no records of one type, and so has no columns")
	}
	if e.table.hasChangeEvents() {
		return edges.Errorf(r.Name, "the Avro file holds change events of a database, which only a topic can apply; export the table's rows")
	}
	layout, rows, err := e.chooseColumns()
	for err == nil && rows.Vectors[0].Len() > 0 {
		if err := errors.Join(ctx.Err(), r.Deliver(layout.Assemble(rows))); err != nil {
			return err
		}
		rows, err = e.readRows(layout.Columns, edges.BatchRows)
	}
	return err
}

// chooseColumns judges by the first rows, and returns those in the chosen columns.
func (e *edgeReader) chooseColumns() (*edges.Layout, edges.Rows, error) {
	var scalars []int
	for i, leaf := range e.table.leaves {
		if _, isScalar := leaf.vectorKind(); isScalar {
			scalars = append(scalars, i)
		}
	}
	rows, err := e.readRows(scalars, edges.SampleRows)
	if err != nil {
		return nil, rows, err
	}
	sample := map[int][]edges.Vector{}
	for i, column := range scalars {
		sample[column] = []edges.Vector{rows.Vectors[i]}
	}
	layout, err := e.reading.Choose(e.table.names(), func(column int) ([]edges.Vector, error) { return sample[column], nil })
	if err != nil {
		return nil, rows, err
	}
	e.reading.DeclareKeys(layout, func(column int) string { return e.table.leaves[column].keyType() })
	rows.Vectors = nil
	for _, column := range layout.Columns {
		if sample[column] == nil {
			return nil, rows, edges.Errorf(e.reading.Name, "column %s has lists, maps or records, and so no ids; --src and --dst choose the id columns",
				edges.Quote(e.table.leaves[column].name))
		}
		rows.Vectors = append(rows.Vectors, sample[column][0])
	}
	return layout, rows, nil
}

// readRows returns some columns of the next rows, and none at the end of the file.
func (e *edgeReader) readRows(columns []int, most int) (edges.Rows, error) {
	first := e.done + 1
	rows := edges.Rows{Place: func(row int) string { return fmt.Sprintf("%s: row %d", e.reading.Name, first+int64(row)) }}
	for _, leaf := range e.table.leaves {
		leaf.values = nil
	}
	for _, column := range columns {
		leaf := e.table.leaves[column]
		kind, _ := leaf.vectorKind()
		leaf.values = new(edges.NewVector(kind, min(most, edges.BatchRows/len(columns)*2)))
	}
	for row, bytes := 0, 0; row < most && bytes < batchBytes; row++ {
		size, err := e.readRecord()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return rows, &edges.Error{Place: rows.Place(row), Err: err}
		}
		bytes += size
	}
	for _, column := range columns {
		rows.Vectors = append(rows.Vectors, *e.table.leaves[column].values)
	}
	return rows, nil
}

// readRecord returns the bytes that the record took, or io.EOF.
func (e *edgeReader) readRecord() (size int, err error) {
	for e.left == 0 {
		if len(e.block.rest) > 0 {
			return 0, errors.New("an Avro block is damaged: it goes on after its records")
		}
		if e.left, e.block.rest, err = e.file.nextBlock(); err != nil {
			return 0, err
		}
	}
	before := len(e.block.rest)
	e.table.root.read(&e.block)
	if before == 0 { // A record of no bytes holds no edge, and a block could claim any number of them.
		e.block.fail(errCutShort)
	}
	if e.block.err != nil {
		return 0, fmt.Errorf("an Avro block is damaged: %w", e.block.err)
	}
	e.left--
	e.done++
	return before - len(e.block.rest), nil
}
