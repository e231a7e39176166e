package cliqueflow

// This file lets a shard read only the Hive folders of its own keys.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/files"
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
	hasEdge := !o.all.runner.replaces
	err := o.Source.Read(ctx, report, func(batch arrow.Record) error {
		hasEdge = hasEdge || o.all.givesEdge(batch)
		return emit(batch)
	})
	if err == nil {
		err = o.guardEmpty(ctx, report, hasEdge)
	}
	reading := o.all.reading
	if err == nil && !o.hasTable && (reading.Src == "" || reading.Dst == "") && slices.ContainsFunc(report.Inputs, hasDoubtfulEnds) {
		return o.checkEnds(ctx, report)
	}
	return err
}

func hasDoubtfulEnds(in formats.Input) bool {
	return in.Rows > 0 && !slices.Contains([]string{"src dst", "source target"}, strings.ToLower(in.Src+" "+in.Dst))
}

// guardEmpty looks in the other folders for what the shard's own lack. Whether the folder
// of a key has rows is for that key's shard to check.
func (o ownFolders) guardEmpty(ctx context.Context, report *formats.Report, hasEdge bool) error {
	r, all := o.all.runner, o.all.edges
	var failure error
	hasAny := func(listing *files.Listing, isWanted func(arrow.Record) bool) bool {
		errFound := errors.New("found")
		err := listing.Read(ctx, new(formats.Report), func(batch arrow.Record) error {
			if isWanted(batch) {
				return errFound
			}
			return nil
		})
		if !errors.Is(err, errFound) {
			failure = cmp.Or(failure, err)
		}
		return err != nil
	}
	err := o.all.guardEmpty(report, hasEdge || hasAny(all, o.all.givesEdge), func(name, value string) bool {
		if slices.Contains(r.Keys, name) {
			return slices.Contains(all.Folders(name), value)
		}
		return report.HasPassed(name, value) || hasAny(all.Under(name, value), hasInsert)
	})
	return cmp.Or(failure, err)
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
