package table

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"

	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

const pinPrefix = "pin-"

// Pin makes all attempts and shards read a topic up to the same offsets: those
// that the first one proposes. A finished table keeps its own, unless the job
// may overwrite or update it.
func (w *Writer) Pin(ctx context.Context, proposed formats.Input) (formats.Input, error) {
	name := w.inWork(fmt.Sprintf("%s%016x.json", pinPrefix, xxh3.HashString(proposed.Name+w.pinOwner())))
	for {
		var pinned formats.Input
		found, err := w.get(ctx, name, &pinned)
		mayPinAgain := w.options.DiscardUnfinished || w.mayBeginAgain()
		if err == nil && found && mayPinAgain && mayBeUnreadable(pinned, proposed) {
			return proposed, store.Put(ctx, w.store, w.path(name), store.Mode{}, encode(proposed))
		}
		if err != nil || found {
			return pinned, err
		}
		var seen sighting
		if err := w.lookAtTable(ctx, &seen); err != nil {
			return proposed, err
		}
		if seen.manifest != nil && !w.mayReplace() {
			return seen.manifest.Pin(ctx, proposed)
		}
		err = store.Put(ctx, w.store, w.path(name), store.Mode{Exclusive: true}, encode(proposed))
		if !errors.Is(err, fs.ErrExist) {
			return proposed, err
		}
		// Another attempt pinned first. The next round reads its offsets.
	}
}

// mayBeUnreadable reports whether a topic may no longer have what was pinned.
func mayBeUnreadable(pinned, now formats.Input) bool {
	if pinned.TopicID != "" && (pinned.TopicID != now.TopicID || !maps.Equal(pinned.LeaderEpochs, now.LeaderEpochs)) {
		return true
	}
	for partition, end := range pinned.Offsets {
		if now.Starts[partition] > pinned.Starts[partition] || now.Offsets[partition] < end {
			return true
		}
	}
	return false
}

// pinOwner keeps a new job from the offsets of an unfinished one that it may replace.
func (w *Writer) pinOwner() string {
	if w.mayReplace() {
		return w.claim.JobID
	}
	return ""
}

// Pin returns the offsets between which the table's job read a topic, at
// whatever brokers. At others it may be a copy, so its id is not compared. If it read no such topic, those are the proposed ones.
func (m *Manifest) Pin(_ context.Context, proposed formats.Input) (formats.Input, error) {
	for _, in := range m.Inputs {
		isSameTopic := in.Offsets != nil && path.Base(in.Name) == path.Base(proposed.Name)
		if !isSameTopic {
			continue
		}
		if in.Subset != "" {
			return proposed, fmt.Errorf("%w: the table is a watch's, and has only %s; verify it against a file of those edges", pipeline.ErrOptions, in.Subset)
		}
		proposed.Starts, proposed.Offsets = in.Starts, in.Offsets
		if in.Name == proposed.Name {
			proposed.TopicID, proposed.LeaderEpochs = in.TopicID, in.LeaderEpochs
			break // The brokers are the same too, so no other input fits better.
		}
	}
	return proposed, nil
}
