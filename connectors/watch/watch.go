package watch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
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
	After(ctx context.Context, from kafka.Position) (kafka.Span, error)
	ReadSpan(ctx context.Context, span kafka.Span, report *formats.Report, emit func(arrow.Record) error) (map[int]int64, error)
}

type watcher struct {
	Config
	topic  topic
	state  *state
	folder *folder       // nil if there is a Sink
	output *kafka.Output // nil unless the Sink is a topic
	shard  shard

	stream *pipeline.Stream
	// window is nil unless edges expire. Unlike the stream, it has had the events of the open epoch.
	window     *pipeline.Window
	hasTextIDs bool
	// last is the newest record, without its events. Before the first epoch it has
	// only the offsets.
	last record
	// goal is the oldest look at the topic whose end is not yet reached.
	goal *kafka.Span
	// report gathers the rejects and warnings of the open epoch.
	report   formats.Report
	progress progress
	// closedAt is when the last epoch closed, and tableAt the last with a table.
	closedAt, tableAt, outputCheckedAt    time.Time
	hasWarnedOfLate, hasWarnedOfOldWindow bool
	// wasFull says that the last epoch left messages for want of memory, so the next need not wait.
	wasFull bool
	// isPastMemory says that the watch has outgrown a memory that nobody chose, and goes on.
	isPastMemory bool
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
	w.output, _ = w.Sink.(*kafka.Output)
	w.progress.made = w.Progress
	w.shard = shardOf(w.Job)
	w.emptyWindow()
	if w.stream, err = pipeline.NewStream(w.streamJob(), false); err != nil {
		return nil, err
	}
	w.state, err = openState(ctx, w.Config, topic.Describe(nil, nil).Name)
	return w, err
}

func (w *watcher) run(ctx context.Context) error {
	if err := w.checkMemory(0, "even an empty graph"); err != nil {
		return err
	}
	if err := w.state.checkShared(ctx); err != nil {
		return err
	}
	ctx, release, err := lock(ctx, w.state.place)
	if err != nil {
		return err
	}
	defer release()
	logging, stopLogging := context.WithCancel(ctx)
	var logger sync.WaitGroup
	logger.Go(func() { w.progress.logUntilDone(logging, w.Log) })
	defer logger.Wait()
	defer stopLogging()

	err = w.start(ctx)
	for err == nil {
		err = w.nextEpoch(ctx)
	}
	if errors.Is(err, kafka.ErrDiverged) {
		err = fmt.Errorf("%w; %s", err, resyncAdvice)
	}
	// If the lock was lost, that is the cause of whatever failed.
	return cmp.Or(context.Cause(ctx), err)
}

// start goes on from the state, and makes any resync.
func (w *watcher) start(ctx context.Context) (err error) {
	if err := w.state.load(ctx); err != nil {
		return err
	}
	mayChangeType := w.Resync && w.output != nil && w.shard.count == 1
	if w.Source.Options.IntegerIDs && w.state.newestHead.IDType == stringIDs && !mayChangeType {
		return fmt.Errorf("%w: the ids of the state %s are strings; --id-type int64 needs a new state, or --resync if the output is a topic", pipeline.ErrOptions, w.state.location())
	}
	switch {
	case w.Sink == nil:
		w.folder, err = openFolder(ctx, w.Config, w.topic, w.state.newest)
	case w.output != nil:
		err = w.takeOverOutput(ctx)
	}
	if err != nil {
		return err
	}
	isLastUnfinished, err := w.restore(ctx)
	switch {
	case err != nil:
		return err
	case w.Resync:
		return w.resync(ctx, isLastUnfinished)
	case w.state.newest == 0:
		return w.startAtOldestMessage(ctx)
	default:
		return nil
	}
}

// restore rebuilds the graph, and takes the last epoch to its end if it is not done.
// Only for a resync may it leave that unfinished.
func (w *watcher) restore(ctx context.Context) (isLastUnfinished bool, err error) {
	defer w.progress.end()
	w.last = w.state.newestHead
	if w.Resync && w.output != nil { // The topic itself tells what it has, so the graph is not needed.
		return w.state.newest > 0 && !w.state.isDone(w.state.newest), nil
	}
	err = w.state.replay(ctx, func(r *record, isDone bool) error {
		w.progress.begin(w.state.newest, "loading the state")
		if r.Resync {
			w.emptyWindow()
		}
		w.showWindow(r.Events)
		if err := w.checkLoading(r); err != nil {
			return err
		}
		if !isDone {
			isLastUnfinished, err = w.finish(ctx, r)
			return err
		}
		if err := w.chooseStream(r, r.Resync); err != nil {
			return err
		}
		return w.stream.Replay(ctx, r.Events)
	})
	return isLastUnfinished, err
}

