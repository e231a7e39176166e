package watch

// This file keeps a watch within its memory. An epoch closes early when its events would
// not fit. If the graph itself does not, the watch stops before it records anything.

import (
	"errors"
	"fmt"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/internal/budget"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// bytesPerHeldClique is what a resync takes for each clique of an output topic.
const bytesPerHeldClique = 80

// weigh adds some of an epoch's events to its bytes.
func (w *watcher) weigh(e *openEpoch, events []pipeline.Event) {
	if w.Job.Memory > 0 {
		e.bytes += w.stream.EpochBytes(events)
	}
}

// held estimates the bytes of the graph.
func (w *watcher) held() int64 {
	if w.window == nil {
		return w.stream.Bytes()
	}
	return w.stream.Bytes() + w.window.Bytes()
}

// fits reports whether there is room for some bytes besides the graph.
func (w *watcher) fits(bytes int64) bool {
	return w.Job.Memory == 0 || w.isPastMemory || budget.ForWatch(w.held()+bytes) <= w.Job.Memory
}

// isFull reports whether an epoch may have no room for one more batch of messages, which
// can be larger than any so far.
func (w *watcher) isFull(e *openEpoch) bool {
	const spare = 4 << 20
	return !w.fits(e.bytes + 2*e.largestBatch + spare)
}

// checkMemory fails unless there is room for some bytes besides the graph. If nobody chose
// the memory it only warns, as the estimate is on the safe side.
func (w *watcher) checkMemory(bytes int64, what string) error {
	return w.checkGrowth(bytes, what, 0, 0)
}

// checkGrowth is checkMemory for a graph that is made of the messages which were read, while
// others wait. It guesses what all of them need.
func (w *watcher) checkGrowth(bytes int64, what string, read, unread int64) error {
	if w.fits(bytes) {
		return nil
	}
	mebibytes := func(bytes int64) uint64 { return budget.ForWatch(bytes)>>20 + 1 }
	bytes += w.held()
	words := fmt.Sprintf("%s needs --memory %dMiB, and has %d MiB", what, mebibytes(bytes), w.Job.Memory>>20)
	if read > 0 && unread > 0 {
		atThisRate := int64(float64(bytes) * float64(read+unread) / float64(read))
		words += fmt.Sprintf("; if the %d messages that wait add as much, it needs --memory %dMiB", unread, mebibytes(atThisRate))
	}
	if bytes > 0 {
		words += "; a shorter --window, or --key and more shards, need less"
	}
	if w.Job.IsMemoryDefault {
		w.isPastMemory = true
		w.Log.Warn("the watch may be killed, since by its estimate " + words)
		return nil
	}
	return fmt.Errorf("%w: %s", pipeline.ErrOptions, words)
}

// checkLoading is for a record, or a piece of the snapshot. If that does not fit, it asks for
// as much as the last epoch took, so that the next start gets through.
func (w *watcher) checkLoading(r *record) error {
	bytes := w.stream.EpochBytes(r.Events)
	if w.fits(bytes) {
		return nil
	}
	return w.checkMemory(bytes+max(w.state.newestHead.Bytes-w.held(), 0), "loading the state")
}

// checkEpoch takes the span that the epoch has read from.
func (w *watcher) checkEpoch(e *openEpoch, span kafka.Span) error {
	what := fmt.Sprintf("a graph of %d edges with %d new events", w.stream.Edges(), len(e.Events))
	read, unread := kafka.Span{From: e.Starts, To: e.Offsets}, kafka.Span{From: e.Offsets, To: span.To}
	return w.checkGrowth(e.bytes, what, read.Size(), unread.Size())
}

// tableJob leaves the job of a full table the memory that the graph does not take. It
// spills if that is too little.
func (w *watcher) tableJob() pipeline.Job {
	job := w.streamJob()
	job.IDs = true
	if job.Memory > 0 && !job.IsMemoryDefault {
		job.Memory -= min(uint64(w.held()), job.Memory-1)
		job.IsMemoryDefault = true // A small graph then runs in less than a spill would need.
	}
	return job
}

// explainTable corrects the advice of a full table's job, which knows nothing of the graph.
func (w *watcher) explainTable(err error) error {
	if w.Job.IsMemoryDefault || !errors.Is(err, pipeline.ErrOptions) || !strings.Contains(err.Error(), "--memory") {
		return err
	}
	return fmt.Errorf("the full table: %w; add %d MiB to that, for the graph of the watch", err, w.held()>>20+1)
}
