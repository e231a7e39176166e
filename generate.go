package cliqueflow

import (
	"cmp"
	"context"
	"math"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/internal/budget"
	"github.com/cliqueflow/cliqueflow/internal/models"
	"github.com/cliqueflow/cliqueflow/internal/usage"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Model describes a random graph on the vertices from 0. It has no defaults.
type Model struct {
	// Name is one of these:
	//
	//   - "er" has random edges.
	//   - "ba" grows by preferential attachment.
	//   - "planted" is "er" with cliques added.
	//   - "moon-moser" has the most maximal cliques that its number of vertices allows.
	Name     string
	Vertices int
	// Density is the number of edges for each vertex.
	Density float64
	// Seed fixes the random numbers.
	Seed uint64
	// Cliques and CliqueSize say what "planted" adds.
	Cliques, CliqueSize int
}

// Generate writes the edges of a model to the output, as [Convert] would.
func Generate(ctx context.Context, model Model, spec Spec) (*pipeline.Conversion, error) {
	graph := models.Model(model)
	if err := graph.Validate(); err != nil {
		return nil, usage.Errorf("%v", err)
	}
	r, err := newRunner(spec, generateChecks)
	if err != nil {
		return nil, err
	}
	defer r.close()
	if needed := graph.Memory() + graph.Memory()/8 + budget.Least; needed > int64(min(r.memory(), math.MaxInt64)) && (r.Memory > 0 || graph.Memory() > budget.Least/4) {
		return nil, usage.Errorf("generate holds the edges that it draws, and needs --memory %dMiB; it has %dMiB", needed>>20+1, r.memory()>>20)
	}
	sink, err := r.openEdgeSink(ctx)
	if err != nil {
		return nil, err
	}
	if err := sink.Open(ctx, models.Schema); err != nil {
		return nil, err
	}
	done := &pipeline.Conversion{Vertices: int64(model.Vertices)}
	err = graph.Each(func(batch arrow.Record) error {
		done.Rows += batch.NumRows()
		if r.Progress != nil {
			r.Progress(pipeline.Progress{Stage: "save", Rows: done.Rows, Done: min(float64(done.Rows)/(graph.Rows()+1), 1)})
		}
		return cmp.Or(ctx.Err(), sink.Write(ctx, batch))
	})
	if err == nil {
		err = sink.Commit(ctx)
	}
	if err != nil {
		sink.Abort()
		return nil, err
	}
	return done, nil
}
