package arrowio

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// ReadStream reads the streaming format.
func ReadStream(ctx context.Context, r *edges.Reading, source io.Reader) error {
	e := &edgeReader{ctx: ctx, reading: r}
	return e.finish(Stream(r.Name, source, e.visit))
}

// ReadFile reads the file format, also known as Feather 2.
func ReadFile(ctx context.Context, r *edges.Reading, source io.ReaderAt, size int64) error {
	e := &edgeReader{ctx: ctx, reading: r}
	return e.finish(File(r.Name, source, size, e.visit))
}

// edgeReader delivers batches as edges. It holds back the first ones until they
// make a sample, so that their size has no say in the choice of the ends.
type edgeReader struct {
	ctx     context.Context
	reading *edges.Reading
	schema  *arrow.Schema
	leaves  []Leaf
	// layout is nil while batches are held.
	layout   *edges.Layout
	held     []arrow.Record
	heldRows int64
	done     int64
}

// visit takes a batch. A nil batch begins a stream, and sets the schema.
func (e *edgeReader) visit(schema *arrow.Schema, record arrow.Record) error {
	switch {
	case record == nil:
		err := e.release()
		e.schema, e.leaves, e.layout = schema, Leaves(schema.Fields(), Leaf{}), nil
		return err
	case e.layout != nil:
		return e.deliver(record)
	case record.NumRows() == 0:
		return nil
	}
	record.Retain()
	e.held = append(e.held, record)
	e.heldRows += record.NumRows()
	if e.heldRows < edges.SampleRows {
		return nil
	}
	return e.release()
}

func (e *edgeReader) finish(readErr error) (err error) {
	if readErr != nil {
		return readErr
	}
	defer edges.Recover(e.reading.Name, &err)
	return e.release()
}

// release chooses the columns, and delivers the batches that were held.
func (e *edgeReader) release() (err error) {
	if e.schema == nil || e.layout != nil {
		return nil
	}
	if e.layout, err = e.reading.Choose(Names(e.leaves), e.sample); err != nil {
		return err
	}
	e.reading.DeclareKeys(e.layout, func(column int) string { return e.leaves[column].keyType(e.schema) })
	for _, record := range e.held {
		if err := e.deliver(record); err != nil {
			return err
		}
		record.Release()
	}
	e.held, e.heldRows = nil, 0
	return nil
}

func (e *edgeReader) sample(column int) (pieces []edges.Vector, _ error) {
	for _, record := range e.held {
		piece, err := e.leaves[column].Vector(record, 0, min(record.NumRows(), edges.SampleRows))
		if err != nil {
			return nil, nil // Its type holds no ids, which matters only if it is chosen.
		}
		pieces = append(pieces, piece)
	}
	return pieces, nil
}

func (e *edgeReader) deliver(record arrow.Record) (err error) {
	r := e.reading
	for from := int64(0); from < record.NumRows() && err == nil; from += edges.BatchRows {
		first := e.done + from + 1
		rows := edges.Rows{Place: func(row int) string { return fmt.Sprintf("%s: row %d", r.Name, first+int64(row)) }}
		for _, column := range e.layout.Columns {
			v, err := e.leaves[column].Vector(record, from, min(from+edges.BatchRows, record.NumRows()))
			if err != nil {
				return &edges.Error{Place: r.Name, Err: err}
			}
			rows.Vectors = append(rows.Vectors, v)
		}
		err = errors.Join(e.ctx.Err(), r.Deliver(e.layout.Assemble(rows)))
	}
	e.done += record.NumRows()
	return err
}
