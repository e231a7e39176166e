package cliqueflow

import (
	"context"

	"github.com/cliqueflow/cliqueflow/internal/models"
	"github.com/cliqueflow/cliqueflow/internal/usage"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Convert copies the edges of the inputs to the output. It writes the columns src
// and dst, and those that Weight and Keys name. A folder gets one Parquet file.
func Convert(ctx context.Context, spec Spec) (*pipeline.Conversion, error) {
	r, err := openRunner(ctx, spec, convertChecks)
	if err != nil {
		return nil, err
	}
	defer r.close()
	if err := r.openSideTopics(ctx); err != nil {
		return nil, err
	}
	done, err := r.writeEdges(ctx, r.graphJob(), r.inputs().source())
	if err != nil {
		return nil, err
	}
	if err := r.announce(ctx, status{Type: "convert", Output: r.Output, Summary: done}); err != nil {
		return nil, err
	}
	return done, nil
}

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
	return r.writeEdges(ctx, r.withResources(pipeline.Job{}), graph)
}

func (r *runner) writeEdges(ctx context.Context, job pipeline.Job, source pipeline.Source) (*pipeline.Conversion, error) {
	out, err := r.edgeOutput()
	if err != nil {
		return nil, err
	}
	sink, err := r.openSink(ctx, out)
	if err != nil {
		return nil, err
	}
	done, err := pipeline.Convert(ctx, job, source, sink)
	if err != nil {
		return nil, err
	}
	r.warn(done.Warnings...)
	return done, nil
}
