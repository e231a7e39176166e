package pipeline

import (
	"context"
	"errors"

	"github.com/cliqueflow/cliqueflow/engine/large"
	"github.com/cliqueflow/cliqueflow/internal/scratch"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/spill"
)

// rowFile holds blocks in scratch. Each has the lengths of its columns, and then those.
type rowFile struct {
	file *scratch.File
	// renumber, if not nil, is applied to the ends as they are read.
	renumber func(numbers []uint32)
}

type blockHeader struct{ src, dst, weights, groups, deletes, versions int }

func (b *block) columns() [][]byte {
	return [][]byte{
		large.Bytes(b.src), large.Bytes(b.dst), large.Bytes(b.weights), large.Bytes(b.groups), large.Bytes(b.deletes), large.Bytes(b.versions),
	}
}

func (f *rowFile) add(b *block) error {
	if len(b.src) == 0 {
		return nil
	}
	err := spill.Append(f.file, []blockHeader{{len(b.src), len(b.dst), len(b.weights), len(b.groups), len(b.deletes), len(b.versions)}})
	for _, column := range b.columns() {
		if err == nil {
			err = spill.Append(f.file, column)
		}
	}
	return err
}

// sized returns nil for no length, as a block has for a column that it lacks.
func sized[T any](buffer *[]T, length int) []T {
	if length == 0 {
		return nil
	}
	if cap(*buffer) < length {
		*buffer = make([]T, length)
	}
	return (*buffer)[:length]
}

// each gives the blocks, which last for the call, and which share of them came before.
func (f *rowFile) each(ctx context.Context, visit func(b *block, done float64) error) error {
	var buffers block
	for offset := int64(0); offset < f.file.Size(); {
		done := float64(offset) / float64(f.file.Size())
		headers := make([]blockHeader, 1)
		if err := errors.Join(ctx.Err(), spill.Read(f.file, offset, headers)); err != nil {
			return err
		}
		offset += int64(len(large.Bytes(headers)))
		h := headers[0]
		b := block{
			src: sized(&buffers.src, h.src), dst: sized(&buffers.dst, h.dst), weights: sized(&buffers.weights, h.weights),
			groups: sized(&buffers.groups, h.groups), deletes: sized(&buffers.deletes, h.deletes), versions: sized(&buffers.versions, h.versions),
		}
		for _, column := range b.columns() {
			if err := spill.Read(f.file, offset, column); err != nil {
				return err
			}
			offset += int64(len(column))
		}
		if f.renumber != nil {
			f.renumber(b.src)
			f.renumber(b.dst)
		}
		if err := visit(&b, done); err != nil {
			return err
		}
	}
	return nil
}

// rewritten returns a file of the blocks as change leaves them, and closes this one.
func (f *rowFile) rewritten(ctx context.Context, space *scratch.Space, change func(*block)) (*rowFile, error) {
	defer f.file.Close()
	next := &rowFile{file: space.NewFile()}
	return next, f.each(ctx, func(b *block, _ float64) error {
		change(b)
		return next.add(b)
	})
}
