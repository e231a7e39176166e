// Package watch keeps the cliques of a topic's changing graph current.
//
// It works in epochs. It records an epoch durably, publishes its changes, waits
// for their acknowledgement, and only then marks it done. After a crash it
// publishes exactly that epoch again. With any other boundary, a clique that
// the lost attempt published might never get its tombstone.
package watch

import (
	"cmp"
	"context"
	"time"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Config says what to watch.
type Config struct {
	Source *kafka.Source
	Job    pipeline.Job
	// State is a folder, on disk or in S3.
	State   string
	Storage files.Storage

	// Output is a folder that gets the changes as files, unless Sink is set.
	// A state serves one Output.
	Output string
	// Sink, if not nil, is opened and committed for each epoch.
	Sink pipeline.Sink
	// A folder also gets a full table after so many epochs or so much time,
	// unless they are 0.
	TableEpochs int64
	TableTime   time.Duration

	// An epoch closes when Interval has passed since the last one, or when it
	// has MaxEvents. One with no messages stays open.
	Interval  time.Duration
	MaxEvents int64

	// Published is called for each epoch, before it is marked done.
	Published func(context.Context, Epoch) error
	// Waiting is told how many offsets are still to be read.
	Waiting func(lag int64)
}

// Epoch describes the changes that were published.
type Epoch struct {
	Number int64 `json:"epoch"`
	Events int   `json:"events"`
	pipeline.Changes
	Rejects int64 `json:"rejects"`
	// Edges is the size of the graph after it.
	Edges int64 `json:"edges"`
	// Offsets gives, for each partition, where the next epoch starts.
	Offsets map[int]int64 `json:"offsets"`
	// Table is the location of the full table, if it has one.
	Table string `json:"table,omitempty"`
	// Replayed says that an earlier process began it.
	Replayed bool     `json:"replayed,omitempty"`
	Seconds  float64  `json:"seconds"`
	Warnings []string `json:"warnings,omitempty"`
}

type watcher struct {
	Config
	state  *state
	folder *folder // nil if there is a Sink
	stream *pipeline.Stream
	// last is the newest record. Before the first it has only the offsets.
	last   record
	report formats.Report
	// closedAt is when the last epoch closed, and tableAt the last with a table.
	closedAt, tableAt time.Time
}

// Run watches until the context ends or an error stops it.
func Run(ctx context.Context, config Config) (err error) {
	w := &watcher{Config: config, closedAt: time.Now(), tableAt: time.Now()}
	if w.stream, err = pipeline.NewStream(w.Job, false); err != nil {
		return err
	}
	if w.state, err = openState(ctx, config); err != nil {
		return err
	}
	ctx, release, err := lock(ctx, w.state.place)
	if err != nil {
		return err
	}
	defer release()
	for err = w.restore(ctx); err == nil; {
		err = w.nextEpoch(ctx)
	}
	return cmp.Or(context.Cause(ctx), err)
}

// restore rebuilds the graph, and finishes the last epoch if it is not done.
func (w *watcher) restore(ctx context.Context) (err error) {
	if err := w.state.survey(ctx); err != nil {
		return err
	}
	if err := w.state.prune(ctx); err != nil { // a crash may have come just after a snapshot
		return err
	}
	if w.Sink == nil {
		if w.folder, err = openFolder(ctx, w.Config, w.state.newest); err != nil {
			return err
		}
	}
	if w.state.newest == 0 {
		w.last.Starts, err = w.Source.Starts(ctx)
		w.last.Offsets = w.last.Starts
		w.Source.WarnOfStarts(&w.report, w.last.Starts)
		return err
	}
	return w.state.replay(ctx, func(r record, done bool) error {
		if err := w.advance(r); err != nil {
			return err
		}
		if done {
			return w.stream.Replay(ctx, r.Events)
		}
		return w.publish(ctx, Epoch{Replayed: true}, time.Now())
	})
}

// advance makes a record the last. The first one with an event fixes the type
// of the ids, so until then the stream is empty.
func (w *watcher) advance(r record) (err error) {
	if r.IDType != w.last.IDType {
		w.stream, err = pipeline.NewStream(w.Job, r.IDType == stringIDs)
	}
	w.last = r
	return err
}

func (w *watcher) tableIsLate() bool {
	return w.TableTime > 0 && w.last.Epoch > 0 && !w.last.Table && time.Since(w.tableAt) >= w.TableTime
}

// await returns when the open epoch is to close.
func (w *watcher) await(ctx context.Context) (kafka.Span, error) {
	const poll = 100 * time.Millisecond
	for {
		span, err := w.Source.Pending(ctx, w.last.Offsets)
		if err != nil {
			return span, err
		}
		lag, left := span.Size(), w.Interval-time.Since(w.closedAt)
		if w.Waiting(lag); lag > 0 && left <= 0 || lag >= w.MaxEvents || w.tableIsLate() {
			w.closedAt = time.Now()
			return span, nil
		}
		if left <= 0 {
			left = max(w.Interval, poll/20)
		}
		select {
		case <-ctx.Done():
			return span, ctx.Err()
		case <-time.After(min(left, poll)):
		}
	}
}

func (w *watcher) nextEpoch(ctx context.Context) error {
	w.last.Events = nil
	span, err := w.await(ctx)
	if err != nil {
		return err
	}
	r := w.last
	r.Epoch++
	if r.Table = w.TableEpochs > 0 && r.Epoch%w.TableEpochs == 0 || w.TableTime > 0 && time.Since(w.tableAt) >= w.TableTime; r.Table {
		w.tableAt = time.Now()
	}
	span.MostEvents, span.IntegerIDs = w.MaxEvents, r.IDType == integerIDs
	r.Offsets, err = w.Source.ReadSpan(ctx, span, &w.report, func(batch arrow.Record) (err error) {
		var text bool
		if r.Events, text, err = w.Job.AppendEvents(r.Events, batch); text && !span.IntegerIDs {
			r.IDType = stringIDs
		}
		r.IDType = cmp.Or(r.IDType, integerIDs)
		return err
	})
	if err == nil {
		err = w.state.record(ctx, r)
	}
	if err == nil {
		err = w.advance(r)
	}
	if err != nil {
		return err
	}
	epoch := Epoch{Rejects: w.report.BadRows, Warnings: w.report.Warnings}
	w.report = formats.Report{}
	return w.publish(ctx, epoch, w.closedAt)
}

// publish does all that follows the recording of the last epoch.
func (w *watcher) publish(ctx context.Context, e Epoch, began time.Time) (err error) {
	r, sink := w.last, w.Sink
	if sink == nil {
		sink = w.folder.changes(r.Epoch)
	}
	if e.Changes, err = w.stream.Apply(ctx, r.Epoch, r.Events, sink); err != nil {
		return err
	}
	if r.Table && w.folder != nil {
		if e.Table, err = w.folder.table(ctx, r, w.stream); err != nil {
			return err
		}
	}
	e.Number, e.Events, e.Edges, e.Offsets, e.Seconds = r.Epoch, len(r.Events), w.stream.Edges(), r.Offsets, time.Since(began).Seconds()
	if err := w.Published(ctx, e); err != nil {
		return err
	}
	return w.state.finish(ctx, w.stream)
}
