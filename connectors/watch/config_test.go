package watch

import (
	"context"
	"encoding/json"
	"errors"
	"path/filepath"
	"testing"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

func TestZeroValuesWork(t *testing.T) {
	broker := testkit.NewBroker(t)
	broker.Send("edges", 0, "1 2", "2 3")
	topic := testkit.Must(kafka.Open(t.Context(), broker.URL+"edges", kafka.Options{}))
	defer topic.Close()
	config := Config{Source: &kafka.Source{Topic: topic}, State: t.TempDir(), Output: t.TempDir()}

	// The first watch has no hooks at all.
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() { ended <- Run(ctx, config) }()
	testkit.Eventually(t, "the first epoch", func() bool { return len(testkit.Must(filepath.Glob(config.State+"/*.done"))) > 0 })
	stop()
	if err := <-ended; !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}

	// The second looks at a quiet topic ten times, and must close no epoch.
	ctx, stop = context.WithCancel(t.Context())
	defer stop()
	looks := 0
	config.Waiting = func(int64) {
		looks++
		if looks == 10 {
			stop()
		}
	}
	if err := Run(ctx, config); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	if records := testkit.Must(filepath.Glob(config.State + "/*.json")); len(records) != 1 {
		t.Errorf("two messages gave %d epochs", len(records))
	}
}

func TestAConfigThatCannotWorkIsRefused(t *testing.T) {
	for _, config := range []Config{{}, {Source: new(kafka.Source), MaxEvents: -1}} {
		if err := Run(t.Context(), config); !errors.Is(err, pipeline.ErrOptions) {
			t.Errorf("%+v gave %v", config, err)
		}
	}
}

// States of format 1 have these fields, and a restart compares them.
func TestSettingsKeepTheirForm(t *testing.T) {
	weight, plex := 0.5, 2
	got := testkit.Must(settingsOf(Config{
		Output: "kafka://broker/cliques",
		Source: &kafka.Source{Options: formats.ReadOptions{
			Src: "a", Dst: "b", Weight: "w", Keys: []string{"k"}, Where: map[string][]string{"c": {"<1>"}}, TextIDs: true,
			Format: "text", SkipBadRows: true, Header: "no", Delimiter: ",", Comments: "#", Encoding: "utf-8", Threads: 2,
		}},
		Job: pipeline.Job{
			Keys: []string{"k"}, MinWeight: &weight, Mutual: true, MaxSize: 9, Keep: []string{"mutual", "min-weight=1"},
			Algorithm: "auto", Plex: &plex, EdgeDepth: 1, IDs: true, NoHive: true, PartSize: 1, Shards: 1, Threads: 2,
		},
	}, "kafka://broker/edges"))
	const want = `{"dst":"b","keep":["min-weight=1","mutual"],"key":["k"],"max_size":9,"min_size":1,"min_weight":0.5,"mutual":true,` +
		`"output":"topic cliques","src":"a","text_ids":true,"topic":"edges","weight":"w","where":{"c":["\u003c1\u003e"]}}`
	if text := string(testkit.Must(json.Marshal(got))); text != want {
		t.Errorf("got  %s\nwant %s", text, want)
	}
}
