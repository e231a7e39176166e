package cliqueflow

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/connectors/watch"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// kite is a triangle with a tail, under two keys.
const kite = "src,dst,w,k\n1,2,5,a\n2,3,5,a\n3,1,5,a\n3,4,5,b\n4,5,1,b\n"

// rowsOf returns the sorted members of a table's cliques.
func rowsOf(t *testing.T, location string) string {
	t.Helper()
	var text strings.Builder
	if err := PrintRows(t.Context(), Spec{Output: location, Stdout: &text}); err != nil {
		t.Fatal(err)
	}
	var rows []string
	for line := range strings.Lines(text.String()) {
		var row struct{ Members json.RawMessage }
		testkit.Check(json.Unmarshal([]byte(line), &row))
		rows = append(rows, string(row.Members))
	}
	slices.Sort(rows)
	return strings.Join(rows, " ")
}

func TestOneSpecServesEveryCommand(t *testing.T) {
	ctx, folder := t.Context(), t.TempDir()
	var log strings.Builder
	least := 2.0
	spec := Spec{
		Inputs: []string{testkit.WriteFile(folder, "e.csv", kite)}, Output: filepath.Join(folder, "t"),
		Keys: []string{"k"}, Weight: "w", MinWeight: &least, MinSize: 2, Keep: []string{"min-weight=3", "mean-weight=3"},
		Log: slog.New(slog.NewTextHandler(&log, nil)),
	}
	for _, wantUnchanged := range []bool{false, true} {
		if summary := testkit.Must(Run(ctx, spec)); summary.Table.Unchanged != wantUnchanged {
			t.Errorf("%+v", summary.Table)
		}
	}
	if got := rowsOf(t, spec.Output); got != "[1,2,3] [3,4]" {
		t.Error(got)
	}
	if summary := testkit.Must(Count(ctx, spec)); summary.Cliques.Int64() != 2 {
		t.Errorf("%+v", summary)
	}
	if stats := testkit.Must(Stats(ctx, spec)); stats.Keys != 2 || stats.Edges != 4 || stats.Degeneracy != 2 {
		t.Errorf("%+v", stats)
	}
	if top := testkit.Must(Show(ctx, spec)).Top; len(top) != 2 || top[0].Key[0] != "a" || len(top[0].Members) != 3 {
		t.Errorf("%+v", top)
	}
	for _, spec := range []Spec{spec, {Inputs: spec.Inputs, Output: spec.Output, Log: spec.Log}} {
		if verdict := testkit.Must(Verify(ctx, spec)); !verdict.NoneMissing || verdict.Checked != 2 {
			t.Errorf("%+v", verdict)
		}
	}
	if log.Len() > 0 {
		t.Errorf("there is nothing to warn of: %s", &log)
	}
}

func TestShardsOfATopicAgree(t *testing.T) {
	broker := testkit.NewBroker(t)
	spec := Spec{Inputs: []string{broker.URL + "edges"}, Output: t.TempDir(), Shards: 2}
	broker.Send("edges", 0, "1 2", "2 3")
	testkit.Must(Run(t.Context(), spec))
	broker.Send("edges", 1, "1 3")
	spec.Shard = 1
	testkit.Must(Run(t.Context(), spec))
	if got := rowsOf(t, spec.Output); got != "[1,2] [2,3]" {
		t.Error(got)
	}
	testkit.Must(Verify(t.Context(), spec))
}

func TestADeadLetterTopicSkipsMessagesAndNoRows(t *testing.T) {
	ctx, folder, broker := t.Context(), t.TempDir(), testkit.NewBroker(t)
	broker.Send("edges", 0, "2,3", `{"src":`)
	inputs := []string{testkit.WriteFile(folder, "e.csv", "1,2\n"), broker.URL + "edges"}
	spec := Spec{Inputs: inputs, Output: filepath.Join(folder, "t"), DeadLetter: "dead", Log: slog.New(slog.DiscardHandler)}
	testkit.Must(Run(ctx, spec))
	if _, err := Verify(ctx, Spec{Inputs: inputs, Output: spec.Output, Log: spec.Log}); err != nil || broker.Size("dead") != 1 {
		t.Errorf("verifying gave %v, with %d dead letters", err, broker.Size("dead"))
	}
	onlyTopic := Spec{Inputs: inputs[1:], Output: t.TempDir(), DeadLetter: "dead", Log: spec.Log}
	testkit.Must(Run(ctx, onlyTopic))
	if reading := testkit.Must(Show(ctx, onlyTopic)).Manifest.Reading; !reading.SkipBadRows {
		t.Errorf("an older release could not verify a table that was read with %+v", reading)
	}
	testkit.WriteFile(folder, "e.csv", "1,2\n1,3\n17\n")
	if _, err := Count(ctx, spec); ExitCode(err) != 65 || !strings.Contains(err.Error(), "e.csv:3") {
		t.Errorf("a bad row of a file gave %v", err)
	}
}

