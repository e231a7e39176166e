package table

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

const shardsFolder = "shards"

func shardRecordName(shard int) string { return fmt.Sprintf("%s/%05d.json", shardsFolder, shard) }

// Finish records that this shard has all its parts. It returns the summaries of
// all shards, or nil while one is still to finish.
func (w *Writer) Finish(ctx context.Context, own *pipeline.Summary) ([]*pipeline.Summary, error) {
	if err := w.Wait(); err != nil {
		return nil, err
	}
	if err := w.checkStillHeld(ctx); err != nil {
		return nil, err
	}
	if w.claim.Job.Shards <= 1 {
		return []*pipeline.Summary{own}, nil
	}
	ownRecord := record{Files: w.files, Summary: own, Graphs: w.graphs}
	if w.claim.Split == pipeline.SplitFolders {
		ownRecord.Keys, ownRecord.Reading = w.content.KeysOfShard, w.readingOf(own)
	}
	// This record must survive a power cut, as nobody runs a shard again that has succeeded.
	if err := store.Put(ctx, w.store, w.path(w.work(shardRecordName(w.claim.Job.Shard))), store.Mode{}, encode(ownRecord)); err != nil {
		return nil, err
	}
	// Each shard writes before it looks. So of two that finish together, at least
	// one sees the other's record.
	records, err := w.allShardRecords(ctx)
	if err != nil {
		return nil, err
	}
	if records == nil {
		// Either a shard is still at work, or the records have been cleared away.
		return nil, w.checkStillHeld(ctx)
	}
	if w.claim.Split == pipeline.SplitFolders {
		if err := w.joinReadings(records); err != nil {
			return nil, err
		}
	}
	var summaries []*pipeline.Summary
	w.files = nil
	for _, r := range records {
		summaries = append(summaries, r.Summary)
		w.files = append(w.files, r.Files...)
		maps.Copy(w.graphs, r.Graphs)
	}
	return summaries, nil
}

// Wait returns once the parts that are done are stored, with the first failure of that.
func (w *Writer) Wait() error { return w.committing.wait() }

// allShardRecords returns nil unless every shard has one.
func (w *Writer) allShardRecords(ctx context.Context) ([]*record, error) {
	sizes, err := w.list(ctx, w.work(shardsFolder))
	if err != nil {
		return nil, err
	}
	var shards []int
	for shard := range w.claim.Job.Shards {
		if sizes[w.work(shardRecordName(shard))] == 0 {
			return nil, nil
		}
		shards = append(shards, shard)
	}
	records := make([]*record, len(shards))
	err = store.Each(ctx, shards, func(shard int) (err error) {
		records[shard], err = w.getRecord(ctx, shardRecordName(shard))
		return err
	})
	if err != nil || slices.Contains(records, nil) {
		return nil, err
	}
	return records, nil
}