// finish publishes an epoch that an earlier process recorded.
func (w *watcher) finish(ctx context.Context, r *record) (isGivenUp bool, err error) {
	began := time.Now()
	staged, err := w.stage(ctx, r)
	if err != nil {
		return false, err
	}
	mayBeEndless, err := w.mayBeEndless(ctx, r, staged)
	switch {
	case err != nil:
		return false, err
	case mayBeEndless && w.Resync:
		staged.Undo()
		if w.folder == nil {
			w.report.Warn("epoch %d was given up; discard the rows of it that the output has had", r.Epoch)
		}
		return true, nil
	case mayBeEndless:
		return false, w.endlessError(r)
	}
	return false, w.publish(ctx, r, staged, Epoch{Replayed: true}, began)
}

func (w *watcher) startAtOldestMessage(ctx context.Context) error {
	starts, err := w.topic.Starts(ctx)
	if err != nil {
		return err
	}
	w.last.reading = reading{Starts: starts, Position: kafka.Position{Offsets: starts}}
	w.topic.WarnOfStarts(&w.report, starts)
	return nil
}

// nextEpoch takes one epoch through all its states.
func (w *watcher) nextEpoch(ctx context.Context) error {
	span, err := w.awaitClose(ctx)
	if err != nil {
		return err
	}
	e := w.open()
	if err := w.readSome(ctx, e, span, e.Epoch == 1, w.MaxEvents); err != nil {
		return err
	}
	return w.close(ctx, e)
}

// close takes an open epoch through its other states.
func (w *watcher) close(ctx context.Context, e *openEpoch) error {
	defer w.progress.end()
	staged, err := w.admit(ctx, e)
	if err != nil {
		return err
	}
	summary := Epoch{Rejects: w.report.BadRows, Warnings: w.report.Warnings, Late: e.late, Future: e.future}
	w.report = formats.Report{}
	e.Output, e.Bytes = w.ledger(), w.held()+e.bytes
	w.progress.begin(e.Epoch, "recording the epoch")
	if err := w.state.record(ctx, &e.record); err != nil {
		return err
	}
	w.last = e.record
	w.last.Events = nil
	return w.publish(ctx, &e.record, staged, summary, w.closedAt)
}

// chooseStream makes the stream fit a record. The type of the ids changes only while
// the graph is empty, or is about to be replaced.
func (w *watcher) chooseStream(r *record, mustBeEmpty bool) (err error) {
	if hasTextIDs := r.IDType == stringIDs; mustBeEmpty || hasTextIDs != w.hasTextIDs {
		w.stream, err = pipeline.NewStream(w.streamJob(), hasTextIDs)
		w.hasTextIDs = hasTextIDs
	}
	return err
}

// stage applies the events of an epoch that is still to be published.
func (w *watcher) stage(ctx context.Context, r *record) (staged *pipeline.Staged, err error) {
	if err := w.chooseStream(r, r.Resync && w.output != nil); err != nil {
		return nil, err
	}
	events := r.Events
	if r.Resync {
		if events, err = w.inPlaceOfAll(ctx, events); err != nil {
			return nil, err
		}
	}
	return w.stream.Stage(events)
}

// publish takes a recorded epoch to its end.
func (w *watcher) publish(ctx context.Context, r *record, staged *pipeline.Staged, e Epoch, began time.Time) (err error) {
	if e.Changes, err = w.publishChanges(ctx, r, staged); err != nil {
		return err
	}
	w.outputCheckedAt = time.Now()
	if r.Table && w.folder != nil {
		w.progress.begin(r.Epoch, "writing the full table")
		if e.Table, err = w.folder.table(ctx, r, w.tableJob(), w.stream, w.subsetOf(r)); err != nil {
			return w.explainTable(err)
		}
	}
	e.Number = r.Epoch
	e.Events, e.Expired = len(r.Events)-r.Expired, r.Expired
	if w.shard.count > 1 {
		e.Shard = w.shard.String()
	}
	if now := r.Clock.Now; now != nil {
		e.WindowEnd = timeOf(*now)
	}
	e.Edges = w.stream.Edges()
	e.Offsets = r.Offsets
	e.Resync = r.Resync
	e.Seconds = time.Since(began).Seconds()
	if err := w.Published(ctx, e); err != nil {
		return err
	}
	w.progress.begin(r.Epoch, "saving the state")
	return w.state.markDone(ctx, r, w.ledger(), w.stream, w.window)
}

// publishChanges returns once the output has them.
func (w *watcher) publishChanges(ctx context.Context, r *record, staged *pipeline.Staged) (pipeline.Changes, error) {
	switch {
	case w.output != nil && r.Resync:
		return w.mend(ctx, r, staged)
	case w.folder == nil:
		return w.publishTo(ctx, r, staged, w.Sink)
	case r.AbandonsLast:
		if err := w.publishAbandoned(ctx, r.Epoch-1); err != nil {
			return pipeline.Changes{}, err
		}
	}
	return w.publishTo(ctx, r, staged, w.folder.changes(r.Epoch))
}

func (w *watcher) publishTo(ctx context.Context, r *record, staged *pipeline.Staged, sink pipeline.Sink) (pipeline.Changes, error) {
	w.progress.begin(r.Epoch, "publishing cliques")
	return staged.Publish(ctx, r.Epoch, watchedSink{sink, &w.progress})
}
