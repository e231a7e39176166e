package pipeline

import (
	"context"

	"github.com/apache/arrow/go/v17/arrow"
)

// lateSink opens a sink with the schema of its first batch. Only one thread may write to it.
type lateSink struct {
	Sink
	// schema serves if no batch comes.
	schema *arrow.Schema
	isOpen bool
	// openWith has the context of Open, which a sink may keep until Commit. That of a batch ends sooner.
	openWith func(*arrow.Schema) error
}

func (s *lateSink) Open(ctx context.Context, schema *arrow.Schema) error {
	s.schema, s.openWith = schema, func(schema *arrow.Schema) error { return s.Sink.Open(ctx, schema) }
	return nil
}

func (s *lateSink) open(schema *arrow.Schema) (err error) {
	if !s.isOpen {
		err = s.openWith(schema)
		s.isOpen = err == nil
	}
	return err
}

func (s *lateSink) Write(ctx context.Context, batch arrow.Record) error {
	if err := s.open(batch.Schema()); err != nil {
		return err
	}
	return s.Sink.Write(ctx, batch)
}

func (s *lateSink) Commit(ctx context.Context) error {
	if err := s.open(s.schema); err != nil {
		return err
	}
	return s.Sink.Commit(ctx)
}

func (s *lateSink) Abort() {
	if s.isOpen {
		s.Sink.Abort()
	}
}
