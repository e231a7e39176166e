package cliqueflow

import (
	"context"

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
	sink, err := r.openEdgeSink(ctx)
	if err != nil {
		return nil, err
	}
	done, err := pipeline.Convert(ctx, r.graphJob(), r.inputs().source(), sink)
	if err != nil {
		return nil, err
	}
	r.warn(done.Warnings...)
	if err := r.announce(ctx, status{Type: "convert", Output: r.Output, Summary: done}); err != nil {
		return nil, err
	}
	return done, nil
}

func (r *runner) openEdgeSink(ctx context.Context) (pipeline.Sink, error) {
	out, err := r.edgeOutput()
	if err != nil {
		return nil, err
	}
	return r.openSink(ctx, out)
}
