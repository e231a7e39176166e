package watch

// This file takes in the events of the open epoch.

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

const longestPause = 100 * time.Millisecond

// look returns what is committed beyond a reading, and tells the config of it.
func (w *watcher) look(ctx context.Context, r *reading) (kafka.Span, error) {
	span, err := w.topic.After(ctx, r.Position)
	if err != nil {
		return span, err
	}
	if span.Size() == 0 {
		r.Position = span.End()
		r.caughtUpWith(span)
	}
	w.Waiting(span.Size())
	w.Blocked(span.To, span.Blocked)
	return span, w.checkIdleOutput(ctx)
}

// awaitClose returns the span of the open epoch, once it is time to close it.
func (w *watcher) awaitClose(ctx context.Context) (kafka.Span, error) {
	const shortestPause = 5 * time.Millisecond
	for {
		span, err := w.look(ctx, &w.last.reading)
		if err != nil {
			return span, err
		}
		w.last.Clock = w.clockAfter(&w.last.reading, span) // The next event may be late by it.
		lag := span.Size()
		timeLeft := w.Interval - time.Since(w.closedAt)
		// An epoch with no news closes only to bring the table up to date.
		tableIsLate := w.last.Epoch > 0 && !w.last.Table && w.isTableTime()
		if timeLeft <= 0 && w.hasNews(&w.last.reading, span) || lag >= w.MaxEvents || lag > 0 && w.wasFull || tableIsLate {
			return span, nil
		}
		pause := timeLeft
		if timeLeft <= 0 { // The first message will close the epoch.
			pause = max(w.Interval, shortestPause)
		}
		if err := sleep(ctx, min(pause, longestPause)); err != nil {
			return span, err
		}
	}
}

func sleep(ctx context.Context, duration time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(duration):
		return nil
	}
}

// openEpoch is an epoch that is not yet recorded.
type openEpoch struct {
	record
	// isLoad says that it reads what the topic held when it was first read.
	isLoad bool
	// hasFixedType says that earlier epochs have fixed the type of the ids.
	hasFixedType bool
	// hasBacklog says that its last read stopped before the end of the topic.
	hasBacklog bool
	// late and future count the events with such times.
	late, future int
	// bytes estimates the memory that its events need, and largestBatch the most that one batch has added.
	bytes, largestBatch int64
}

// open begins the epoch after the last.
func (w *watcher) open() *openEpoch {
	w.closedAt = time.Now()
	e := &openEpoch{record: record{Epoch: w.last.Epoch + 1, reading: w.last.reading}}
	e.isLoad = w.last.Epoch == 0 || e.LoadEnds != nil
	e.hasFixedType = e.IDType != ""
	e.Table = w.isTableTime() || w.TableEpochs > 0 && e.Epoch%w.TableEpochs == 0
	if e.Table {
		w.tableAt = time.Now()
	}
	return e
}

func (w *watcher) isTableTime() bool { return w.TableTime > 0 && time.Since(w.tableAt) >= w.TableTime }

// read adds the events of a span to an epoch, and calls afterBatch now and then. The
// first read of a topic has no earlier one whose tombstones it could miss.
func (w *watcher) read(ctx context.Context, e *openEpoch, span kafka.Span, isFirst bool, afterBatch func() error) error {
	if err := w.adoptIDType(ctx, e); err != nil {
		return err
	}
	span.NeedsTimes, span.TimeColumn = w.window != nil, w.TimeColumn
	span.IntegerIDs = e.hasFixedType && e.IDType == integerIDs
	span.FirstRules = e.FirstRules
	span.History = &e.History
	if isFirst {
		e.LoadEnds, w.goal = span.To, nil
		e.caughtUpWith(span)
	} else {
		span.CaughtUpAt, span.LifeWhenCaughtUp = new(e.CaughtUpAt), e.TombstoneLife
	}
	w.progress.begin(e.Epoch, "reading events")
	reached, err := w.topic.ReadSpan(ctx, span, &w.report, func(batch arrow.Record) error {
		if err := w.take(e, batch, span.IntegerIDs); err != nil {
			return err
		}
		w.progress.add(batch.NumRows())
		return afterBatch()
	})
	if err != nil {
		return err
	}
	if err := w.shareIDType(ctx, e); err != nil {
		return err
	}
	e.Position = kafka.Position{Offsets: reached, TopicID: span.TopicID, LeaderEpochs: span.LeaderEpochs}
	e.History.TextIDs = e.IDType == stringIDs
	e.hasBacklog = !e.hasReached(span.To)
	if e.hasReached(e.LoadEnds) {
		e.LoadEnds = nil
	}
	w.noteCatchingUp(e, span)
	if w.window != nil {
		e.Clock = w.clockAfter(&e.reading, span)
		w.warnOfOldWindow(e)
		w.expire(e)
	}
	return nil
}

// take adds the events of a batch to an epoch, as far as they are this shard's.
func (w *watcher) take(e *openEpoch, batch arrow.Record, hasOnlyIntegers bool) error {
	events, hasText, err := w.Job.AppendEvents(nil, batch)
	if err != nil {
		return err
	}
	hasInsert := slices.ContainsFunc(events, func(event pipeline.Event) bool { return !event.Delete })
	switch {
	case hasText && !hasOnlyIntegers:
		e.IDType = stringIDs
	case hasInsert:
		e.IDType = cmp.Or(e.IDType, integerIDs)
	}
	before := e.bytes + w.held()
	if w.window != nil {
		w.noteTimes(e, batch, events)
	}
	events = w.shard.keepOwn(events)
	w.showWindow(events)
	e.Events = append(e.Events, events...)
	w.weigh(e, events)
	e.largestBatch = max(e.largestBatch, e.bytes+w.held()-before)
	return nil
}

// noteCatchingUp moves CaughtUpAt on. A watch that always lags has still read all that
// some earlier look found, which is its goal.
func (w *watcher) noteCatchingUp(e *openEpoch, span kafka.Span) {
	switch {
	case !e.hasBacklog:
		e.caughtUpWith(span)
		w.goal = nil
	case w.goal == nil:
		w.goal = &span
	case e.hasReached(w.goal.To):
		e.caughtUpWith(*w.goal)
		w.goal = &span
	}
}

// readSome is read for up to so many events, or as many as fit in memory.
func (w *watcher) readSome(ctx context.Context, e *openEpoch, span kafka.Span, isFirst bool, most int64) error {
	span.MostEvents = most
	span.IsFull = func() bool { return w.isFull(e) }
	if err := w.read(ctx, e, span, isFirst, func() error { return nil }); err != nil {
		return err
	}
	w.wasFull = e.hasBacklog && w.isFull(e)
	return w.checkEpoch(e, span)
}
