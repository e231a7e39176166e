// Package spill keeps arrays in scratch files, and sorts them there.
package spill

import (
	"context"
	"io"
	"unsafe"

	"github.com/cliqueflow/cliqueflow/engine/large"
	"github.com/cliqueflow/cliqueflow/internal/scratch"
)

// batchSize is the values that are read or written at a time.
const batchSize = 1 << 15

func sizeOf[T any]() int64 {
	var value T
	return int64(unsafe.Sizeof(value))
}

// Append appends values as they lie in memory.
func Append[T any](f *scratch.File, values []T) error {
	_, err := f.Write(large.Bytes(values))
	return err
}

// Read fills a slice from an offset in bytes.
func Read[T any](from io.ReaderAt, offset int64, into []T) error {
	if len(into) == 0 {
		return nil
	}
	_, err := from.ReadAt(large.Bytes(into), offset)
	return err
}

// Count returns how many values a file has.
func Count[T any](f *scratch.File) int64 { return f.Size() / sizeOf[T]() }

// Each reads so many values from an offset in bytes, in batches that last for the call.
func Each[T any](ctx context.Context, from io.ReaderAt, offset, count int64, visit func([]T) error) error {
	buffer := make([]T, min(count, batchSize))
	for done := int64(0); done < count; done += batchSize {
		if err := ctx.Err(); err != nil {
			return err
		}
		batch := buffer[:min(count-done, batchSize)]
		if err := Read(from, offset+done*sizeOf[T](), batch); err != nil {
			return err
		}
		if err := visit(batch); err != nil {
			return err
		}
	}
	return nil
}

// EachOf is Each for a whole file.
func EachOf[T any](ctx context.Context, f *scratch.File, visit func([]T) error) error {
	return Each(ctx, f, 0, Count[T](f), visit)
}

// Writer appends single values to a file. It keeps the first error for Flush.
type Writer[T any] struct {
	File  *scratch.File
	batch []T
	err   error
}

// Add appends a value.
func (w *Writer[T]) Add(value T) {
	w.batch = append(w.batch, value)
	if len(w.batch) == batchSize {
		w.write()
	}
}

func (w *Writer[T]) write() {
	if w.err == nil {
		w.err = Append(w.File, w.batch)
	}
	w.batch = w.batch[:0]
}

// Flush appends what is waiting.
func (w *Writer[T]) Flush() error {
	w.write()
	return w.err
}
