package watch

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// halfClique returns the edges of a clique in two parts. The first alone has
// 3^(vertices/3) maximal cliques.
func halfClique(vertices int) (first, rest []pipeline.Event) {
	for u := range vertices {
		for v := range u {
			e := pipeline.Event{Src: strconv.Itoa(100 + u), Dst: strconv.Itoa(100 + v)}
			if u/3 == v/3 {
				rest = append(rest, e)
			} else {
				first = append(first, e)
			}
		}
	}
	return first, rest
}

// fedTopic has what a test has sent, and heeds MostEvents.
type fedTopic struct {
	burstyTopic
	// looked, if not nil, is called after each look.
	looked func()
}

func (t *fedTopic) send(events ...pipeline.Event) {
	for _, e := range events {
		op := map[bool]string{true: "delete", false: "insert"}[e.Delete]
		t.messages = append(t.messages, formats.Message{Value: fmt.Appendf(nil, `{"src":%s,"dst":%s,"op":%q}`, e.Src, e.Dst, op)})
	}
}

func (t *fedTopic) After(_ context.Context, from kafka.Position) (kafka.Span, error) {
	span := kafka.Span{From: from.Offsets, To: map[int]int64{0: int64(len(t.messages))}}
	if t.looked != nil {
		t.looked()
	}
	return span, t.fault.Call(func() error { return nil })
}

func (t *fedTopic) ReadSpan(ctx context.Context, span kafka.Span, report *formats.Report, emit func(arrow.Record) error) (map[int]int64, error) {
	if span.MostEvents > 0 && span.Size() > span.MostEvents {
		span.To = map[int]int64{0: span.From[0] + span.MostEvents}
	}
	return t.burstyTopic.ReadSpan(ctx, span, report, emit)
}

func newFedTopic(events ...pipeline.Event) *fedTopic {
	t := &fedTopic{burstyTopic: *newBurstyTopic()}
	t.messages = nil
	t.send(events...)
	return t
}

// watchUntil runs a watch until it has published so many of a topic's messages.
func watchUntil(t *testing.T, config Config, topic *fedTopic, messages int) (epochs []Epoch) {
	t.Helper()
	config.Source, config.State = new(kafka.Source), t.TempDir()
	published := config.Published
	config.Published = func(ctx context.Context, e Epoch) error {
		epochs = append(epochs, e)
		if e.Offsets[0] == int64(messages) {
			return errCaughtUp
		}
		if published != nil {
			return published(ctx, e)
		}
		return nil
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if err := testkit.Must(newWatcher(ctx, config, topic)).run(ctx); !errors.Is(err, errCaughtUp) {
		t.Fatalf("%v, after the epochs %+v", err, epochs)
	}
	return epochs
}

var oneEdge = pipeline.Event{Src: "1", Dst: "2"}

func TestAHalfBuiltCliqueKeepsItsEpochOpen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first, rest := halfClique(90)
		topic, output := newFedTopic(oneEdge), newCompacted()
		var log strings.Builder
		var heldAt []time.Time
		isHeld := false
		config := Config{Sink: output, MaxChanges: 1000, Log: slog.New(slog.NewTextHandler(&log, nil))}
		config.Published = func(context.Context, Epoch) error {
			topic.send(first...)
			return nil
		}
		config.Held = func(held bool) {
			isHeld = held
			if !held {
				return
			}
			heldAt = append(heldAt, time.Now())
			if len(heldAt) < 5 {
				topic.send(oneEdge) // This helps no further.
			} else {
				topic.send(rest...)
			}
		}
		epochs := watchUntil(t, config, topic, 1+len(first)+4+len(rest))
		if len(epochs) != 2 || epochs[1].Added != 1 || len(output.cliques()) != 2 || isHeld {
			t.Errorf("the epochs were %+v", epochs)
		}
		for i := 2; i < len(heldAt); i++ {
			if heldAt[i].Sub(heldAt[i-1]) <= heldAt[i-1].Sub(heldAt[i-2]) {
				t.Errorf("the pauses do not grow: %v", heldAt)
			}
		}
		for _, words := range []string{"more than 1000 cliques (--max-changes)", `msg="waiting for events`} {
			if !strings.Contains(log.String(), words) {
				t.Errorf("the log lacks %s: %s", words, &log)
			}
		}
	})
}

func TestAFirstLoadHasNoBound(t *testing.T) {
	first, _ := halfClique(12)
	for _, maxEvents := range []int64{0, 10} {
		output := newCompacted()
		config := Config{Sink: output, MaxChanges: 5, MaxEvents: maxEvents}
		config.Held = func(held bool) {
			if held {
				t.Error("the first load was held")
			}
		}
		watchUntil(t, config, newFedTopic(first...), len(first))
		if len(output.cliques()) != 81 {
			t.Errorf("%d cliques", len(output.cliques()))
		}
	}
}

// The first load ends within the clique because of MaxEvents, or because the rest comes later.
func TestAFirstLoadThatCatchesAHalfBuiltCliqueEnds(t *testing.T) {
	t.Parallel()
	first, rest := halfClique(90)
	all := slices.Concat(first, rest)
	growing := newFedTopic(first...)
	growing.looked = func() {
		growing.looked = nil
		growing.send(rest...)
	}
	for topic, maxEvents := range map[*fedTopic]int{newFedTopic(all...): len(first), growing: 0} {
		epochs := watchUntil(t, Config{Sink: newCompacted(), MaxChanges: 1000, MaxEvents: int64(maxEvents)}, topic, len(all))
		if len(epochs) != 1 || epochs[0].Added != 1 {
			t.Errorf("the epochs were %+v", epochs)
		}
	}
}

// No later event could make these fewer.
func TestRemovedCliquesAreNotBounded(t *testing.T) {
	first, rest := halfClique(12)
	topic := newFedTopic(first...)
	config := Config{Sink: newCompacted(), MaxChanges: 5, Published: func(context.Context, Epoch) error {
		topic.send(rest...)
		return nil
	}}
	if epochs := watchUntil(t, config, topic, len(first)+len(rest)); epochs[1].Changes != (pipeline.Changes{Added: 1, Removed: 81}) {
		t.Errorf("the epochs were %+v", epochs)
	}
}

// writeFirstFormat adds an unfinished epoch to a state, as a release with no bound did.
func writeFirstFormat(config Config, epoch, offset int, events []pipeline.Event) {
	testkit.WriteFile(config.State, epochName(int64(epoch))+".json", string(testkit.Must(json.Marshal(map[string]any{
		"format_version": 1, "epoch": epoch, "id_type": integerIDs, "offsets": map[int]int{0: offset}, "events": events,
		"settings": testkit.Must(settingsOf(config, "edges")),
	}))))
}

func TestTheFirstLoadOfAReleaseIsFinishedUnlessItHasNoEnd(t *testing.T) {
	for vertices, hasEnd := range map[int]bool{12: true, 90: false} {
		first, _ := halfClique(vertices)
		output := newCompacted()
		config := Config{Source: new(kafka.Source), State: t.TempDir(), Sink: output, MaxChanges: 5}
		config.Published = func(context.Context, Epoch) error { return errCaughtUp }
		writeFirstFormat(config, 1, len(first), first)
		err := testkit.Must(newWatcher(t.Context(), config, newFedTopic(first...))).run(t.Context())
		if errors.Is(err, errCaughtUp) != hasEnd || !hasEnd && (len(output.cliques()) > 0 || !strings.Contains(err.Error(), "--resync")) {
			t.Errorf("%d vertices: %v", vertices, err)
		}
	}
}
