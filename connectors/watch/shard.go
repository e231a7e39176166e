package watch

// The shards of a watch each read the whole topic, and keep their own keys. They share a
// state folder, in which each has a folder of its own. What they must agree on is in files
// beside those: the first shard to write one decides.

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

const (
	// settingsFile holds the settings of all shards, and so their number.
	settingsFile = "shards.json"
	idTypeFile   = "id-type.json"
)

const reshardAdvice = "that moves keys between shards. Stop them all, and start the new ones with a new --state and a new output. " +
	"To keep an output topic, start each with --resync once"

// shard has a count of 1 if the work is not shared.
type shard struct{ index, count int }

func shardOf(job pipeline.Job) shard { return shard{job.Shard, max(job.Shards, 1)} }

func (s shard) String() string { return fmt.Sprintf("%d/%d", s.index, s.count) }

// name is empty if the work is not shared.
func (s shard) name() string {
	if s.count == 1 {
		return ""
	}
	return fmt.Sprintf("shard-%05d-of-%05d", s.index, s.count)
}

// has reports whether a key is this shard's. States depend on the method, so it must not change.
func (s shard) has(key []string) bool {
	if s.count == 1 {
		return true
	}
	text := make([]byte, 0, 64)
	for _, value := range key {
		text = append(binary.AppendUvarint(text, uint64(len(value))), value...)
	}
	return xxh3.Hash(text)%uint64(s.count) == uint64(s.index)
}

// keepOwn drops the events of other shards, in place. An event that names a row stays as a
// delete, since the row may have had one of this shard's keys.
func (s shard) keepOwn(events []pipeline.Event) []pipeline.Event {
	if s.count == 1 {
		return events
	}
	for i, e := range events {
		if e.Row != "" && !s.has(e.Key) {
			events[i] = pipeline.Event{Row: e.Row, Delete: true}
		}
	}
	return slices.DeleteFunc(events, func(e pipeline.Event) bool { return e.Row == "" && !s.has(e.Key) })
}

// checkShared refuses a state folder whose shards are of another number, or have other
// settings. So it also stops a shard that is new, and has no folder yet.
func (s *state) checkShared(ctx context.Context) error {
	names, err := s.shared.names(ctx)
	switch count := shardOf(s.config.Job).count; {
	case err != nil:
		return err
	case count > 1 && slices.ContainsFunc(names, stateName.MatchString):
		return s.reshardError("a watch with no shards")
	case slices.Contains(names, settingsFile):
		return s.join(ctx)
	default:
		return nil
	}
}

// join fixes the settings of all shards, unless one has. That comes with the first record,
// so that a start with a wrong flag can be corrected.
func (s *state) join(ctx context.Context) error {
	agreed, err := agree(ctx, s.shared, settingsFile, s.settings)
	if err != nil {
		return err
	}
	if was := string(agreed["shards"]); was != string(s.settings["shards"]) {
		return s.reshardError(was + " shards")
	}
	return s.checkSettings(agreed)
}

func (s *state) reshardError(owner string) error {
	return fmt.Errorf("%w: %s is the state of %s, and this watch has %d; %s", pipeline.ErrOptions, s.shared.location(), owner, shardOf(s.config.Job).count, reshardAdvice)
}

// agree stores a value unless a file has one, and returns what the file then has.
func agree[T any](ctx context.Context, p place, name string, proposed T) (agreed T, err error) {
	if found, err := store.GetJSON(ctx, p.store, p.path(name), &agreed); found || err != nil {
		return agreed, err
	}
	data, err := json.Marshal(proposed)
	if err != nil {
		return agreed, err
	}
	if err := store.Put(ctx, p.store, p.path(name), store.Mode{Exclusive: true}, data); !errors.Is(err, fs.ErrExist) {
		return proposed, err
	}
	_, err = store.GetJSON(ctx, p.store, p.path(name), &agreed)
	return agreed, err
}

// adoptIDType gives an epoch the type of ids that another shard has fixed, if it has none.
// The rows of all shards then have one schema.
func (w *watcher) adoptIDType(ctx context.Context, e *openEpoch) (err error) {
	if w.shard.count > 1 && !e.hasFixedType {
		shared := w.state.shared
		e.hasFixedType, err = store.GetJSON(ctx, shared.store, shared.path(idTypeFile), &e.IDType)
	}
	return err
}

// shareIDType is for an epoch that has been read.
func (w *watcher) shareIDType(ctx context.Context, e *openEpoch) error {
	if w.shard.count == 1 || e.hasFixedType || e.IDType == "" {
		return nil
	}
	agreed, err := agree(ctx, w.state.shared, idTypeFile, e.IDType)
	if err == nil && agreed == integerIDs && e.IDType == stringIDs {
		err = errors.New("another shard has just fixed the ids as integers, and this one has read names; a restart takes those for malformed")
	}
	e.IDType, e.hasFixedType = agreed, true
	return err
}
