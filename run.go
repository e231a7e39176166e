package cliqueflow

import (
	"context"
	"errors"
	"fmt"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Run lists the maximal cliques of the inputs into the output.
//
// An output that is a folder becomes a Parquet table. The same Spec resumes a
// table after a crash, and does nothing to one that is finished. With shards, the
// one that finishes last publishes the table, as its Summary.Table says.
func Run(ctx context.Context, spec Spec) (*pipeline.Summary, error) {
	r, err := newRunner(spec, runChecks)
	if err != nil {
		return nil, err
	}
	defer r.close()
	return r.run(ctx)
}

func (r *runner) run(ctx context.Context) (*pipeline.Summary, error) {
	if err := r.openSideTopics(ctx); err != nil {
		return nil, err
	}
	summary, err := r.list(ctx)
	if err != nil {
		return nil, err
	}
	awaitsOtherShards := summary.Table != nil && !summary.Table.Published
	if !awaitsOtherShards {
		if err := r.announce(ctx, status{Type: "run", Output: r.Output, Summary: summary}); err != nil {
			return nil, err
		}
	}
	r.warn(summary.Warnings...)
	return summary, nil
}

func (r *runner) list(ctx context.Context) (*pipeline.Summary, error) {
	out, err := r.output()
	if err != nil {
		return nil, err
	}
	if out.kind != toTable {
		sink, err := r.openSink(ctx, out)
		if err != nil {
			return nil, err
		}
		return pipeline.Run(ctx, r.job(), r.inputs(), sink)
	}
	// Of shards that start together, one pins its files, and any that found others reads again.
	const rounds = 3
	for round := 1; ; round++ {
		summary, err := r.writeTable(ctx, out)
		if !errors.Is(err, table.ErrPinnedMeanwhile) || round == rounds {
			return summary, err
		}
	}
}

func (r *runner) writeTable(ctx context.Context, out output) (*pipeline.Summary, error) {
	writer, err := table.NewWriter(ctx, out.location, r.tableOptions())
	if err != nil {
		return nil, err
	}
	if r.replaces, err = writer.Replaces(ctx); err != nil {
		return nil, err
	}
	// All shards and retries read the same files, and a topic up to the same offsets.
	source := r.inputs()
	source.pin = writer.Pin
	if r.Source == nil { // A program's own source may not bear reading twice.
		if source.filePins, err = writer.PinFiles(ctx); err != nil {
			return nil, err
		}
	}
	summary, err := pipeline.RunTable(ctx, r.job(), source, writer)
	if errors.Is(err, kafka.ErrDiverged) {
		err = fmt.Errorf("%w; to read the topic as it now is, pass --discard-unfinished, and --overwrite too if the table was finished", err)
	}
	if err != nil {
		return nil, err
	}
	writer.Annotate(summary)
	return summary, nil
}

// Count counts the maximal cliques of each size, without listing them where it
// can. The counts are exact, however large.
func Count(ctx context.Context, spec Spec) (*pipeline.Summary, error) {
	r, err := newRunner(spec, countChecks)
	if err != nil {
		return nil, err
	}
	defer r.close()
	if err := r.openSideTopics(ctx); err != nil {
		return nil, err
	}
	summary, err := pipeline.Count(ctx, r.job(), r.inputs())
	if err != nil {
		return nil, err
	}
	r.warn(summary.Warnings...)
	return summary, nil
}

// Stats describes the graph, and above all how hard it is to search.
func Stats(ctx context.Context, spec Spec) (*pipeline.Stats, error) {
	r, err := newRunner(spec, statsChecks)
	if err != nil {
		return nil, err
	}
	defer r.close()
	if err := r.openSideTopics(ctx); err != nil {
		return nil, err
	}
	stats, err := pipeline.Measure(ctx, r.graphJob(), r.inputs())
	if err != nil {
		return nil, err
	}
	r.warn(stats.Warnings...)
	return stats, nil
}
