package cliqueflow

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"

	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/connectors/prepared"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Prepare reads, numbers and orders the inputs once, within the Memory, and writes
// them to the folder that Output names. Any batch function takes that as its one input,
// and a shard then holds only its own partitions.
//
// Keys, MinWeight and Mutual make the graphs, and hold for all their jobs. A job can Keep
// cliques by weight if Weight is set here, and by direction if Keep has "mutual" here.
// The same Spec does nothing to a graph that is finished.
func Prepare(ctx context.Context, spec Spec) (*pipeline.Preparation, error) {
	spec.Wait = 0 // That is for the jobs that take the graph.
	spec, err := spec.withExistingFolder(ctx)
	if err != nil {
		return nil, err
	}
	r, err := openRunner(ctx, spec, prepareChecks)
	if err != nil {
		return nil, err
	}
	defer r.close()
	if err := r.openSideTopics(ctx); err != nil {
		return nil, err
	}
	done, err := r.prepare(ctx)
	if err != nil {
		return nil, err
	}
	if err := r.announce(ctx, status{Type: "prepare", Output: r.Output, Summary: done}); err != nil {
		return nil, err
	}
	r.warn(done.Warnings...)
	return done, nil
}

func (r *runner) prepare(ctx context.Context) (*pipeline.Preparation, error) {
	place, err := prepared.At(ctx, r.Output, r.storage())
	if err != nil {
		return nil, err
	}
	job, source := r.graphJob(), r.inputs()
	job.Keep = r.Keep
	source.declaresKeys = len(r.Keys) > 0 // The graph may be the input of an update.
	options := prepared.WriteOptions{Overwrite: r.Overwrite, Reading: r.reading()}
	if r.JobID != "" { // One id may serve several commands, as those of one pod share a variable.
		options.Ticket = hashOf(r.JobID, job, options.Reading, r.Inputs)
	}
	writer, err := place.NewWriter(ctx, options)
	if err != nil {
		return nil, err
	}
	// The graph may go on to replace a table, whose job cannot see what was doubtful about the input.
	r.replaces = true
	// Even if the input cannot be listed, readers must learn that the old graph was to be replaced.
	request, listErr := source.request(ctx, job)
	if listErr != nil && !r.Overwrite {
		return nil, listErr
	}
	if done, err := writer.Begin(ctx, request); done != nil {
		return done, err
	} else if err = cmp.Or(listErr, err); err != nil {
		return nil, err
	}
	return pipeline.Prepare(ctx, job, source.source(), writer)
}

// request returns a hash of a job and the versions of its files. It is empty if the
// job has other inputs, of which only reading tells whether they are the same.
func (in *inputs) request(ctx context.Context, job pipeline.Job) (string, error) {
	if in.runner.graph != nil {
		return "", nil
	}
	if err := in.list(ctx); err != nil {
		return "", err
	}
	if in.runner.Source != nil || in.runner.readsTopic() || in.edges.Hash() == "" || in.vertices.Hash() == "" {
		return "", nil
	}
	return hashOf(job, in.reading, in.edges.Hash(), in.vertices.Hash()), nil
}

func hashOf(settings ...any) string {
	encoded, _ := json.Marshal(settings) // A valid Spec has nothing that JSON cannot hold.
	return fmt.Sprintf("%x", xxh3.Hash128(encoded).Bytes())
}
