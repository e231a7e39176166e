package cliqueflow

import (
	"context"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/budget"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// inputs is the pipeline.Source of all that a job reads.
type inputs struct {
	runner  *runner
	reading table.Reading
	// pin, if not nil, fixes the offsets that topics are read between.
	pin func(context.Context, formats.Input) (formats.Input, error)
	// filePins fixes which files are read.
	filePins files.Pins
	// recorded holds the inputs of the job that Verify checks.
	recorded []formats.Input
	// declaresKeys says that the edges are for an update, which needs to know of the keys that get none.
	declaresKeys bool
	pairs        pairs
	// These are nil until the files are listed.
	edges, vertices *files.Listing
}

func (r *runner) inputs() *inputs {
	return &inputs{runner: r, reading: r.reading(), declaresKeys: r.Update}
}

// source returns what the job reads.
func (in *inputs) source() pipeline.Source {
	if in.runner.graph != nil {
		return in.runner.graph.Prepared
	}
	return in
}

// list finds the files, unless it has before.
func (in *inputs) list(ctx context.Context) (err error) {
	if in.vertices != nil {
		return nil
	}
	edges := in.files(slices.DeleteFunc(slices.Clone(in.runner.Inputs), kafka.IsLocation))
	edges.Progress, edges.Options.DeclaresKeys = in.runner.noteRead, in.declaresKeys
	if in.edges, err = edges.List(ctx); err != nil {
		return err
	}
	vertices := in.files(nil)
	if in.reading.VertexList != "" {
		vertices.Locations, vertices.Vertices, vertices.Options.Where = []string{in.reading.VertexList}, true, nil
	}
	in.vertices, err = vertices.List(ctx)
	return err
}

func (in *inputs) Read(ctx context.Context, report *formats.Report, emit func(arrow.Record) error) error {
	sources, err := in.sources(ctx)
	if err != nil {
		return err
	}
	hasEdge := !in.runner.replaces // Only a job that replaces an output has to look for one.
	hasInserts, hasTextIDs := false, false
	for _, source := range sources {
		if topic, isTopic := source.(*kafka.Source); isTopic {
			topic.FollowsEdges, topic.History.TextIDs = hasInserts, hasTextIDs
		}
		err := source.Read(ctx, report, func(batch arrow.Record) error {
			if batch.Schema().HasField(formats.Src) {
				hasEdge = hasEdge || in.givesEdge(batch)
				hasInserts = hasInserts || hasInsert(batch)
				hasTextIDs = hasTextIDs || hasTextEnd(batch)
			}
			if err := emit(batch); err != nil || !in.declaresKeys || in.runner.MinWeight == nil || !batch.Schema().HasField(formats.Src) {
				return err
			}
			return emit(onlyColumns(batch, in.reading.Keys)) // A key stays in the input if all its rows are too light.
		})
		if err != nil {
			return err
		}
	}
	return in.guardEmpty(report, hasEdge, report.HasPassed)
}

// sources puts the topics last, so that their events can change the other edges.
func (in *inputs) sources(ctx context.Context) (sources []pipeline.Source, err error) {
	r := in.runner
	if r.Source != nil {
		sources = append(sources, r.Source)
	}
	if err := in.list(ctx); err != nil {
		return nil, err
	}
	sources = append(sources, in.edges, in.vertices)
	for _, location := range r.Inputs {
		if kafka.IsLocation(location) {
			topic, err := in.topic(ctx, location)
			if err != nil {
				return nil, err
			}
			sources = append(sources, topic)
		}
	}
	return sources, nil
}

func (in *inputs) files(locations []string) files.Source {
	r := in.runner
	options := in.reading.ReadOptions
	options.Threads, options.Recorded = budget.Readers(r.memory(), r.threads()), in.recorded
	// The output is never read, though it may lie in an input's folder.
	return files.Source{
		Locations: locations, Options: options, Storage: r.storage(), Stdin: r.Stdin, Skip: r.Output, Allow: r.checkFile,
		AllowUnfinished: r.AllowUnfinishedInput, Replaces: r.replaces, AllowEmpty: r.AllowEmptyInput, Pins: in.filePins,
		Memory: r.memory(), Scratch: r.Scratch,
	}
}

func (in *inputs) topic(ctx context.Context, location string) (*kafka.Source, error) {
	topic, err := in.runner.openTopic(ctx, location)
	if err != nil {
		return nil, err
	}
	r := in.runner
	if r.registry == nil {
		if r.registry, err = r.SchemaRegistry.open(); err != nil {
			return nil, err
		}
	}
	source := &kafka.Source{
		Topic: topic, Options: in.reading.ReadOptions, Registry: r.registry, DeadLetter: r.deadLetterTopic,
		Pin: in.pin, Memory: r.memory(), Progress: r.noteRead,
	}
	// Verify skips what the job skipped, without writing the dead letters again.
	if in.reading.SkipBadMessages && source.DeadLetter == nil {
		source.Options.SkipBadRows = true
	}
	return source, nil
}
