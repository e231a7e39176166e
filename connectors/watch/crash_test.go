package watch

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/internal/faulty"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// crash is a way in which a watch ends, and what it works on.
type crash struct {
	// late lets the call that fails take effect.
	late bool
	// loss is empty if the power stays on.
	loss faulty.Loss
	// toFolder gives the watch a folder as its output, in place of a topic.
	toFolder bool
	// leased locks the state as an object store does.
	leased bool
}

// The watch dies at call n, for every n, whether that goes to the input, the
// state or the output. After a restart, a reader must have what a batch job finds.
func TestARestartMendsEveryFault(t *testing.T) {
	for name, c := range map[string]crash{
		"killed":                    {},
		"killed before the answer":  {late: true},
		"killed with a lease":       {late: true, leased: true},
		"power cut":                 {loss: faulty.LoseAll},
		"power cut keeps new names": {loss: faulty.LoseDeletions},
		"power cut keeps some":      {loss: faulty.LoseSome},
		"folder, killed":            {toFolder: true, late: true},
		"folder, power cut":         {toFolder: true, loss: faulty.LoseAll},
		"folder, cut keeps some":    {toFolder: true, loss: faulty.LoseSome},
	} {
		t.Run(name, func(t *testing.T) {
			// The clock is not real, so that a lease expires at once.
			synctest.Test(t, func(t *testing.T) {
				n := int64(1)
				for c.strikeAt(t, n) {
					n++
				}
				if n < 10*bursts {
					t.Errorf("the watch made only %d calls", n)
				}
			})
		})
	}
}

// strikeAt reports whether the watch had so many calls.
func (c crash) strikeAt(t *testing.T, n int64) bool {
	w := newWorld(t, c, fmt.Sprint("call ", n))
	defer w.disk.Close()
	fault := &faulty.Fault{At: n, Crash: true, Late: c.late}
	w.watch(fault)
	if c.loss != "" {
		w.disk.CutPower(c.loss, uint64(n))
	}
	w.watch(new(faulty.Fault))
	if c.loss != "" {
		w.disk.CutPower(c.loss, uint64(n))
	}
	w.checkOutput()
	return fault.Struck()
}

// The watch is killed at call n. The restart may find a record whose name was never
// synced, and the power goes just after it has published that epoch.
func TestARestartSyncsWhatItFinds(t *testing.T) {
	for n, struck := int64(1), true; struck; n++ {
		w := newWorld(t, crash{}, fmt.Sprint("call ", n))
		fault := &faulty.Fault{At: n, Crash: true}
		w.watch(fault)
		w.disk.SaveFolders()
		w.stopsAfterOneEpoch = true
		w.watch(new(faulty.Fault))
		w.disk.CutPower(faulty.LoseAll, 0)
		w.stopsAfterOneEpoch = false
		w.watch(new(faulty.Fault))
		w.checkOutput()
		w.disk.Close()
		struck = fault.Struck()
	}
}

// world is all that outlives a watch.
type world struct {
	crash
	t      *testing.T
	name   string
	disk   *faulty.Disk
	input  *burstyTopic
	output *compacted
	// announced holds the epochs that any process has reported as published.
	announced          map[int64]Epoch
	stopsAfterOneEpoch bool
}

func newWorld(t *testing.T, c crash, name string) *world {
	return &world{crash: c, t: t, name: name, disk: faulty.NewDisk(t), input: newBurstyTopic(), output: newCompacted(), announced: map[int64]Epoch{}}
}

type remote struct{ store.Store }

func (remote) IsLocal() bool { return false }

// watch runs one process, until it has caught up or the fault has struck.
func (w *world) watch(fault *faulty.Fault) {
	st := w.disk.Store(fault)
	if w.leased {
		st = remote{st}
	}
	ctx := store.WithStandIn(w.t.Context(), st)
	w.input.fault, w.output.fault = fault, fault
	config := Config{Source: new(kafka.Source), State: filepath.Join(w.disk.Root, "state"), Sink: w.output}
	if w.toFolder {
		config.Sink, config.Output, config.TableEpochs = nil, filepath.Join(w.disk.Root, "out"), 3
	}
	config.Published = func(_ context.Context, e Epoch) error {
		return fault.Call(func() error { return w.announce(e) })
	}
	watcher := testkit.Must(newWatcher(ctx, config, w.input))
	watcher.state.snapshotEpochs = 2
	if err := watcher.run(ctx); !errors.Is(err, errCaughtUp) && !fault.Struck() {
		w.t.Fatalf("%s: %v", w.name, err)
	}
}

func (w *world) announce(e Epoch) error {
	if first, isRepeat := w.announced[e.Number]; isRepeat && (first.Offsets[0] != e.Offsets[0] || first.Changes != e.Changes) {
		w.t.Fatalf("%s: epoch %d was published as %+v, and again as %+v", w.name, e.Number, first, e)
	}
	w.announced[e.Number] = e
	if w.stopsAfterOneEpoch {
		return errCaughtUp
	}
	return nil
}

func (w *world) checkOutput() {
	w.output.fault = new(faulty.Fault)
	for number := int64(1); number <= int64(len(w.announced)); number++ {
		e, found := w.announced[number]
		if !found {
			w.t.Fatalf("%s: epoch %d was never announced", w.name, number)
		}
		if w.toFolder {
			w.read(filepath.Join(w.disk.Root, "out", "changes", epochName(number)+".parquet"), w.output)
			w.wantCliquesAt(e.Offsets[0], w.output)
		}
		if w.toFolder && number%3 == 0 {
			w.wantCliquesAt(e.Offsets[0], w.read(e.Table, newCompacted()))
		}
	}
	w.wantCliquesAt(bursts*burstSize, w.output)
}

func (w *world) read(location string, into *compacted) *compacted {
	ctx := w.t.Context()
	stored, err := table.Open(ctx, location, files.Storage{})
	if err == nil {
		err = stored.Read(ctx, func(_ string, batch arrow.Record) error { return into.Write(ctx, batch) })
	}
	if err != nil {
		w.t.Fatalf("%s: %v", w.name, err)
	}
	return into
}

func (w *world) wantCliquesAt(offset int64, got *compacted) {
	if want := w.input.cliquesAt(w.t.Context(), offset); !slices.Equal(got.cliques(), want) {
		w.t.Fatalf("%s: at offset %d a reader has %v, and a batch job finds %v", w.name, offset, got.cliques(), want)
	}
}
