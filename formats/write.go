package formats

import (
	"fmt"
	"io"
	"sync"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/ipc"

	"github.com/cliqueflow/cliqueflow/formats/internal/parquet"
	"github.com/cliqueflow/cliqueflow/formats/packed"
)

// Writer encodes batches of one schema.
type Writer interface {
	// Write is safe for concurrent use. It does not keep the batch.
	Write(batch arrow.Record) error
	// Close completes the data. It does not close the io.Writer.
	Close() error
}

// WriteOptions says how to write batches.
type WriteOptions struct {
	// Format is parquet, arrow, arrow-stream, csv or jsonl.
	Format string
	// RawCSV turns off the guard that puts an apostrophe before text which a
	// spreadsheet would run as a formula.
	RawCSV bool
	// Guarded, if not nil, is called with the first text that gets one.
	Guarded func(text string)
	// RowGroupSize is the compressed bytes at which a row group of Parquet ends. Each
	// thread that writes holds one in memory. It is 32 MiB by default.
	RowGroupSize int
}

// NewWriter returns a writer of edges or cliques. Parquet also takes ids as
// dictionaries with uint32 indices, which is much faster. The writers of Parquet, CSV and
// JSON Lines are also a packed.Writer. Those of Parquet and of Arrow files have a method
// SetMetadata(key, value string), which may be called after the last Write.
func NewWriter(to io.Writer, schema *arrow.Schema, options WriteOptions) (Writer, error) {
	switch options.Format {
	case "parquet":
		return parquet.NewWriter(to, schema, options.RowGroupSize)
	case "arrow":
		return newArrowFile(to, schema)
	case "arrow-stream":
		return &serialWriter{Writer: ipc.NewWriter(to, ipc.WithSchema(schema))}, nil
	case "csv":
		return newCSVWriter(to, schema, options)
	case "jsonl":
		return &lineWriter{to: to, encode: appendJSONLines, style: jsonStyle(schema)}, nil
	default:
		return nil, fmt.Errorf("unknown format %q", options.Format)
	}
}

type serialWriter struct {
	Writer
	mu sync.Mutex
}

func (w *serialWriter) Write(batch arrow.Record) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.Writer.Write(batch)
}

// arrowFile writes Arrow's file format.
type arrowFile struct {
	serialWriter
	// schema is shared with Arrow's writer, which puts it in the footer on Close. Readers of a file take it from there.
	schema *arrow.Schema
}

func newArrowFile(to io.Writer, schema *arrow.Schema) (*arrowFile, error) {
	own := *schema
	file, err := ipc.NewFileWriter(&positionWriter{Writer: to}, ipc.WithSchema(&own))
	return &arrowFile{serialWriter{Writer: file}, &own}, err
}

func (w *arrowFile) SetMetadata(key, value string) {
	all := w.schema.Metadata().ToMap()
	all[key] = value
	*w.schema = *arrow.NewSchema(w.schema.Fields(), new(arrow.MetadataFrom(all)))
}

// positionWriter lets Arrow's file writer, which seeks only to learn where it
// is, write to a pipe or an upload.
type positionWriter struct {
	io.Writer
	position int64
}

func (w *positionWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	w.position += int64(n)
	return n, err
}

func (w *positionWriter) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekCurrent {
		return 0, fmt.Errorf("cannot seek by %d from %d in a stream", offset, whence)
	}
	return w.position, nil
}

// lineWriter encodes batches in parallel, and writes each in one piece.
type lineWriter struct {
	encode  func(text []byte, batch arrow.Record) []byte
	style   lineStyle
	buffers sync.Pool
	mu      sync.Mutex
	to      io.Writer
}

func (w *lineWriter) Write(batch arrow.Record) error {
	return w.write(func(text []byte) []byte { return w.encode(text, batch) })
}

// WriteCliques implements packed.Writer.
func (w *lineWriter) WriteCliques(batch *packed.Cliques) error {
	return w.write(func(text []byte) []byte { return w.style.appendCliques(text, batch) })
}

func (w *lineWriter) write(appendLines func(text []byte) []byte) error {
	text, reused := w.buffers.Get().(*[]byte)
	if !reused {
		text = new([]byte)
	}
	defer w.buffers.Put(text)
	*text = appendLines((*text)[:0])
	w.mu.Lock()
	defer w.mu.Unlock()
	_, err := w.to.Write(*text)
	return err
}

func (w *lineWriter) Close() error { return nil }
