package watch

// A resync is an epoch whose events give the whole graph, as the topic now has it.
//
// What it publishes depends on the output. A topic is read back and mended, so it
// comes right whatever has happened to it. Any other output gets the difference from
// the graph of the last epoch that it has.

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

const resyncAdvice = "watch --resync rebuilds the graph from what the input topic holds now, and makes the output match"

func (w *watcher) resync(ctx context.Context, abandonsLast bool) error {
	starts, err := w.topic.Starts(ctx)
	if err != nil {
		return err
	}
	w.topic.WarnOfStarts(&w.report, starts)
	if w.last.FirstRules && len(w.Source.Options.Where) > 0 {
		w.report.Warn("from this resync on, an event that fails --where takes its edge away, as it does for run")
	}
	w.emptyWindow()
	e := w.open()
	e.Resync, e.AbandonsLast, e.isLoad = true, abandonsLast, true
	e.reading = reading{Starts: starts, Position: kafka.Position{Offsets: starts}}
	if w.output == nil {
		e.IDType = w.last.IDType // The rows that it removes and adds have one schema.
	}
	e.hasFixedType = e.IDType != ""
	if err := w.readWholeTopic(ctx, e); err != nil {
		return err
	}
	return w.close(ctx, e)
}

// readWholeTopic keeps only the events that still count, so that memory follows the
// graph and not the topic.
func (w *watcher) readWholeTopic(ctx context.Context, e *openEpoch) error {
	span, err := w.look(ctx, &e.reading)
	if err != nil {
		return err
	}
	graph, err := pipeline.NewStream(w.streamJob(), true) // Any id can be a string.
	if err != nil {
		return err
	}
	fold := func() error {
		w.expire(e)
		err := graph.Replay(ctx, e.Events)
		e.Events, e.Expired, e.bytes = nil, 0, graph.Bytes()
		return cmp.Or(err, w.checkMemory(e.bytes, "a resync, as far as it got,"))
	}
	err = w.read(ctx, e, span, true, func() error {
		if len(e.Events) < defaultMaxEvents && !w.isFull(e) {
			return nil
		}
		return fold()
	})
	if err != nil {
		return err
	}
	if err := fold(); err != nil {
		return err
	}
	// The epoch has an event for each edge of the old graph, and for each of the new.
	e.bytes += graph.ReloadBytes() + w.stream.ReloadBytes()
	if err := w.checkMemory(e.bytes, fmt.Sprintf("a resync of %d edges", graph.Edges())); err != nil {
		return err
	}
	e.Events, err = graph.Events(ctx)
	if w.window != nil {
		w.window.Stamp(e.Events)
	}
	return err
}

// inPlaceOfAll puts events that delete the whole graph before some others.
func (w *watcher) inPlaceOfAll(ctx context.Context, events []pipeline.Event) ([]pipeline.Event, error) {
	deletes, err := w.stream.Events(ctx)
	for i := range deletes {
		deletes[i].Delete = true
	}
	return append(deletes, events...), err
}

// mend publishes a resync to a topic. All the cliques of its graph count as added.
func (w *watcher) mend(ctx context.Context, r *record, staged *pipeline.Staged) (pipeline.Changes, error) {
	if r.AbandonsLast { // A late write of that epoch must not land after the topic is read.
		if err := w.output.Fence(ctx); err != nil {
			return pipeline.Changes{}, err
		}
	}
	w.progress.begin(r.Epoch, "reading the output")
	mender, err := w.readOutput(ctx, w.stream.EpochBytes(r.Events))
	if err != nil {
		return pipeline.Changes{}, err
	}
	_, err = w.publishTo(ctx, r, staged, mender)
	return mender.Changes, err
}

// readOutput takes the memory that the epoch holds, and stops if the topic's cliques do not fit beside it.
func (w *watcher) readOutput(ctx context.Context, bytes int64) (*kafka.Mender, error) {
	reading, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	mender, err := w.output.Mend(reading, func(value []byte) bool {
		if !w.isOwnClique(value) {
			return false
		}
		bytes += bytesPerHeldClique
		if !w.fits(bytes) {
			if err := w.checkMemory(bytes, "a resync, as far as it has read the output,"); err != nil {
				stop(err)
			}
		}
		return true
	})
	return mender, cmp.Or(context.Cause(reading), err)
}

// isOwnClique lets watches share a topic, if they are shards, or if each has its own values of a key.
func (w *watcher) isOwnClique(value []byte) bool {
	where := w.Source.Options.Where
	if w.shard.count == 1 && !slices.ContainsFunc(w.Job.Keys, func(key string) bool { return where[key] != nil }) {
		return true
	}
	var row map[string]any
	if json.Unmarshal(value, &row) != nil {
		return false
	}
	values := make([]string, len(w.Job.Keys))
	for i, key := range w.Job.Keys {
		text, isText := row[key].(string)
		if wanted, isFiltered := where[key]; isFiltered && (!isText || !slices.Contains(wanted, text)) {
			return false
		}
		values[i] = text
	}
	return w.shard.has(values)
}

// publishAbandoned gives a folder an empty file for an epoch that was given up, so that
// its readers miss no number.
func (w *watcher) publishAbandoned(ctx context.Context, epoch int64) error {
	empty, err := pipeline.NewStream(w.streamJob(), w.hasTextIDs)
	if err == nil {
		_, err = empty.Apply(ctx, epoch, nil, w.folder.changes(epoch))
	}
	return err
}
