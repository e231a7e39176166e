package table

// This file is for the shards of a job without an id. One of them may find the table unchanged
// and exit, just before the input changes. The others then begin work that it will never
// join. So it leaves a note, and they do its share too.

import (
	"context"
	"fmt"
	"path"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

func (w *Writer) idleNote(shard int) string {
	return fmt.Sprintf("%sidle-%s-%05d", receiptFolder, w.claim.Request, shard)
}

// IdleShards is called with the summary of an attempt that has succeeded. It returns the
// shards that have exited without doing their share, which the caller must now run.
func (w *Writer) IdleShards(ctx context.Context, summary *pipeline.Summary) (idle []int, err error) {
	job := w.options.Job
	if job.Shards <= 1 || w.claim.JobID != "" || summary.TimedOut {
		return nil, nil
	}
	if summary.Table.Unchanged {
		if err := w.noteIdle(ctx); err != nil {
			return nil, err
		}
	}
	listed, err := w.list(ctx, path.Dir(receiptFolder))
	if err != nil {
		return nil, err
	}
	var notes, own []string
	for shard := range job.Shards {
		if _, isNoted := listed[w.idleNote(shard)]; !isNoted {
			continue
		}
		if notes = append(notes, w.idleNote(shard)); shard == job.Shard {
			own = append(own, w.idleNote(shard))
		} else {
			idle = append(idle, shard)
		}
	}
	switch {
	case summary.Table.Unchanged && len(notes) < job.Shards:
		return nil, nil
	case summary.Table.Published:
		return nil, w.remove(ctx, notes)
	}
	if err := w.remove(ctx, own); err != nil || idle == nil || w.hasPins() {
		return idle, err
	}
	return nil, &formats.InputError{Place: w.location(), Err: fmt.Errorf(
		"shard %d has exited, as it found the table unchanged, and this shard has other edges; run it again, or give the shards a --job-id", idle[0])}
}

// noteIdle writes before it looks, as a shard that begins work does. So at least one sees the other.
func (w *Writer) noteIdle(ctx context.Context) error {
	if err := store.Put(ctx, w.store, w.path(w.idleNote(w.options.Job.Shard)), store.Mode{}, nil); err != nil {
		return err
	}
	seen, err := w.lookAtRecords(ctx)
	if held := seen.liveClaim(); err == nil && held != nil && w.isOfSameCommand(held) && w.hasPins() {
		return fmt.Errorf("%s: %w", w.location(), ErrPinnedMeanwhile)
	}
	return err
}
