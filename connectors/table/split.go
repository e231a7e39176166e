package table

// This file keeps the attempts at one job to one way of dividing its work. Shards divide
// it alike whatever their memory. A job without shards that was begun in memory begins
// again if its next attempt has too little for that, and never the other way round.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

var (
	errResplit = errors.New("another attempt at the job has begun it again, and divides its work differently")

	// ErrShardsDisagree says that all shards have finished, each on its own Hive folders,
	// but did not take their ids or their ends alike. Only one that reads all folders can
	// tell which is right. So each shard must now be run again, with Options.Redo.
	ErrShardsDisagree = errors.New("the Hive folders differ in their type of id, or in their columns")
)

// errReadAgain is ErrPinnedMeanwhile in other words, as a new Writer helps in the same way.
var errReadAgain = readAgainError{}

type readAgainError struct{}

func (readAgainError) Error() string { return "a retry follows that one" }
func (readAgainError) Unwrap() error { return ErrPinnedMeanwhile }

func (w *Writer) isOfSameCommand(held *claim) bool {
	return held.Request == w.claim.Request && held.JobID == w.claim.JobID
}

// BegunSplit implements pipeline.ResumingTable. It gives the same answer each time.
func (w *Writer) BegunSplit(ctx context.Context, shards int) (int, error) {
	if w.options.Redo {
		return pipeline.SplitRedone, nil
	}
	if w.begun == nil {
		seen, err := w.lookAtRecords(ctx)
		if err != nil {
			return 0, err
		}
		w.begun = new(w.splitToFollow(seen.liveClaim(), shards))
	}
	return *w.begun, nil
}

func (w *Writer) splitToFollow(held *claim, shards int) int {
	switch {
	case held == nil || held.Job.Shards != shards:
		return 0
	case held.Split == pipeline.SplitRedone && w.isOfSameCommand(held):
		return held.Split
	case held.Split == pipeline.SplitRedone && (held.Request != w.claim.Request || w.mayReplace()):
		return 0
	case held.JobID != w.claim.JobID && w.mayReplace():
		return 0
	case held.Split == pipeline.SplitWhole && w.options.DiscardUnfinished:
		return 0
	default:
		return held.Split
	}
}

// splitsAnew reports whether the unfinished work is this job's, and has to be done again
// in another way. No shard that has exited is lost by that.
func (w *Writer) splitsAnew(seen sighting) bool {
	held := seen.liveClaim()
	if held == nil || held.Split == w.claim.Split {
		return false
	}
	if w.options.Redo {
		return held.Split == pipeline.SplitFolders && held.Request == w.claim.Request
	}
	same := held.Identity
	same.Split = w.claim.Split
	isKnown := held.Split == pipeline.SplitWhole || held.Split == pipeline.SplitPartitions
	return isKnown && w.claim.Job.Shards == 1 && held.Update == w.claim.Update && fingerprint(same) == fingerprint(w.claim.Identity)
}

// TakesDealt reports whether a shard may read only its own Hive folders, given the
// hash of all files. It may not if the edges of all keys must be compared with those of
// a table, as for an update, or if the job was begun otherwise.
func (w *Writer) TakesDealt(ctx context.Context, hash string) (bool, error) {
	begun, err := w.BegunSplit(ctx, w.options.Job.Shards)
	if err != nil || begun != 0 || w.options.Update {
		return begun == pipeline.SplitFolders && !w.options.Update, err
	}
	var seen sighting
	err = w.lookAtTable(ctx, &seen)
	return seen.manifest == nil || w.options.Overwrite || seen.manifest.Graph == hash, err
}

// hasSameKeysAs compares the job's edges with those of a table whose shards each read
// their own folders. That has a hash of the files, which may have been touched since.
func (w *Writer) hasSameKeysAs(m *manifest) bool {
	return m.Split == pipeline.SplitFolders && w.claim.Split != m.Split && len(m.Keys) > 0 &&
		slices.EqualFunc(m.Keys, w.content.Keys, func(record *keyRecord, graph pipeline.KeyedGraph) bool {
			return slices.Equal(record.Key, graph.Key) && record.Graph == graph.Hash
		})
}

// readingOf describes how a shard took its files. The first decides on the others.
// It is empty for a shard with no rows.
func (w *Writer) readingOf(own *pipeline.Summary) string {
	at := slices.IndexFunc(own.Inputs, func(in formats.Input) bool { return in.Rows > 0 })
	if at < 0 {
		return ""
	}
	first := own.Inputs[at]
	return fmt.Sprintf("%s %q %q", idTypeOf(hasTextIDs(w.content.Schema)), first.Src, first.Dst)
}

func idTypeOf(isText bool) string {
	if isText {
		return "string"
	}
	return "int64"
}

// joinReadings gives the publisher what all shards have read.
func (w *Writer) joinReadings(records []*record) error {
	var keys []pipeline.KeyedGraph
	var reading string
	for _, r := range records {
		if reading != "" && r.Reading != "" && r.Reading != reading {
			return fmt.Errorf("%s: %w", w.location(), ErrShardsDisagree)
		}
		reading, keys = cmp.Or(reading, r.Reading), append(keys, r.Keys...)
	}
	slices.SortFunc(keys, func(a, b pipeline.KeyedGraph) int { return slices.Compare(a.Key, b.Key) })
	w.content.Keys = slices.CompactFunc(keys, func(a, b pipeline.KeyedGraph) bool { return slices.Equal(a.Key, b.Key) })
	// A shard with no rows cannot know that the others have strings.
	if strings.HasPrefix(reading, idTypeOf(true)) {
		w.content.Schema = withTextIDs(w.content.Schema)
	}
	return nil
}

func withTextIDs(schema *arrow.Schema) *arrow.Schema {
	fields := schema.Fields()
	for i, field := range fields {
		switch field.Name {
		case formats.Members:
			fields[i].Type = arrow.ListOfNonNullable(arrow.BinaryTypes.String)
		case formats.Vertex:
			fields[i].Type = arrow.BinaryTypes.String
		}
	}
	return arrow.NewSchema(fields, nil)
}
