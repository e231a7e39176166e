package watch

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

const formatVersion = 1

// The files of a state are named by their epoch and their kind.
const (
	recordKind   = "json"
	doneKind     = "done"
	snapshotKind = "parquet" // the edges after the epoch
)

var stateName = regexp.MustCompile(`^epoch-(\d{12})\.(json|done|parquet)$`)

func epochName(epoch int64) string { return fmt.Sprintf("epoch-%012d", epoch) }

// The types of ids.
const (
	integerIDs = "int64"
	stringIDs  = "string"
)

// record fixes an epoch. It holds the events themselves, since compaction or
// retention may change what its offsets give by the time of a replay.
type record struct {
	FormatVersion int      `json:"format_version"`
	Epoch         int64    `json:"epoch"`
	Settings      settings `json:"settings"`
	// IDType is empty until there has been an event.
	IDType string `json:"id_type,omitempty"`
	// Starts is where the first epoch began, and Offsets where this one ends.
	Starts  map[int]int64 `json:"start_offsets,omitempty"`
	Offsets map[int]int64 `json:"offsets"`
	// Table says that the epoch has a full table.
	Table  bool             `json:"table,omitempty"`
	Events []pipeline.Event `json:"events"`
}

// settings is what may not change within one state, as what was published
// would then be wrong.
type settings struct {
	Topic     string              `json:"topic"`
	Output    string              `json:"output"`
	Src       string              `json:"src,omitempty"`
	Dst       string              `json:"dst,omitempty"`
	Keys      []string            `json:"key,omitempty"`
	Where     map[string][]string `json:"where,omitempty"`
	TextIDs   bool                `json:"text_ids,omitempty"`
	Weight    string              `json:"weight,omitempty"`
	MinWeight *float64            `json:"min_weight,omitempty"`
	Mutual    bool                `json:"mutual,omitempty"`
	MinSize   int                 `json:"min_size"`
	MaxSize   int                 `json:"max_size,omitempty"`
	Keep      []string            `json:"keep,omitempty"`
}

// settingsOf names topics without their brokers, and a folder by its path from
// the state, so that both may move.
func settingsOf(c Config) settings {
	o, output := c.Source.Options, c.Output
	if kafka.IsLocation(output) {
		output = "topic " + path.Base(output)
	} else if c.Sink == nil && !strings.Contains(output+c.State, "://") {
		from, _ := filepath.Abs(c.State) // without a working folder, Rel fails too
		to, _ := filepath.Abs(output)
		if relative, err := filepath.Rel(from, to); err == nil {
			output = relative
		}
	}
	return settings{
		path.Base(c.Source.Describe(nil, nil).Name), strings.TrimSuffix(output, "/"), o.Src, o.Dst, c.Job.Keys, o.Where, o.TextIDs, o.Weight,
		c.Job.MinWeight, c.Job.Mutual, max(c.Job.MinSize, 1), c.Job.MaxSize, slices.Sorted(slices.Values(c.Job.Keep)),
	}
}

// place is a folder in a store.
type place struct {
	store store.Store
	root  string
}

func (p place) path(name string) string { return path.Join(p.root, name) }
func (p place) location() string        { return p.store.Locate(p.root) }

// names returns the names of the folder's own files.
func (p place) names(ctx context.Context) (names []string, err error) {
	err = p.store.List(ctx, p.root, func(string) bool { return false }, func(file store.Entry) error {
		names = append(names, file.Name)
		return nil
	})
	return names, err
}

// state is the newest snapshot of the edges, and the records from its epoch on.
type state struct {
	place
	config           Config
	settings         settings
	newest, snapshot int64
	done             bool // the newest epoch
	// events counts those since the snapshot.
	events int64
}

func openState(ctx context.Context, c Config) (*state, error) {
	st, root, err := store.Open(ctx, c.State, c.Storage)
	return &state{place: place{st, root}, config: c, settings: settingsOf(c)}, err
}

func (s *state) file(epoch int64, kind string) string { return s.path(epochName(epoch) + "." + kind) }

func parseName(name string) (epoch int64, kind string) {
	if match := stateName.FindStringSubmatch(name); match != nil {
		epoch, _ = strconv.ParseInt(match[1], 10, 64) // twelve digits
		kind = match[2]
	}
	return epoch, kind
}

