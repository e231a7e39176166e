package edges

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"

	"github.com/apache/arrow/go/v17/arrow"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
)

// Reading is the reading of one input.
type Reading struct {
	Options
	Name string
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

	choice             choice
	skipped            skipped
	integers           bool // the ids began as numbers
	name, folded, null sighting
}

// groupedDigits matches a number as a spreadsheet shows it: 1,001 or 1 001.
var groupedDigits = regexp.MustCompile(`^[1-9]\d{0,2}([,'’ \x{a0}\x{202f}]\d{3})+$`)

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
	if r.name.text == "" && b.name.text != "" {
		r.name = b.name
		if groupedDigits.MatchString(b.name.text) {
			r.Report.Warn("%s: id %s looks like a number with separators of thousands, so all ids are read as strings; export them unformatted",
				b.name.place, Quote(b.name.text))
		} else if r.integers {
			r.Report.Warn("%s: id %s is not an integer, so all ids are read as strings", b.name.place, Quote(b.name.text))
		}
	}
	if r.folded.text == "" {
		r.folded = b.folded
	}
	if r.name.text != "" && r.folded.text != "" {
		return Errorf(r.folded.place, "id %s may be a number or a name, as %s has the name %s; --id-type string takes all ids as they stand",
			Quote(r.folded.text), r.name.place, Quote(r.name.text))
	}
	if r.null.text == "" && b.null.text != "" {
		r.null = b.null
		r.Report.Warn("%s: took %s as a name, though it may mean no value; --id-type string settles it", b.null.place, Quote(b.null.text))
	}
	if b.comma.text != "" {
		r.Report.Warn("%s: read the comma in weight %s as a decimal comma", b.comma.place, Quote(b.comma.text))
	}
	if b.Record == nil {
		return nil
	}
	r.notePassed(b)
	return r.Emit(b.Record)
}

// Line names a line of the input in a message.
func (r *Reading) Line(number int) string { return fmt.Sprintf("%s:%d", r.Name, number) }

// ExpectIntegers asks for a warning if an id of text is not a number.
func (r *Reading) ExpectIntegers() { r.integers = true }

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
