package cliqueflow

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// notRemembered names the settings that do not decide which rows a table has.
var notRemembered = strings.Fields(`
	Inputs Source Output Sink Format Overwrite RawCSV Shard Threads Memory Scratch Wait TimeLimit S3Endpoint Kafka SchemaRegistry StatusTopic
	AllowUnfinishedInput AllowEmptyInput Update JobID DiscardUnfinished
	Top Sample State Interval MaxEvents MaxChanges Resync SnapshotEpochs SnapshotTime Published
	Allow Group SessionTimeout RequestTimeout StallTimeout MetricsAddr Log Progress Stdin Stdout result outputIsFolder`)

// onlyInState names those that a watch remembers by itself, and other jobs refuse.
var onlyInState = []string{"Window", "TimeColumn"}

func TestABatchJobRefusesAWindow(t *testing.T) {
	if err := (Spec{Inputs: []string{"edges"}, Window: time.Hour}).Validate(); !errors.Is(err, ErrOptions) {
		t.Error(err)
	}
}

// A new setting fails this test until it reaches the manifest or is listed above.
func TestEverySettingIsRememberedOrListed(t *testing.T) {
	remembered := func(s Spec) string { return string(testkit.Must(json.Marshal([]any{s.job(), s.reading()}))) }
	base := Spec{Inputs: []string{"kafka://broker/edges"}}
	for field := range reflect.TypeFor[Spec]().Fields() {
		if slices.Contains(notRemembered, field.Name) || slices.Contains(onlyInState, field.Name) {
			continue
		}
		base.result = map[string]string{"K": "communities", "MaxK": "communities", "CountType": "vertices"}[field.Name]
		changed := base
		value := reflect.ValueOf(&changed).Elem().FieldByIndex(field.Index)
		// The words are those that IDType, OnBadRow and Layout take.
		reaches := slices.ContainsFunc([]string{`2`, `true`, `["a"]`, `{"a":["b"]}`, `"string"`, `"skip"`, `"long"`}, func(sample string) bool {
			return json.Unmarshal([]byte(sample), value.Addr().Interface()) == nil && remembered(changed) != remembered(base)
		})
		if !reaches {
			t.Errorf("a manifest and a watch's state would forget %s", field.Name)
		}
	}
}

func TestMistakesAreRefusedBeforeAnythingIsOpened(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel() // A function that let a mistake through could then connect to nothing.
	file, topic := []string{"missing.csv"}, []string{"kafka://127.0.0.1:1/edges"}
	one := 1.0
	var sink struct{ pipeline.Sink }
	var source struct{ pipeline.Source }
	for cause, err := range map[string]error{
		"Inputs or a Source":      Spec{}.Validate(),
		"list or long":            Spec{Inputs: file, Layout: "wide"}.Validate(),
		"fail or skip":            Spec{Inputs: file, OnBadRow: "ignore"}.Validate(),
		"unknown input format":    Spec{Inputs: file, InputFormat: "gif"}.Validate(),
		"at least one value":      Spec{Inputs: file, Where: map[string][]string{"day": nil}}.Validate(),
		"needs --weight":          Spec{Inputs: file, MinWeight: &one}.Validate(),
		"takes the place":         Spec{Inputs: file, Sink: sink, Output: "t"}.Validate(),
		"taken as they are":       Spec{Source: source, IDType: "string"}.Validate(),
		"named src, dst":          Spec{Source: source, Weight: "w"}.Validate(),
		"no other topic":          Spec{Inputs: file, StatusTopic: "status"}.Validate(),
		"guard nothing":           Spec{Inputs: file, Allow: []string{"."}}.Validate(),
		"no shard 1 of 0":         Spec{Inputs: file, Shard: 1}.Validate(),
		"agree on its offsets":    Spec{Inputs: topic, Shards: 2, Sink: sink}.Validate(),
		"convert the topic":       errorOf(Count(ctx, Spec{Inputs: topic, Shards: 2, Output: "t"})),
		"gives it as Output":      errorOf(Show(ctx, Spec{Inputs: file})),
		"--sample":                errorOf(Verify(ctx, Spec{Inputs: file, Output: "t", Sample: -1})),
		"moon-moser or planted":   errorOf(Generate(ctx, Model{Name: "grid", Vertices: 4}, Spec{Stdout: io.Discard})),
		"names no format":         errorOf(Convert(ctx, Spec{Inputs: topic, Output: "e.graph", StatusTopic: "status"})),
		"needs --state":           Watch(ctx, Spec{Inputs: topic}),
		"watch reads a topic":     Watch(ctx, Spec{Inputs: file, State: "s"}),
		"e.txt is one file":       Watch(ctx, Spec{Inputs: topic, State: "s", Output: "e.txt"}),
		"and not csv":             Watch(ctx, Spec{Inputs: topic, State: "s", Format: "csv"}),
		"no Containing, Largest":  Watch(ctx, Spec{Inputs: topic, State: "s", Largest: true}),
		"needs a folder":          Watch(ctx, Spec{Inputs: topic, State: "s", SnapshotEpochs: 1}),
		"may not be negative":     Watch(ctx, Spec{Inputs: topic, State: "s", Interval: -time.Second}),
		"needs --allow":           Listen(ctx, Spec{Inputs: topic}),
		"requests from a topic":   Listen(ctx, Spec{Allow: []string{"."}}),
		"jsonl or csv, not \"x\"": PrintRows(ctx, Spec{Output: "t", Format: "x"}),
	} {
		if !errors.Is(err, ErrOptions) || ExitCode(err) != 64 || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want a refusal that says %q", err, cause)
		}
	}
}

func errorOf[T any](_ T, err error) error { return err }
