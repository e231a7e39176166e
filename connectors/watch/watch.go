package watch

import (
	"cmp"
	"context"
	"time"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// topic is what a watch needs of a kafka.Source.
type topic interface {
	Describe(starts, ends map[int]int64) formats.Input
	Starts(ctx context.Context) (map[int]int64, error)
	WarnOfStarts(report *formats.Report, starts map[int]int64)
	Pending(ctx context.Context, from map[int]int64) (kafka.Span, error)
	ReadSpan(ctx context.Context, span kafka.Span, report *formats.Report, emit func(arrow.Record) error) (map[int]int64, error)
}

type watcher struct {
	Config
	topic  topic
	state  *state
	folder *folder // nil if there is a Sink
	stream *pipeline.Stream
	// last is the newest record. Before the first epoch it has only the offsets.
	last record
	// report gathers the rejects and warnings of the open epoch.
	report formats.Report
	// closedAt is when the last epoch closed, and tableAt the last with a table.
	closedAt, tableAt time.Time
}

// Run watches until the context ends or an error stops it.
func Run(ctx context.Context, config Config) error {
	w, err := newWatcher(ctx, config, config.Source)
	if err != nil {
		return err
	}
	return w.run(ctx)
}

func newWatcher(ctx context.Context, config Config, topic topic) (w *watcher, err error) {
	w = &watcher{topic: topic, closedAt: time.Now(), tableAt: time.Now()}
	if w.Config, err = config.withDefaults(); err != nil {
		return nil, err
	}
	if w.stream, err = pipeline.NewStream(w.Job, false); err != nil {
		return nil, err
	}
	w.state, err = openState(ctx, w.Config, topic.Describe(nil, nil).Name)
	return w, err
}

func (w *watcher) run(ctx context.Context) error {
	ctx, release, err := lock(ctx, w.state.place)
	if err != nil {
		return err
	}
	defer release()
	err = w.restore(ctx)
	for err == nil {
		err = w.nextEpoch(ctx)
	}
	// If the lock was lost, that is the cause of whatever failed.
	return cmp.Or(context.Cause(ctx), err)
}

// restore rebuilds the graph, and takes the last epoch to its end if it is not done.
func (w *watcher) restore(ctx context.Context) (err error) {
	if err := w.state.load(ctx); err != nil {
		return err
	}
	if w.Sink == nil {
		if w.folder, err = openFolder(ctx, w.Config, w.topic, w.state.newest); err != nil {
			return err
		}
	}
	if w.state.newest == 0 {
		return w.startAtOldestMessage(ctx)
	}
	return w.state.replay(ctx, func(r record, isDone bool) error {
		if err := w.advance(r); err != nil {
			return err
		}
		if isDone {
			return w.stream.Replay(ctx, r.Events)
		}
		if err := w.publish(ctx, Epoch{Replayed: true}, time.Now()); err != nil {
			return err
		}
		return w.state.markDone(ctx, w.stream)
	})
}

func (w *watcher) startAtOldestMessage(ctx context.Context) error {
	starts, err := w.topic.Starts(ctx)
	if err != nil {
		return err
	}
	w.last = record{Starts: starts, Offsets: starts}
	w.topic.WarnOfStarts(&w.report, starts)
	return nil
}

// nextEpoch takes one epoch through all its states.
func (w *watcher) nextEpoch(ctx context.Context) error {
	w.last.Events = nil // They are applied, and the wait may be long.
	span, err := w.awaitClose(ctx)
	if err != nil {
		return err
	}
	r, err := w.readEpoch(ctx, span)
	if err != nil {
		return err
	}
	epoch := Epoch{Rejects: w.report.BadRows, Warnings: w.report.Warnings}
	w.report = formats.Report{}
	if err := w.advance(r); err != nil {
		return err
	}
	if err := w.state.record(ctx, r); err != nil {
		return err
	}
	if err := w.publish(ctx, epoch, w.closedAt); err != nil {
		return err
	}
	return w.state.markDone(ctx, w.stream)
}

// awaitClose returns the span of the open epoch, once it is time to close it.
func (w *watcher) awaitClose(ctx context.Context) (kafka.Span, error) {
	const shortestPause, longestPause = 5 * time.Millisecond, 100 * time.Millisecond
	for {
		span, err := w.topic.Pending(ctx, w.last.Offsets)
		if err != nil {
			return span, err
		}
		lag := span.Size()
		w.Waiting(lag)
		timeLeft := w.Interval - time.Since(w.closedAt)
		// An epoch with no events closes only to bring the table up to date.
		tableIsLate := w.last.Epoch > 0 && !w.last.Table && w.isTableTime()
		if lag > 0 && timeLeft <= 0 || lag >= w.MaxEvents || tableIsLate {
			w.closedAt = time.Now()
			return span, nil
		}
		pause := timeLeft
		if timeLeft <= 0 { // The first message will close the epoch.
			pause = max(w.Interval, shortestPause)
		}
		select {
		case <-ctx.Done():
			return span, ctx.Err()
		case <-time.After(min(pause, longestPause)):
		}
	}
}

func (w *watcher) isTableTime() bool { return w.TableTime > 0 && time.Since(w.tableAt) >= w.TableTime }

// readEpoch returns the record of the epoch that has just closed.
func (w *watcher) readEpoch(ctx context.Context, span kafka.Span) (r record, err error) {
	r = record{Epoch: w.last.Epoch + 1, IDType: w.last.IDType, Starts: w.last.Starts}
	r.Table = w.isTableTime() || w.TableEpochs > 0 && r.Epoch%w.TableEpochs == 0
	if r.Table {
		w.tableAt = time.Now()
	}
	span.MostEvents = w.MaxEvents
	span.IntegerIDs = r.IDType == integerIDs
	r.Offsets, err = w.topic.ReadSpan(ctx, span, &w.report, func(batch arrow.Record) (err error) {
		var hasText bool
		r.Events, hasText, err = w.Job.AppendEvents(r.Events, batch)
		if hasText && !span.IntegerIDs {
			r.IDType = stringIDs
		}
		r.IDType = cmp.Or(r.IDType, integerIDs)
		return err
	})
	return r, err
}

// advance makes a record the last. The first one with an event fixes the type
// of the ids, so until then the stream is empty and can be replaced.
func (w *watcher) advance(r record) (err error) {
	if r.IDType != w.last.IDType {
		w.stream, err = pipeline.NewStream(w.Job, r.IDType == stringIDs)
	}
	w.last = r
	return err
}

// publish applies the last record to the graph, and returns once the output has
// the changes.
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
	e.Number = r.Epoch
	e.Events = len(r.Events)
	e.Edges = w.stream.Edges()
	e.Offsets = r.Offsets
	e.Seconds = time.Since(began).Seconds()
	return w.Published(ctx, e)
}
