package store

import (
	"bufio"
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/formats/packed"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// partialKey is in the metadata of a file that lacks rows. Its value names the flag that left them out.
const partialKey = "cliqueflow.partial"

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
	// partial is the value of partialKey, or empty.
	partial string
}

// spareBuffers saves much garbage in a table of many small files.
var spareBuffers = sync.Pool{New: func() any { return bufio.NewWriterSize(nil, 32<<10) }}

// TakesDictionaries implements pipeline.Sink, as do the other methods.
func (s *Sink) TakesDictionaries() bool { return s.Options.Format == "parquet" }

func (s *Sink) BorrowsBatches() bool { return true }

func (s *Sink) WritesText() bool { return s.Options.Format == "csv" || s.Options.Format == "jsonl" }

// TakesCliques reports whether the format has a packed.Writer.
func (s *Sink) TakesCliques() bool {
	return slices.Contains([]string{"parquet", "csv", "jsonl"}, s.Options.Format)
}

func (s *Sink) Open(ctx context.Context, schema *arrow.Schema) error {
	s.begin = sync.OnceValue(func() error {
		upload, err := s.Create(ctx)
		if err != nil {
			return err
		}
		s.buffer = spareBuffers.Get().(*bufio.Writer) //nolint:forcetypeassert // the pool has nothing else
		s.buffer.Reset(upload)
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

// WriteCliques is Write for a sink that TakesCliques.
func (s *Sink) WriteCliques(ctx context.Context, batch *packed.Cliques) error {
	if err := cmp.Or(ctx.Err(), s.begin()); err != nil {
		return err
	}
	s.rows.Add(int64(batch.Rows()))
	return s.writer.(packed.Writer).WriteCliques(batch) //nolint:forcetypeassert // as NewWriter documents
}

// MarkPartial notes the limit in the file's metadata, if its format has any.
func (s *Sink) MarkPartial(_ context.Context, summary *pipeline.Summary) error {
	if s.partial = "limit"; summary.TimedOut {
		s.partial = "time-limit"
	}
	return nil
}

func (s *Sink) Commit(context.Context) error {
	if s.upload == nil {
		return nil
	}
	if w, hasMetadata := s.writer.(interface{ SetMetadata(key, value string) }); hasMetadata && s.partial != "" {
		w.SetMetadata(partialKey, s.partial)
	}
	err := s.writer.Close()
	if err == nil {
		err = s.buffer.Flush()
	}
	if err == nil {
		s.buffer.Reset(nil)
		spareBuffers.Put(s.buffer)
		s.buffer, s.writer = nil, nil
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
