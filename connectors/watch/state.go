package watch

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// The files of a state are named by their epoch and their kind.
const (
	recordKind   = "json"
	doneKind     = "done"    // holds the ledger of an output topic
	snapshotKind = "parquet" // the edges after the epoch
)

var stateName = regexp.MustCompile(`^epoch-(\d{12})\.(json|done|parquet)$`)

func epochName(epoch int64) string { return fmt.Sprintf("epoch-%012d", epoch) }

func parseName(name string) (epoch int64, kind string) {
	if match := stateName.FindStringSubmatch(name); match != nil {
		epoch, _ = strconv.ParseInt(match[1], 10, 64) // Twelve digits always fit.
		kind = match[2]
	}
	return epoch, kind
}

// state is the newest snapshot of the edges, and the records from its epoch on.
type state struct {
	place
	// shared is the folder of all shards. It is the place itself if there are none.
	shared   place
	config   Config
	settings settings
	// newest is the last epoch that is recorded, and snapshot the last that has
	// one. Each is 0 if there is none.
	newest, snapshot int64
	// newestHead is the newest record that load found, without its events.
	newestHead record
	// newestWasDone says how load found the newest epoch.
	newestWasDone bool
	// events counts those since the snapshot.
	events int64
	// snapshotEpochs is the most epochs that pass between two snapshots.
	snapshotEpochs int64
}

func openState(ctx context.Context, c Config, topic string) (*state, error) {
	st, root, err := store.Open(ctx, c.State, c.Storage)
	if err != nil {
		return nil, err
	}
	remembered, err := settingsOf(c, topic)
	if err != nil {
		return nil, err
	}
	shared := place{st, root}
	own := place{st, shared.path(shardOf(c.Job).name())}
	return &state{place: own, shared: shared, config: c, settings: remembered, snapshotEpochs: snapshotEpochs}, nil
}

func (s *state) file(epoch int64, kind string) string { return s.path(epochName(epoch) + "." + kind) }

// load finds the newest epoch and snapshot, and refuses the state of another watch.
func (s *state) load(ctx context.Context) error {
	names, err := s.names(ctx)
	if err != nil {
		return err
	}
	for _, name := range names {
		epoch, kind := parseName(name)
		s.newest = max(s.newest, epoch)
		if kind == snapshotKind {
			s.snapshot = max(s.snapshot, epoch)
		}
	}
	s.newestWasDone = slices.Contains(names, epochName(s.newest)+"."+doneKind)
	if s.newest > 0 {
		if s.newestHead, err = s.read(ctx, s.newest); err != nil {
			return err
		}
		s.newestHead.Events = nil
		if err := s.checkSettings(s.newestHead.Settings); err != nil {
			return err
		}
	}
	return s.prune(ctx) // A crash may have come just after a snapshot.
}

func (s *state) checkSettings(stored settings) error {
	changes := store.Differences(stored, s.settings)
	if changes == nil {
		return nil
	}
	text := strings.Replace(strings.Join(changes, "; "), "--topic", "the topic", 1)
	return fmt.Errorf("%w: %s is the state of another watch: %s; start from a new state, with a new output or with --resync if that is a topic", pipeline.ErrOptions, s.shared.location(), text)
}

func (s *state) read(ctx context.Context, epoch int64) (r record, err error) {
	name := s.file(epoch, recordKind)
	found, err := store.GetJSON(ctx, s.store, name, &r)
	switch {
	case r.FormatVersion > formatVersion:
		err = fmt.Errorf("the state has format %d, which needs a newer cliqueflow", r.FormatVersion)
	case err != nil:
		return r, err
	case !found || r.FormatVersion < 1 || r.Epoch != epoch:
		err = errors.New("the state is damaged: this record is missing or is another one")
	default:
		r.upgrade()
		return r, nil
	}
	return r, &formats.InputError{Place: s.store.Locate(name), Err: err}
}

// isDone is about the state as load found it. A later record or a snapshot shows that
// an epoch was done, even if its mark is lost.
func (s *state) isDone(epoch int64) bool {
	return epoch < s.newest || epoch == s.snapshot || s.newestWasDone
}

// replay calls visit with each record that counts, in order. The snapshot stands in
// for the events of its own epoch and of all before, and comes as records of its pieces.
func (s *state) replay(ctx context.Context, visit func(r *record, isDone bool) error) error {
	var held *record // until the next one shows that it was not abandoned
	for epoch := max(s.snapshot, 1); epoch <= s.newest; epoch++ {
		r, err := s.read(ctx, epoch)
		if err != nil {
			return err
		}
		if held != nil && !r.AbandonsLast {
			if err := visit(held, true); err != nil {
				return err
			}
		}
		if epoch != s.snapshot {
			s.events += int64(len(r.Events))
			held = &r
			continue
		}
		r.Events, r.Resync = nil, false // There is no earlier graph to replace.
		err = s.readSnapshot(ctx, func(events []pipeline.Event) error {
			r.Events = events
			return visit(&r, true)
		})
		if err != nil {
			return err
		}
	}
	if held == nil {
		return nil
	}
	return visit(held, s.isDone(held.Epoch))
}

// record makes an epoch durable. Only one process can do that for each epoch.
func (s *state) record(ctx context.Context, r *record) error {
	if s.newest == 0 && s.config.Job.Shards > 1 {
		if err := s.join(ctx); err != nil {
			return err
		}
	}
	r.FormatVersion, r.Settings = plainVersion, s.settings
	if s.config.Window > 0 || s.config.Job.Shards > 1 {
		r.FormatVersion = formatVersion
	}
	data, err := json.Marshal(r)
	if err != nil {
		return err
	}
	name := s.file(r.Epoch, recordKind)
	err = store.Put(ctx, s.store, name, store.Mode{Exclusive: true}, data)
	if errors.Is(err, fs.ErrExist) {
		err = s.checkIsOwn(ctx, name, data)
	}
	if err != nil {
		return err
	}
	s.newest = r.Epoch
	s.events += int64(len(r.Events))
	return nil
}

// checkIsOwn tells a retried request, which can meet its own first attempt, from
// a second process.
func (s *state) checkIsOwn(ctx context.Context, name string, data []byte) error {
	stored, err := s.store.Get(ctx, name)
	if err == nil && !bytes.Equal(stored, data) {
		return inUse(s.place)
	}
	return err
}

// markDone ends the newest epoch, and takes a snapshot if one is due.
func (s *state) markDone(ctx context.Context, r *record, ledger kafka.Ledger, stream *pipeline.Stream, window *pipeline.Window) (err error) {
	var mark []byte
	if ledger.Offsets != nil {
		if mark, err = json.Marshal(ledger); err != nil {
			return err
		}
	}
	// Losing this mark in a power cut only makes the restart publish the epoch again.
	if err := store.Put(ctx, s.store, s.file(s.newest, doneKind), store.Mode{Volatile: true}, mark); err != nil {
		return err
	}
	if r.Resync || s.snapshotIsDue(stream.Edges()) {
		return s.takeSnapshot(ctx, stream, window)
	}
	return nil
}
