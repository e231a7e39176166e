package cliqueflow

// This file runs a job whose output is a table.

import (
	"context"
	"errors"
	"fmt"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

func (r *runner) writeTable(ctx context.Context, out output) (*pipeline.Summary, error) {
	summary, err := r.writeShare(ctx, out)
	defer func(own int) { r.Shard = own }(r.Shard)
	for err == nil && len(r.idleShards) > 0 {
		r.Shard = r.idleShards[0]
		var other *pipeline.Summary
		if other, err = r.writeShare(ctx, out); err != nil || other.TimedOut {
			return other, err
		}
		summary.Table.Published = other.Table.Published
	}
	return summary, err
}

func (r *runner) writeShare(ctx context.Context, out output) (*pipeline.Summary, error) {
	summary, err := r.writeShard(ctx, out, r.tableOptions())
	if !errors.Is(err, table.ErrShardsDisagree) {
		return summary, err
	}
	// The other shards may have exited, so this one does the work of all.
	r.warn(fmt.Sprintf("%v; so this one reads all folders, and does the work of all shards", err))
	options := r.tableOptions()
	options.Redo = true
	for turn := 1; turn <= r.Shards; turn++ {
		options.Job.Shard = (r.Shard + turn) % r.Shards // Its own comes last, and gives the summary.
		if summary, err = r.writeShard(ctx, out, options); err != nil || summary.TimedOut {
			return summary, err
		}
	}
	return summary, nil
}

func (r *runner) writeShard(ctx context.Context, out output, options table.Options) (*pipeline.Summary, error) {
	// Of shards that start together, one pins its files, and any that found others reads again.
	const rounds = 3
	for round := 1; ; round++ {
		summary, err := r.attemptShard(ctx, out, options)
		if !errors.Is(err, table.ErrPinnedMeanwhile) || round == rounds {
			return summary, err
		}
	}
}

func (r *runner) attemptShard(ctx context.Context, out output, options table.Options) (*pipeline.Summary, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	r.idleShards = nil
	if r.graph != nil {
		options.Reading = r.graph.Reading // With that, the table can be verified against the edges.
	}
	writer, err := table.NewWriter(ctx, out.location, options)
	if err != nil {
		return nil, err
	}
	if done, err := writer.DoneBefore(ctx); done != nil || err != nil {
		return done, err
	}
	if r.replaces, err = writer.Replaces(ctx); err != nil {
		return nil, err
	}
	begun, err := writer.BegunSplit(ctx, max(r.Shards, 1))
	if err != nil {
		return nil, err
	}
	if begun == pipeline.SplitRedone && !options.Redo {
		return nil, table.ErrShardsDisagree // The attempt that was doing them all may have died.
	}
	source, err := r.sourceFor(ctx, writer)
	if err != nil {
		return nil, err
	}
	options.Job.Deadline = r.deadline
	summary, err := pipeline.RunTable(ctx, options.Job, source, writer)
	if errors.Is(err, kafka.ErrDiverged) {
		err = fmt.Errorf("%w; to read the topic as it now is, pass --discard-unfinished, and --overwrite too if the table was finished", err)
	}
	if err != nil {
		return nil, err
	}
	writer.Annotate(summary)
	r.idleShards, err = writer.IdleShards(ctx, summary)
	return summary, err
}

// sourceFor returns as little as an attempt has to read. All shards and retries get the
// same files, and a topic up to the same offsets.
func (r *runner) sourceFor(ctx context.Context, writer *table.Writer) (_ pipeline.Source, err error) {
	in := r.inputs()
	in.pin = writer.Pin
	if r.Source != nil { // A program's own source may not bear reading twice.
		return in, nil
	}
	if in.filePins, err = writer.PinFiles(ctx); err != nil {
		return nil, err
	}
	if r.graph != nil {
		r.graph.Pin(in.filePins)
		return in.source(), nil
	}
	kept, err := writer.KeptGraph(ctx, func() error { return in.list(ctx) })
	if kept != nil || err != nil {
		return kept, err
	}
	dealt, isDealt, err := in.dealt(ctx, true)
	if isDealt {
		isDealt, err = writer.TakesDealt(ctx, in.edges.Names(), dealt.Hash)
	}
	if isDealt {
		return dealt, err
	}
	return in, err
}
