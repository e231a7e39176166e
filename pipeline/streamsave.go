package pipeline

// This file gives a stream back as edges or events, from which it can be made again.

import (
	"context"
	"strconv"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// savedAtOnce is about how many events are in memory while a stream is saved.
const savedAtOnce = 1 << 13

// Save gives a sink the edges from which Replay makes the same stream.
func (s *Stream) Save(ctx context.Context, sink Sink) error {
	return fill(ctx, sink, s.edgeSchema(), func() error {
		return s.Read(ctx, nil, func(batch arrow.Record) error { return sink.Write(ctx, batch) })
	})
}

// SaveRows is Save for a stream whose events replace rows. Its ids are strings, and
// its last column is _row.
func (s *Stream) SaveRows(ctx context.Context, sink Sink) error { return s.saveEvents(ctx, sink, nil) }

// saveEvents adds the column of times, if there is a window.
func (s *Stream) saveEvents(ctx context.Context, sink Sink, window *Window) error {
	fields := textFields(formats.Src, formats.Dst)
	if s.job.NeedsWeights() {
		fields = append(fields, arrow.Field{Name: formats.Weight, Type: arrow.PrimitiveTypes.Float64})
	}
	// The keys go by numbers, as one of them may be named like the last column.
	for i := range s.job.Keys {
		fields = append(fields, textFields("key"+strconv.Itoa(i+1))...)
	}
	fields = append(fields, textFields(formats.Row)...)
	if window != nil {
		fields = append(fields, arrow.Field{Name: formats.Time, Type: arrow.PrimitiveTypes.Int64})
	}
	schema := arrow.NewSchema(fields, nil)
	return fill(ctx, sink, schema, func() error {
		return s.eachEvents(ctx, func(events []Event) error {
			columns := s.columnsOf(events)
			if window != nil {
				window.Stamp(events)
				columns = append(columns, ids.Int64s(valuesOf(events, func(e *Event) int64 { return e.Time })))
			}
			return sink.Write(ctx, array.NewRecord(schema, columns, int64(len(events))))
		})
	})
}

func valuesOf[T any](events []Event, of func(*Event) T) []T {
	values := make([]T, len(events))
	for i := range events {
		values[i] = of(&events[i])
	}
	return values
}

func (s *Stream) columnsOf(events []Event) []arrow.Array {
	texts := func(of func(*Event) string) arrow.Array {
		return ids.Strings(len(events), func(text []byte, row int) []byte { return append(text, of(&events[row])...) })
	}
	columns := []arrow.Array{texts(func(e *Event) string { return e.Src }), texts(func(e *Event) string { return e.Dst })}
	if s.job.NeedsWeights() {
		columns = append(columns, ids.Float64s(valuesOf(events, func(e *Event) float64 { return e.Weight })))
	}
	for i := range s.job.Keys {
		columns = append(columns, texts(func(e *Event) string { return e.Key[i] }))
	}
	return append(columns, texts(func(e *Event) string { return e.Row }))
}

// Events returns the fewest events from which Replay makes the same stream.
func (s *Stream) Events(ctx context.Context) (all []Event, err error) {
	err = s.eachEvents(ctx, func(events []Event) error {
		all = append(all, events...)
		return nil
	})
	return all, err
}

// eachEvents gives Events in pieces, which split no row. A piece lasts until the next.
func (s *Stream) eachEvents(ctx context.Context, visit func([]Event) error) error {
	var piece []Event
	add := func(events []Event) (err error) {
		piece = append(piece, events...)
		if len(piece) >= savedAtOnce {
			err, piece = visit(piece), piece[:0]
		}
		return err
	}
	for _, inserts := range s.rows.rows {
		if err := add(inserts); err != nil {
			return err
		}
	}
	if len(s.rows.rows) == 0 {
		if err := s.eachEdgeEvents(ctx, add); err != nil {
			return err
		}
	}
	if len(piece) == 0 {
		return nil
	}
	return visit(piece)
}

func (s *Stream) eachEdgeEvents(ctx context.Context, visit func([]Event) error) error {
	var events []Event
	return s.Read(ctx, nil, func(batch arrow.Record) (err error) {
		for from := int64(0); from < batch.NumRows() && err == nil; from += savedAtOnce {
			if events, _, err = s.job.AppendEvents(events[:0], batch.NewSlice(from, min(from+savedAtOnce, batch.NumRows()))); err == nil {
				err = visit(events)
			}
		}
		return err
	})
}
