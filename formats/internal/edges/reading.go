package edges

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/apache/arrow/go/v17/arrow"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
)

// Reading is the reading of one input.
type Reading struct {
	Options
	Name string
	// IsFile tells a file from a topic, whose messages have rules of their own.
	IsFile bool
	// Entry is the name of the edge file within an archive, if the input is one.
	Entry string
	// FirstRow is the place of the first row, if a message can name one.
	FirstRow string
	// Folders holds the values of the Hive folders that the input is in.
	Folders map[string]string
	// Table is set instead of Folders for a file that a table format describes.
	Table Table
	// Spool and Memory are those of formats.File.
	Spool  func(io.Reader) (io.ReaderAt, int64, error)
	Memory int64
	// Earlier is the first input of the same job, whose header this one may repeat.
	Earlier Input
	// Before, if not nil, is how the job that is being checked read this input.
	Before *Input

	Input  Input
	Report *Report
	Emit   func(arrow.Record) error

	choice  choice
	skipped skipped
}

// Deliver passes on the next batch of the input.
func (r *Reading) Deliver(b Batch) error {
	if b.Before != nil {
		if err := b.Before(); err != nil {
			return err
		}
	}
	r.Input.Rows += int64(b.rows)
	if err := r.skipOrRefuse(b.Bad); err != nil {
		return err
	}
	if isHeaderless := r.Input.Format == "text" && r.Input.Header != nil && !*r.Input.Header; !isHeaderless {
		b.notes.ids.apostrophe = sighting{}
	}
	job := &r.Report.values
	if r.Before == nil { // The job that is being checked has judged its own cells.
		job.add(b.notes)
	}
	if b.Record != nil {
		r.notePassed(b)
	}
	if b.keys != nil {
		if err := r.Emit(b.keys); err != nil {
			return err
		}
	}
	return job.weights.pass(r, b)
}

// Line names a line of the input in a message.
func (r *Reading) Line(number int) string { return fmt.Sprintf("%s:%d", r.Name, number) }

// Task decodes a piece of an input, and sends its batches.
type Task func(send func(Batch) error) error

const (
	// More decoders than this outrun any consumer, and only cost memory.
	mostDecoders = 16
	// A task may be this many batches ahead, about a row group.
	taskLead = 16
)

// Parallel runs the tasks that split starts, several at a time, and delivers
// their batches in the order of the input. So the error, too, is the first.
func (r *Reading) Parallel(ctx context.Context, split func(start func(Task) error) error) error {
	if r.Threads <= 1 {
		return split(func(task Task) error {
			return task(func(b Batch) error { return errors.Join(ctx.Err(), r.Deliver(b)) })
		})
	}
	group, ctx := errgroup.WithContext(ctx)
	queue := make(chan *lead, min(r.Threads, mostDecoders))
	room := int64(math.MaxInt64)
	if r.Memory > 0 {
		room = r.Memory / 4 / int64(cap(queue)+2)
	}
	start := func(task Task) error {
		ahead := &lead{batches: make(chan Batch, taskLead), room: room, bytes: semaphore.NewWeighted(room)}
		if err := put(ctx, queue, ahead); err != nil {
			return err
		}
		group.Go(func() error {
			defer close(ahead.batches)
			if err := task(func(b Batch) error { return ahead.put(ctx, b) }); err != nil {
				return ahead.put(ctx, Batch{Before: func() error { return err }})
			}
			return nil
		})
		return nil
	}
	group.Go(func() error {
		for ahead := range queue {
			for b := range ahead.batches {
				ahead.bytes.Release(ahead.sizeOf(b))
				if err := r.Deliver(b); err != nil {
					return err
				}
			}
		}
		return nil
	})
	if err := split(start); err != nil {
		_ = start(func(func(Batch) error) error { return err }) // fails only if the group has an error
	}
	close(queue)
	return group.Wait()
}

// lead holds the batches of a task that wait for their turn: at least one, and no more than fit.
type lead struct {
	batches chan Batch
	room    int64
	bytes   *semaphore.Weighted
}

func (l *lead) sizeOf(b Batch) (size int64) {
	if b.Record != nil {
		for _, column := range b.Record.Columns() {
			size += int64(column.Data().SizeInBytes())
		}
	}
	return min(size, l.room)
}

func (l *lead) put(ctx context.Context, b Batch) error {
	if err := l.bytes.Acquire(ctx, l.sizeOf(b)); err != nil {
		return err
	}
	return put(ctx, l.batches, b)
}

func put[T any](ctx context.Context, to chan<- T, value T) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	select {
	case to <- value:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
