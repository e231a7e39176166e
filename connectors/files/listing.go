package files

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Listing is the files of a Source, found and not yet read. It is a pipeline.Source too.
type Listing struct {
	source   Source
	inputs   []input
	warnings []string
	meter    *meter
}

// List finds the files, and notes them in the Pins.
func (s Source) List(ctx context.Context) (*Listing, error) {
	var report formats.Report
	inputs, err := newFinder(s, &report).findAll(ctx)
	if err != nil {
		return nil, err
	}
	hasSeveral := len(inputs) > 1 && slices.ContainsFunc(inputs[1:], func(in input) bool { return !in.isFolder() })
	for i := range inputs {
		inputs[i].isPart = hasSeveral
	}
	return &Listing{source: s, inputs: inputs, warnings: report.Warnings, meter: newMeter(s.Progress, inputs)}, nil
}

func (in *input) isStream() bool { return in.store == nil || in.Type != 0 }

// Hash changes whenever one of the files does, or the way in which they are read. It is empty if there is a stream among them.
func (l *Listing) Hash() string {
	hash := xxh3.New()
	_ = json.NewEncoder(hash).Encode(l.source.Options) // JSON holds them all.
	for _, in := range l.inputs {
		if in.isStream() {
			return ""
		}
		// A Hasher never fails.
		_, _ = fmt.Fprintf(hash, "%q %d %q %v\n", store.Canonical(in.store.Locate(in.Name)), in.Size, in.Version, in.delta.pin())
	}
	return fmt.Sprintf("files-%x", hash.Sum128().Bytes())
}

// Names returns the locations of the files, in the order in which they are read. A stream has none.
func (l *Listing) Names() (names []string) {
	for _, in := range l.inputs {
		if in.store != nil && !in.isFolder() {
			names = append(names, in.store.Locate(in.Name))
		}
	}
	return names
}

// Folders returns the values that the Hive folders of the files give a name.
func (l *Listing) Folders(name string) (values []string) {
	for _, in := range l.inputs {
		if value, found := in.folders[name]; found {
			values = append(values, value)
		}
	}
	return values
}

// Under returns the files that lie in a Hive folder.
func (l *Listing) Under(name, value string) *Listing {
	under := &Listing{source: l.source}
	for _, in := range l.inputs {
		if own, found := in.folders[name]; found && own == value && !in.isFolder() {
			under.inputs = append(under.inputs, in)
		}
	}
	return under
}

// Deal returns the files of one shard, if Hive folders give every file its key, and
// decide on all filters. The keys are dealt out by their bytes. It returns false if
// there are no such folders, or if each shard would need all files anyway.
func (l *Listing) Deal(shard, shards int) (pipeline.Dealt, bool) {
	options := l.source.Options
	names := slices.Clone(options.Keys)
	for name := range options.Where {
		names = append(names, name)
	}
	numbers, numberOf := map[string]int{}, make([]int, len(l.inputs))
	var weights []int64
	for i, in := range l.inputs {
		var values []string
		for _, name := range names {
			value, isFolder := in.folders[name]
			if !isFolder || in.isStream() || in.delta != nil {
				return pipeline.Dealt{}, false
			}
			values = append(values, value)
		}
		key := fmt.Sprintf("%q", values[:len(options.Keys)])
		if _, isKnown := numbers[key]; !isKnown {
			numbers[key], weights = len(weights), append(weights, 1)
		}
		numberOf[i] = numbers[key]
		weights[numberOf[i]] += in.Size
	}
	const leastShared = 8 << 10
	owners := pipeline.Deal(weights, shards, leastShared)
	if len(weights) < 2 || !slices.ContainsFunc(owners, func(owner int) bool { return owner >= 0 }) {
		return pipeline.Dealt{}, false
	}
	common, own := &Listing{source: l.source, warnings: l.warnings}, &Listing{source: l.source}
	for i, in := range l.inputs {
		switch owners[numberOf[i]] {
		case -1:
			common.inputs = append(common.inputs, in)
		case shard:
			own.inputs = append(own.inputs, in)
		}
	}
	common.meter = newMeter(l.source.Progress, slices.Concat(common.inputs, own.inputs))
	own.meter = common.meter
	return pipeline.Dealt{Common: common, Own: own, Hash: l.Hash()}, true
}

// meter tells which share of the bytes of some files has been read. A nil one does nothing.
type meter struct {
	progress      func(done float64)
	before, total int64
}

func newMeter(progress func(float64), inputs []input) *meter {
	if progress == nil || slices.ContainsFunc(inputs, func(in input) bool { return in.isStream() }) {
		return nil
	}
	m := &meter{progress: progress, total: 1}
	for _, in := range inputs {
		m.total += in.Size
	}
	return m
}

// watch counts what is read of a file. Its end counts all of it, as a reader may skip much.
func (m *meter) watch(file *formats.File) (end func()) {
	if m == nil {
		return func() {}
	}
	counted := &countedFile{File: *file, meter: *m}
	file.Stream, file.Ranges = counted, counted
	return func() { m.before += counted.Size }
}

type countedFile struct {
	formats.File
	meter meter
	read  atomic.Int64
}

func (c *countedFile) count(n int, err error) (int, error) {
	c.meter.progress(float64(c.meter.before+min(c.read.Add(int64(n)), c.Size)) / float64(c.meter.total))
	return n, err
}

func (c *countedFile) Read(p []byte) (int, error)             { return c.count(c.Stream.Read(p)) }
func (c *countedFile) ReadAt(p []byte, at int64) (int, error) { return c.count(c.Ranges.ReadAt(p, at)) }
