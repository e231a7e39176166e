package watch

// This file makes edges expire. The deletes that do so join the events of the open epoch.
// So they are recorded with it, and a replay needs no clock.

import (
	"fmt"
	"time"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// noteTimes shows the clock the events of a batch, those of other shards too, and gives
// each the time that counts.
func (w *watcher) noteTimes(e *openEpoch, batch arrow.Record, events []pipeline.Event) {
	// The decoder puts these two last.
	times := batch.Column(int(batch.NumCols()) - 2).(*array.Int64)   //nolint:forcetypeassert // as formats.Time says
	written := batch.Column(int(batch.NumCols()) - 1).(*array.Int64) //nolint:forcetypeassert // as formats.Written says
	realTime := time.Now().UnixMilli()
	for i := range events {
		event := &events[i]
		if event.Delete {
			continue
		}
		var isFuture bool
		event.Time, isFuture = e.Clock.see(times.Value(i), written.Value(i), realTime)
		start, isKnown := e.Clock.windowStart(w.Window)
		isLate := isKnown && event.Time <= start
		if isFuture && w.shard.has(event.Key) {
			w.countFuture(e, event, times.Value(i))
		} else if isLate && w.shard.has(event.Key) {
			w.countLate(e, event)
		}
	}
}

// countFuture warns of the first in each epoch.
func (w *watcher) countFuture(e *openEpoch, event *pipeline.Event, claimed int64) {
	e.future++
	if e.future == 1 {
		w.report.Warn("the time of %s is in the future, so it counts as the present; "+
			"a time with no zone is taken as UTC, and the field future counts such events", describeEvent(event, claimed))
	}
}

// countLate warns of the first that the process meets, as late events are common.
func (w *watcher) countLate(e *openEpoch, event *pipeline.Event) {
	e.late++
	if !w.hasWarnedOfLate {
		w.hasWarnedOfLate = true
		w.report.Warn("%s came when the window had passed it, and adds no edge; the field late counts such events", describeEvent(event, event.Time))
	}
}

func describeEvent(event *pipeline.Event, at int64) string {
	return fmt.Sprintf("the event for %.60q and %.60q (%s)", event.Src, event.Dst, timeOf(at).Format(time.RFC3339))
}

func timeOf(milliseconds int64) time.Time { return time.UnixMilli(milliseconds).UTC() }

// clockAfter returns the clock of a reading that has all of a span. Events that wait
// behind a transaction may keep edges alive, so that topic does not count as quiet.
func (w *watcher) clockAfter(r *reading, span kafka.Span) clock {
	c := r.Clock
	if w.window != nil && r.hasReached(span.To) && len(span.Blocked) == 0 {
		c.runOn(span.SeenAt.UnixMilli(), w.TimeColumn == "")
	}
	return c
}

// hasNews reports whether reading a span would change anything, if only by the time that has passed.
func (w *watcher) hasNews(r *reading, span kafka.Span) bool {
	if span.Size() > 0 || w.window == nil {
		return span.Size() > 0
	}
	c := w.clockAfter(r, span)
	start, isKnown := c.windowStart(w.Window)
	return isKnown && w.window.HasExpired(start)
}

// warnOfOldWindow tells once of a window that does not overlap the real one.
func (w *watcher) warnOfOldWindow(e *openEpoch) {
	if !e.hasBacklog && !w.hasWarnedOfOldWindow && e.Clock.delay() > w.Window.Milliseconds() {
		w.hasWarnedOfOldWindow = true
		w.report.Warn("the window ends at %s, as the events are that much older than their messages, like those of a replay or of a table's snapshot; "+
			"it comes to the present once two current events come in a row", timeOf(*e.Clock.Now).Format(time.RFC3339))
	}
}

// expire adds the deletes for all that is outside an epoch's window.
func (w *watcher) expire(e *openEpoch) {
	if start, isKnown := e.Clock.windowStart(w.Window); isKnown {
		before := len(e.Events)
		e.Events = w.window.Expire(e.Events, start)
		e.Expired += len(e.Events) - before
		w.weigh(e, e.Events[before:])
	}
}

// showWindow does nothing if there is none.
func (w *watcher) showWindow(events []pipeline.Event) {
	if w.window != nil {
		w.window.Note(events)
	}
}

// emptyWindow also gives a watch its first one.
func (w *watcher) emptyWindow() {
	if w.Window > 0 {
		w.window = pipeline.NewWindow(w.Job)
	}
}

// subsetOf says which of the topic's edges a graph has. It is empty if that is all.
func (w *watcher) subsetOf(r *record) (subset string) {
	if w.shard.count > 1 {
		subset = "the keys of shard " + w.shard.String()
	}
	if w.Window > 0 && subset != "" {
		subset += ", and "
	}
	if start, isKnown := r.Clock.windowStart(w.Window); isKnown {
		subset += "the edges seen after " + timeOf(start).Format(time.RFC3339Nano)
	} else if w.Window > 0 {
		subset += "the edges of a window"
	}
	return subset
}
