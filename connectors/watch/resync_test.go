package watch

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/connectors/internal/faulty"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// wedged is a watch of a release, whose second epoch has caught a half-built clique.
// The topic has since had the rest of that, and has lost the edge of the first epoch.
type wedged struct {
	*world
	config Config
	topic  *fedTopic
	// broker, if not nil, has the output.
	broker *testkit.Broker
}

const wedgedVertices = 15

func newWedged(t *testing.T, name string, broker *testkit.Broker) *wedged {
	first, rest := halfClique(wedgedVertices)
	first = append(first, pipeline.Event{Src: "5", Dst: "6"}) // The resync must publish it, though that epoch has it.
	w := &wedged{world: newWorld(t, crash{}, name), topic: newFedTopic(slices.Concat(first, rest)...), broker: broker}
	root := w.disk.Root
	w.config = Config{Source: new(kafka.Source), State: filepath.Join(root, "state"), Output: filepath.Join(root, "out"), MaxChanges: 100}
	if broker != nil {
		broker.Remake("cliques", nil)
		w.config.Output = broker.URL + "cliques"
	}
	writeFirstFormat(w.config, 1, 1, []pipeline.Event{oneEdge})
	w.topic.looked = func() { t.Error("the watch went on") }
	if err := w.watchOneEpoch(new(faulty.Fault), false); !errors.Is(err, errCaughtUp) {
		t.Fatal(err)
	}
	w.topic.looked = nil
	testkit.WriteFile(w.config.State, epochName(1)+".done", "")
	writeFirstFormat(w.config, 2, len(first), first)
	if broker != nil { // The topic has some of that epoch.
		broker.Put("cliques", 1, strings.Repeat("ab", 16), `{"members":[100,103]}`)
	}
	return w
}

func (w *wedged) watchOneEpoch(fault *faulty.Fault, resync bool) error {
	return w.watchUntil(fault, resync, func(Epoch) bool { return true })
}

func (w *wedged) watchUntil(fault *faulty.Fault, resync bool, isLast func(Epoch) bool) error {
	ctx, config := store.WithStandIn(w.t.Context(), w.disk.Store(fault)), w.config
	w.topic.fault, config.Resync = fault, resync
	if w.broker != nil {
		output := testkit.Must(kafka.Open(ctx, config.Output, kafka.Options{}))
		defer output.Close()
		config.Sink = output.Sink()
	}
	config.Published = func(_ context.Context, e Epoch) error {
		err := fault.Call(func() error { return nil })
		if err == nil && isLast(e) {
			return errCaughtUp
		}
		return err
	}
	return testkit.Must(newWatcher(ctx, config, w.topic)).run(ctx)
}

// catchUp adds an edge after the resync, so that the epoch of that is taken to its end.
func (w *wedged) catchUp(fault *faulty.Fault, resync bool) error {
	return w.watchUntil(fault, resync, func(e Epoch) bool {
		if len(w.topic.messages) == wedgedVertices*(wedgedVertices-1)/2+1 {
			w.topic.send(pipeline.Event{Src: "7", Dst: "8"})
		}
		return e.Offsets[0] == int64(len(w.topic.messages))
	})
}

// sizes returns the number of members of each clique that a reader has.
func (w *wedged) sizes() (sizes []int) {
	var cliques []string
	if w.broker == nil {
		w.output.fault = new(faulty.Fault)
		for i, file := range testkit.Must(filepath.Glob(w.config.Output + "/changes/epoch-*")) {
			if filepath.Base(file) != epochName(int64(i+1))+".parquet" {
				w.t.Fatalf("%s: an epoch before %s has no file", w.name, file)
			}
			w.read(file, w.output)
		}
		cliques = w.output.cliques()
	} else {
		live := map[string]string{}
		for _, r := range w.broker.Records("cliques") {
			_, members, _ := strings.Cut(string(r.Value), "[")
			live[string(r.Key)], _, _ = strings.Cut(members, "]")
		}
		cliques = slices.DeleteFunc(slices.Collect(maps.Values(live)), func(members string) bool { return members == "" })
	}
	for _, clique := range cliques {
		sizes = append(sizes, 1+strings.Count(clique, ","))
	}
	return slices.Sorted(slices.Values(sizes))
}

func TestAWedgedStateStopsAndNamesTheWayOut(t *testing.T) {
	w := newWedged(t, "wedged", nil)
	defer w.disk.Close()
	err := w.watchOneEpoch(new(faulty.Fault), false)
	if !errors.As(err, new(*formats.InputError)) || !strings.Contains(err.Error(), "--resync") {
		t.Fatal(err)
	}
	w.config.MaxChanges = 244
	if err := w.watchOneEpoch(new(faulty.Fault), false); !errors.Is(err, errCaughtUp) || len(w.sizes()) != 245 {
		t.Errorf("with a higher bound: %v", err)
	}
}

// The resync dies at call n, for every n. Once it is recorded, a restart needs no flag.
func TestAResyncOutlastsEveryFault(t *testing.T) {
	t.Parallel()
	for name, broker := range map[string]*testkit.Broker{"folder": nil, "topic": testkit.NewBroker(t)} {
		n := int64(1)
		for struck := true; struck; n += faulty.Step() {
			w := newWedged(t, fmt.Sprint(name, ", call ", n), broker)
			fault := &faulty.Fault{At: n, Crash: true, Late: n%2 == 0}
			if err := w.catchUp(fault, true); !errors.Is(err, errCaughtUp) && !fault.Struck() {
				t.Fatalf("%s: %v", w.name, err)
			}
			struck = fault.Struck()
			_, statErr := os.Stat(filepath.Join(w.config.State, epochName(3)+".json"))
			if err := w.catchUp(new(faulty.Fault), statErr != nil || n%3 == 0); !errors.Is(err, errCaughtUp) {
				t.Fatalf("%s: %v", w.name, err)
			}
			if sizes := w.sizes(); !slices.Equal(sizes, []int{2, 2, wedgedVertices}) {
				t.Fatalf("%s: a reader has cliques of the sizes %v", w.name, sizes)
			}
			w.disk.Close()
		}
		if n < 20 {
			t.Errorf("%s: the resync made only %d calls", name, n)
		}
	}
}
