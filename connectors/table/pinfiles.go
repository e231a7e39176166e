package table

// This file keeps the attempts at one job to one input. The claim has a list of the files
// that its attempt has read. A job with an id goes on reading those. A job without one reads
// the input as it is now, and resumes only if the edges are the same.
//
// The list is stored after the files were read. So an attempt that fails on a bad file
// pins nothing, and the file can be repaired.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/internal/pins"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
)

// ErrPinnedMeanwhile says that another attempt at the job has pinned other files
// while this one was reading. A new Writer will get those.
var ErrPinnedMeanwhile = errors.New("another attempt at the job has pinned other input files")

// PinFiles returns what the job's sources of files must get as their Pins, before
// they read. It needs Options.Job and Options.Inputs.
func (w *Writer) PinFiles(ctx context.Context) (files.Pins, error) {
	w.pins = new(pins.Set)
	seen, err := w.lookAtRecords(ctx)
	if err == nil && seen.claim != nil && w.isOfSameCommand(seen.claim) {
		w.listedBefore, w.listedBy = seen.details.Pins, seen.claim.ID
	}
	if w.claim.JobID != "" {
		w.pins.Earlier = w.listedBefore
	}
	return pins.HandleOf(w.pins), err
}

// isOnItsOwn reports whether no other attempt relies on this one's files: the job
// has neither shards nor an id.
func (w *Writer) isOnItsOwn() bool { return w.options.Job.Shards <= 1 && w.claim.JobID == "" }

func (w *Writer) hasPins() bool { return w.pins != nil && !w.pins.HasStream }

// hasSameFiles reports whether this attempt has listed the files of the claim, in the same versions.
func (w *Writer) hasSameFiles() bool {
	return w.hasPins() && w.listedBefore != nil && reflect.DeepEqual(w.listedBefore, w.pins.Read)
}

// hasSameSizes is hasSameFiles for files in any version. They may only have been touched or copied.
func (w *Writer) hasSameSizes() bool {
	return w.hasPins() && w.listedBefore != nil && maps.EqualFunc(w.listedBefore, w.pins.Read, func(before, now []pins.File) bool {
		return slices.EqualFunc(before, now, func(a, b pins.File) bool { return a.Name == b.Name && a.Size == b.Size })
	})
}

// whatChanged names a difference between the files of the claim and those of this attempt.
func (w *Writer) whatChanged() string {
	for _, location := range slices.Sorted(maps.Keys(w.listedBefore)) {
		versions := map[string]string{}
		for _, file := range w.pins.Read[location] {
			versions[file.Name] = file.Version
		}
		for _, file := range w.listedBefore[location] {
			switch version, isThere := versions[file.Name]; {
			case !isThere:
				return file.Name + " has been removed"
			case file.Name == store.GraphName:
				return location + " has been prepared again"
			case version != file.Version:
				return file.Name + " has changed"
			}
			delete(versions, file.Name)
		}
		if len(versions) > 0 {
			return slices.Min(slices.Collect(maps.Keys(versions))) + " has been added"
		}
	}
	return "the input has changed"
}

// mayBeJobOf reports whether this may be an attempt at the job of a claim. The shards of one
// job may name different inputs, as when a shell has expanded a glob for each.
func (w *Writer) mayBeJobOf(held *claim) bool {
	switch {
	case w.pins == nil || w.claim.JobID != "" && w.claim.JobID != held.JobID:
		return false
	case held.Request == w.claim.Request && w.hasPins():
		return true
	default:
		isAlike := hashOf(held.Job) == hashOf(w.claim.Job) && (w.options.Overwrite || hashOf(held.Reading) == hashOf(w.claim.Reading))
		return w.claim.Job.Shards > 1 && isAlike && !held.Update && !w.claim.Update
	}
}

// checkSameEdges fails if another attempt at this very job has read other edges.
// To take the table from it would waste the shards that have exited with 0.
func (w *Writer) checkSameEdges(ctx context.Context, seen sighting) error {
	held := seen.liveClaim()
	if held == nil || held.Graph == w.claim.Graph || !w.mayBeJobOf(held) || w.mayBeginAgain() {
		return nil
	}
	if w.claim.JobID != "" && w.isOfSameCommand(held) && seen.details.Pins != nil && held.ID != w.listedBy {
		return fmt.Errorf("%s: %w", w.location(), ErrPinnedMeanwhile)
	}
	if w.splitsAnew(seen) {
		if agrees, err := w.agreesWithShardsOf(ctx, held); agrees || err != nil {
			return err
		}
	}
	cause := cmp.Or(w.pins.Changed, fmt.Errorf("%s since an earlier attempt began the job", w.whatChanged()))
	advice := "to begin it again, " + w.howToBeginAgain()
	if w.claim.JobID == "" {
		advice += "; to keep all attempts at a job to one input, give them the same --job-id, and each job a new one"
	}
	return &formats.InputError{Place: w.location(), Err: fmt.Errorf("the job cannot go on: %w; %s", cause, advice)}
}

// mayBeginAgain reports whether an attempt may discard the work of its own job.
func (w *Writer) mayBeginAgain() bool {
	return w.claim.JobID == "" && w.options.DiscardUnfinished || w.isOnItsOwn() && w.mayReplace()
}

func (w *Writer) howToBeginAgain() string {
	switch {
	case w.mayBeginAgain():
		return "run it again"
	case w.claim.JobID != "" && w.mayReplace():
		return "run it with a new --job-id"
	case w.claim.JobID != "":
		return "run it with a new --job-id and --discard-unfinished"
	case w.isOnItsOwn():
		return "pass --discard-unfinished"
	default:
		return "give one attempt --discard-unfinished, and then run all shards again"
	}
}
