package cliqueflow

import (
	"cmp"
	"context"
	"errors"

	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Run lists the maximal cliques of the inputs into the output.
//
// An output that is a folder becomes a Parquet table. The same Spec resumes a
// table after a crash, and does nothing to one that is finished. With shards, the
// one that finishes last publishes the table, as its Summary.Table says.
//
// The summary is nil after any error but [ErrTimeLimit].
func Run(ctx context.Context, spec Spec) (*pipeline.Summary, error) {
	spec, err := spec.withExistingFolder(ctx)
	if err != nil {
		return nil, err
	}
	r, err := openRunner(ctx, spec, runChecks)
	if err != nil {
		return nil, err
	}
	defer r.close()
	return r.run(ctx)
}

// Communities is [Run] for the k-clique communities, for each k from spec.K to spec.MaxK. Two
// cliques of k vertices are adjacent if they share k-1, and a community is the vertices of all
// that a chain of adjacent ones joins. A vertex may be in several, or in none.
func Communities(ctx context.Context, spec Spec) (*pipeline.Summary, error) {
	spec.result = pipeline.ResultCommunities
	return Run(ctx, spec)
}

// Vertices is [Run] for a row for each vertex, with the number of maximal cliques that it
// is in and the size of the largest. Like [Count], it lists no clique where it can.
func Vertices(ctx context.Context, spec Spec) (*pipeline.Summary, error) {
	spec.result = pipeline.ResultVertices
	return Run(ctx, spec)
}

func (r *runner) run(ctx context.Context) (*pipeline.Summary, error) {
	if err := r.openSideTopics(ctx); err != nil {
		return nil, err
	}
	out, err := r.output()
	if err != nil {
		return nil, err
	}
	summary, err := r.list(ctx, out)
	if err == nil && summary.TimedOut && out.kind == toTable {
		err = ErrTimeLimit
	}
	if errors.Is(err, ErrTimeLimit) {
		r.warn(summary.Warnings...)
		return summary, r.timeLimitError(out, summary)
	}
	if err != nil {
		return nil, err
	}
	isUnfinished := summary.TimedOut || summary.Table != nil && !summary.Table.Published
	if !isUnfinished {
		if err := r.announce(ctx, status{Type: cmp.Or(r.result, "run"), Output: r.Output, Summary: summary}); err != nil {
			return nil, err
		}
	}
	r.warn(summary.Warnings...)
	return summary, nil
}

func (r *runner) list(ctx context.Context, out output) (*pipeline.Summary, error) {
	if out.kind != toTable {
		sink, err := r.openSink(ctx, out)
		if err != nil {
			return nil, err
		}
		// Without a table, shards that read their own folders could not agree on the type of the ids.
		source := r.inputs().source()
		if reading := r.reading(); reading.TextIDs || reading.IntegerIDs {
			if source, err = r.inputs().ownShare(ctx); err != nil {
				return nil, err
			}
		}
		return pipeline.Run(ctx, r.timedJob(), source, sink)
	}
	return r.writeTable(ctx, out)
}

// Count counts the maximal cliques of each size, without listing them where it
// can. The counts are exact, however large.
func Count(ctx context.Context, spec Spec) (*pipeline.Summary, error) {
	r, err := openRunner(ctx, spec, countChecks)
	if err != nil {
		return nil, err
	}
	defer r.close()
	if err := r.openSideTopics(ctx); err != nil {
		return nil, err
	}
	source, err := r.inputs().ownShare(ctx)
	if err != nil {
		return nil, err
	}
	summary, err := pipeline.Count(ctx, r.timedJob(), source)
	if err != nil {
		return nil, err
	}
	r.warn(summary.Warnings...)
	return summary, nil
}

// Stats describes the graph, and above all how hard it is to search.
func Stats(ctx context.Context, spec Spec) (*pipeline.Stats, error) {
	r, err := openRunner(ctx, spec, statsChecks)
	if err != nil {
		return nil, err
	}
	defer r.close()
	if err := r.openSideTopics(ctx); err != nil {
		return nil, err
	}
	stats, err := pipeline.Measure(ctx, r.graphJob(), r.inputs().source())
	if err != nil {
		return nil, err
	}
	r.warn(stats.Warnings...)
	return stats, nil
}
