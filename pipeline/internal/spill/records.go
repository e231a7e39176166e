package spill

import (
	"context"
	"io"
	"unsafe"
)

// batchSize is the values that are read or written at a time.
const batchSize = 1 << 15

func sizeOf[T any]() int64 {
	var value T
	return int64(unsafe.Sizeof(value))
}

// Count returns how many values a file has.
func Count[T any](f *File) int64 { return f.size / sizeOf[T]() }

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
func EachOf[T any](ctx context.Context, f *File, visit func([]T) error) error {
	return Each(ctx, f, 0, Count[T](f), visit)
}

// Writer appends single values to a file. It keeps the first error for Flush.
type Writer[T any] struct {
	File  *File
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
