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
}

func (s *lateSink) Open(_ context.Context, schema *arrow.Schema) error {
	s.schema = schema
	return nil
}

func (s *lateSink) open(ctx context.Context, schema *arrow.Schema) (err error) {
	if !s.isOpen {
		err = s.Sink.Open(ctx, schema)
		s.isOpen = err == nil
	}
	return err
}

func (s *lateSink) Write(ctx context.Context, batch arrow.Record) error {
	if err := s.open(ctx, batch.Schema()); err != nil {
		return err
	}
	return s.Sink.Write(ctx, batch)
}

func (s *lateSink) Commit(ctx context.Context) error {
	if err := s.open(ctx, s.schema); err != nil {
		return err
	}
	return s.Sink.Commit(ctx)
}

func (s *lateSink) Abort() {
	if s.isOpen {
		s.Sink.Abort()
	}
}