func TestATableWithoutKeysInItsReadingVerifies(t *testing.T) {
	folder := t.TempDir()
	spec := Spec{Inputs: []string{testkit.WriteFile(folder, "e.csv", kite)}, Output: filepath.Join(folder, "t"), Keys: []string{"k"}}
	testkit.Must(Run(t.Context(), spec))
	var manifest table.Manifest
	testkit.Check(json.Unmarshal(testkit.Must(os.ReadFile(spec.Output+"/_manifest.json")), &manifest))
	manifest.Reading = table.Reading{}
	testkit.WriteFile(spec.Output, "_manifest.json", string(testkit.Must(json.Marshal(manifest))))
	if _, err := Verify(t.Context(), Spec{Inputs: spec.Inputs, Output: spec.Output}); err != nil {
		t.Error(err)
	}
}

func TestASourceJoinsTheInputs(t *testing.T) {
	own := files.Source{Locations: []string{"-"}, Stdin: strings.NewReader("1 2\n")}
	spec := Spec{Source: own, Inputs: []string{"-"}, Stdin: strings.NewReader("2 3\n3 1\n"), Output: t.TempDir()}
	testkit.Must(Run(t.Context(), spec))
	if got := rowsOf(t, spec.Output); got != "[1,2,3]" {
		t.Error(got)
	}
}

func TestWatchRepeatsAnEpochThatTheProgramRefused(t *testing.T) {
	broker := testkit.NewBroker(t)
	broker.Send("edges", 0, "1,2", `{"src":`, "2,3")
	errRefused := errors.New("refused")
	var epochs []watch.Epoch
	spec := Spec{
		Inputs: []string{broker.URL + "edges"}, State: t.TempDir(), Output: t.TempDir(),
		SnapshotEpochs: 1, DeadLetter: "dead", Log: slog.New(slog.DiscardHandler),
		Published: func(_ context.Context, e watch.Epoch) error {
			epochs = append(epochs, e)
			return errRefused
		},
	}
	for range 2 {
		if err := Watch(t.Context(), spec); !errors.Is(err, errRefused) {
			t.Fatal(err)
		}
	}
	if first, again := epochs[0], epochs[1]; first.Added != 2 || first.Rejects != 1 || again.Number != 1 || !again.Replayed || again.Added != 2 {
		t.Errorf("%+v", epochs)
	}
	if _, err := Verify(t.Context(), Spec{Inputs: spec.Inputs, Output: epochs[0].Table, Log: spec.Log}); err != nil {
		t.Error(err)
	}
}

func TestShowTakesTheKeysOfAFileFromTheSpec(t *testing.T) {
	spec := Spec{Inputs: []string{"-"}, Stdin: strings.NewReader(kite), Keys: []string{"k"}, Output: filepath.Join(t.TempDir(), "t.parquet")}
	testkit.Must(Run(t.Context(), spec))
	if top := testkit.Must(Show(t.Context(), spec)).Top; !slices.Equal(top[0].Key, []string{"a"}) {
		t.Errorf("%+v", top)
	}
}

// Otherwise the new output would lack all that the old one was sent.
func TestAStateThatFedASinkRefusesStandardOutput(t *testing.T) {
	broker := testkit.NewBroker(t)
	broker.Send("edges", 0, "1,2")
	errEnough := errors.New("enough")
	spec := Spec{
		Inputs: []string{broker.URL + "edges"}, State: t.TempDir(),
		Sink:      files.NewStreamSink(io.Discard, formats.WriteOptions{Format: "jsonl"}),
		Published: func(context.Context, watch.Epoch) error { return errEnough },
	}
	if err := Watch(t.Context(), spec); !errors.Is(err, errEnough) {
		t.Fatal(err)
	}
	spec.Sink, spec.Stdout = nil, io.Discard
	if err := Watch(t.Context(), spec); !errors.Is(err, ErrOptions) {
		t.Errorf("got %v, want a refusal", err)
	}
}