// survey finds the newest epoch, and refuses a state that has other settings.
func (s *state) survey(ctx context.Context) error {
	names, err := s.names(ctx)
	for _, name := range names {
		epoch, kind := parseName(name)
		if s.newest = max(s.newest, epoch); kind == snapshotKind {
			s.snapshot = max(s.snapshot, epoch)
		}
	}
	if s.done = slices.Contains(names, epochName(s.newest)+"."+doneKind); err != nil || s.newest == 0 {
		return err
	}
	r, err := s.read(ctx, s.newest)
	if changes := store.Differences(r.Settings, s.settings); err == nil && changes != nil {
		return fmt.Errorf("%w: %s is the state of another watch: %s; start from a new state and a new output",
			pipeline.ErrOptions, s.location(), strings.Replace(strings.Join(changes, "; "), "--topic", "the topic", 1))
	}
	return err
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
		return r, nil
	}
	return r, &formats.InputError{Place: s.store.Locate(name), Err: err}
}

// replay calls visit with each record. The snapshot stands in for the events of
// its own epoch and all before.
func (s *state) replay(ctx context.Context, visit func(r record, done bool) error) error {
	for epoch := max(s.snapshot, 1); epoch <= s.newest; epoch++ {
		r, err := s.read(ctx, epoch)
		if err == nil && epoch == s.snapshot {
			r.Events, err = s.readSnapshot(ctx)
		} else {
			s.events += int64(len(r.Events))
		}
		if err == nil {
			err = visit(r, epoch < s.newest || s.done || epoch == s.snapshot)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *state) readSnapshot(ctx context.Context) (events []pipeline.Event, err error) {
	job := s.config.Job
	source := files.Source{
		Locations: []string{s.store.Locate(s.file(s.snapshot, snapshotKind))}, Storage: s.config.Storage,
		Options: formats.ReadOptions{Format: "parquet", Src: formats.Src, Dst: formats.Dst},
	}
	// By position, as a folder above may be named like a key.
	position := 3
	if job.NeedsWeights() {
		source.Options.Weight, position = formats.Weight, 4
	}
	for i := range job.Keys {
		source.Options.Keys = append(source.Options.Keys, strconv.Itoa(position+i))
	}
	job.Keys = source.Options.Keys
	err = source.Read(ctx, new(formats.Report), func(batch arrow.Record) (err error) {
		events, _, err = job.AppendEvents(events, batch)
		return err
	})
	return events, err
}

// record makes an epoch durable. Only one process can do that for each.
func (s *state) record(ctx context.Context, r record) error {
	r.FormatVersion, r.Settings = formatVersion, s.settings
	data, err := json.Marshal(r)
	if err == nil {
		err = store.Put(ctx, s.store, s.file(r.Epoch, recordKind), store.Mode{Exclusive: true}, data)
	}
	if errors.Is(err, fs.ErrExist) { // a retried request can meet its own first attempt
		if stored, failed := s.store.Get(ctx, s.file(r.Epoch, recordKind)); string(stored) != string(data) {
			return cmp.Or(failed, inUse(s.place))
		}
		err = nil
	}
	s.newest, s.events = r.Epoch, s.events+int64(len(r.Events))
	return err
}

// A snapshot is due after so many epochs, or after as many events as half the
// edges. So it costs a constant for each event, and a restart reads little more
// than the graph.
const (
	mostRecords = 500
	fewEvents   = 10_000
)

// finish marks the newest epoch done. Losing that mark only repeats the epoch.
func (s *state) finish(ctx context.Context, stream *pipeline.Stream) error {
	if err := store.Put(ctx, s.store, s.file(s.newest, doneKind), store.Mode{Volatile: true}, nil); err != nil {
		return err
	}
	if s.newest-s.snapshot < mostRecords && s.events < max(stream.Edges()/2, fewEvents) {
		return nil
	}
	if err := stream.Save(ctx, s.sink(s.file(s.newest, snapshotKind))); err != nil {
		return err
	}
	s.snapshot, s.events = s.newest, 0
	return s.prune(ctx)
}

func (s *state) prune(ctx context.Context) error {
	names, err := s.names(ctx)
	for i := 0; i < len(names) && err == nil; i++ {
		if epoch, kind := parseName(names[i]); kind != "" && epoch < s.snapshot || strings.HasPrefix(names[i], ".cliqueflow-") {
			err = s.store.Delete(ctx, s.path(names[i]), path.Dir(s.root))
		}
	}
	return err
}

// sink writes a Parquet file, unless an earlier attempt has.
func (p place) sink(name string) pipeline.Sink {
	return &store.Sink{
		Options: formats.WriteOptions{Format: "parquet"},
		Create: func(ctx context.Context) (store.Upload, error) {
			return p.store.Create(ctx, name, store.Mode{Exclusive: true})
		},
		Committed: func(_ int64, err error) error {
			if errors.Is(err, fs.ErrExist) {
				return nil
			}
			return err
		},
	}
}
