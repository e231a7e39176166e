package cliqueflow

// This file lets a shard read only the Hive folders of its own keys.

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// dealt returns the folders of a shard, if that is all that it needs to read. With a table,
// the shards compare at the end how they have read their files.
func (in *inputs) dealt(ctx context.Context, hasTable bool) (_ pipeline.Dealt, isDealt bool, err error) {
	r := in.runner
	hasOnlyFiles := r.graph == nil && r.Source == nil && r.VertexList == "" && !r.readsTopic()
	// Whether the input has a vertex to contain shows only in all of it.
	if r.Shards <= 1 || len(r.Keys) == 0 || !hasOnlyFiles || len(r.Containing) > 0 {
		return pipeline.Dealt{}, false, nil
	}
	if err := in.list(ctx); err != nil {
		return pipeline.Dealt{}, false, err
	}
	dealt, isDealt := in.edges.Deal(r.Shard, r.Shards)
	dealt.Own = ownFolders{dealt.Own, in, hasTable}
	return dealt, isDealt, nil
}

// ownShare returns the source of a job that has no table.
func (in *inputs) ownShare(ctx context.Context) (pipeline.Source, error) {
	dealt, isDealt, err := in.dealt(ctx, false)
	if isDealt {
		return dealt, nil
	}
	return in.source(), err
}

// ownFolders is the last source that such a shard reads. It then makes the checks that are
// about all files, and opens the others only where its own leave a doubt.
type ownFolders struct {
	pipeline.Source
	all      *inputs
	hasTable bool
}

func (o ownFolders) Read(ctx context.Context, report *formats.Report, emit func(arrow.Record) error) error {
	if err := o.Source.Read(ctx, report, emit); err != nil {
		return err
	}
	reading := o.all.reading
	unseen := newUnseenValues(reading.ReadOptions)
	for key, values := range unseen {
		for _, value := range o.all.edges.Folders(key) {
			delete(values, value)
		}
	}
	unseen.warn(report)
	hasRows := func(in formats.Input) bool { return in.Rows > 0 }
	switch {
	case len(reading.Where) > 0 && !slices.ContainsFunc(report.Inputs, hasRows):
		return o.checkAnyRowPasses(ctx, report)
	case !o.hasTable && (reading.Src == "" || reading.Dst == "") && slices.ContainsFunc(report.Inputs, hasDoubtfulEnds):
		return o.checkEnds(ctx, report)
	default:
		return nil
	}
}

func hasDoubtfulEnds(in formats.Input) bool {
	return in.Rows > 0 && !slices.Contains([]string{"src dst", "source target"}, strings.ToLower(in.Src+" "+in.Dst))
}

// checkAnyRowPasses reads all files up to their first edge.
func (o ownFolders) checkAnyRowPasses(ctx context.Context, report *formats.Report) error {
	errFound := errors.New("there is an edge")
	var all formats.Report
	err := o.all.Read(ctx, &all, func(batch arrow.Record) error {
		if batch.Schema().HasField(formats.Src) {
			return errFound
		}
		return nil
	})
	if errors.Is(err, errFound) {
		return nil
	}
	for _, warning := range all.Warnings {
		report.Warn("%s", warning)
	}
	return err
}

// checkEnds reads all files and keeps nothing, as each may look right alone.
func (o ownFolders) checkEnds(ctx context.Context, report *formats.Report) error {
	var all formats.Report
	if err := o.all.Read(ctx, &all, func(arrow.Record) error { return nil }); err != nil {
		return err
	}
	among := map[string]formats.Input{}
	for _, in := range all.Inputs {
		among[in.Name] = in
	}
	for _, own := range report.Inputs {
		if other := among[own.Name]; own.Src != other.Src || own.Dst != other.Dst || own.Rows != other.Rows {
			return &formats.InputError{Place: own.Name, Err: fmt.Errorf(
				"its ends seem to be %s and %s, but beside the other folders %s and %s; name them with --src and --dst", own.Src, own.Dst, other.Src, other.Dst)}
		}
	}
	return nil
}
