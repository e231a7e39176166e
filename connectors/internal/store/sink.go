package store

import (
	"bufio"
	"cmp"
	"context"
	"sync"
	"sync/atomic"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/formats"
)

// Sink is a pipeline.Sink that writes one file.
type Sink struct {
	Options formats.WriteOptions
	Create  func(context.Context) (Upload, error)
	// Lazy makes no file if there is no row.
	Lazy bool
	// Committed, if not nil, gets the outcome of committing a file, and returns
	// that of Commit.
	Committed func(rows int64, err error) error

	begin  func() error
	rows   atomic.Int64
	upload Upload
	buffer *bufio.Writer
	writer formats.Writer
}

// TakesDictionaries implements pipeline.Sink, as do the other methods.
func (s *Sink) TakesDictionaries() bool { return s.Options.Format == "parquet" }

func (s *Sink) Open(ctx context.Context, schema *arrow.Schema) error {
	s.begin = sync.OnceValue(func() error {
		upload, err := s.Create(ctx)
		if err != nil {
			return err
		}
		s.buffer = bufio.NewWriterSize(upload, 32<<10)
		if s.writer, err = formats.NewWriter(s.buffer, schema, s.Options); err != nil {
			upload.Abort()
			return err
		}
		s.upload = upload
		return nil
	})
	if s.Lazy {
		return nil
	}
	return s.begin()
}

func (s *Sink) Write(ctx context.Context, batch arrow.Record) error {
	if err := cmp.Or(ctx.Err(), s.begin()); err != nil {
		return err
	}
	s.rows.Add(batch.NumRows())
	return s.writer.Write(batch)
}

func (s *Sink) Commit(context.Context) error {
	if s.upload == nil {
		return nil
	}
	err := s.writer.Close()
	if err == nil {
		err = s.buffer.Flush()
	}
	if err == nil {
		err = s.upload.Commit()
	}
	if s.Committed != nil {
		return s.Committed(s.rows.Load(), err)
	}
	return err
}

func (s *Sink) Abort() {
	if s.upload != nil {
		s.upload.Abort()
	}
}
