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

	// ErrShardsDisagree says that the shards of a job have each read their own Hive folders,
	// and that their work may not fit together. Only one that reads all folders can tell.
	// So each shard must now be run again, with Options.Redo.
	ErrShardsDisagree = errors.New("the shards cannot each keep to their own folders")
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
	if _, isClaimed := w.present[w.claimName()]; w.begun == nil && !isClaimed {
		w.begun = new(0)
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
	isKnown := slices.Contains([]int{pipeline.SplitWhole, pipeline.SplitPartitions, pipeline.SplitRounds}, held.Split)
	return isKnown && w.claim.Job.Shards == 1 && held.Update == w.claim.Update && fingerprint(same) == fingerprint(w.claim.Identity)
}

// TakesDealt reports whether a shard may read only its own Hive folders, given the names
// of all files and their hash. It may not if the job was begun otherwise, or if the edges
// of all keys must be compared with those of a table. It needs the files pinned.
func (w *Writer) TakesDealt(ctx context.Context, names []string, hash string) (bool, error) {
	begun, err := w.BegunSplit(ctx, w.options.Job.Shards)
	switch {
	case err != nil || w.options.Update || w.mayMergeKeys(names):
		return false, err
	case begun == pipeline.SplitFolders && w.hasSameSizes() && !w.hasSameFiles() && !w.mayBeginAgain():
		return false, fmt.Errorf("%w, as a file has been touched or rewritten since the first of them began", ErrShardsDisagree)
	case begun != 0:
		return begun == pipeline.SplitFolders, nil
	}
	var seen sighting
	err = w.lookAtTable(ctx, &seen)
	switch m := seen.manifest; {
	case m == nil || m.Graph == hash:
		return true, err
	case !w.options.Overwrite || m.Split == pipeline.SplitRedone:
		return false, err
	default: // The same files may well have the same edges, and then there is nothing to do.
		hasSameFiles := slices.EqualFunc(m.Inputs, names, func(in formats.Input, name string) bool { return in.Name == name })
		return m.Split == pipeline.SplitFolders || !hasSameFiles, err
	}
}

// agreesWithShardsOf is for an attempt that has read all folders, to do the work of all shards
// again. It reports whether those that have finished read the edges that their folders have now.
func (w *Writer) agreesWithShardsOf(ctx context.Context, held *claim) (bool, error) {
	if w.hasSameFiles() || !w.hasSameSizes() {
		return w.hasSameFiles(), nil
	}
	now := map[string]string{}
	for _, graph := range w.content.KeysOfShard {
		now[w.keyName(graph.Key)] = graph.Hash
	}
	for shard := range held.Job.Shards {
		var done record
		if _, err := w.get(ctx, w.inWork(held.Fingerprint+"/"+shardRecordName(shard)), &done); err != nil {
			return false, err
		}
		if slices.ContainsFunc(done.Keys, func(graph pipeline.KeyedGraph) bool { return now[w.keyName(graph.Key)] != graph.Hash }) {
			return false, nil
		}
	}
	return true, nil
}

// hasSameKeysAs compares the job's edges with those of a table whose shards each read
// their own folders. That has a hash of the files, which may have been touched since.
func (w *Writer) hasSameKeysAs(m *manifest) bool {
	return m.KeysHash != "" && w.claim.Split != pipeline.SplitFolders && m.KeysHash == hashOf(w.content.KeysOfShard)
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
			return fmt.Errorf("%w, which differ in their columns or in their type of id", ErrShardsDisagree)
		}
		reading, keys = cmp.Or(reading, r.Reading), append(keys, r.Keys...)
	}
	slices.SortFunc(keys, func(a, b pipeline.KeyedGraph) int { return slices.Compare(a.Key, b.Key) })
	w.content.KeysOfShard = slices.CompactFunc(keys, func(a, b pipeline.KeyedGraph) bool { return slices.Equal(a.Key, b.Key) })
	if folderKeys(w.claim.Job) != nil {
		w.content.Keys = w.content.KeysOfShard
	}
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
