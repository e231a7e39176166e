package pipeline

import (
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// seeds keeps a quarter of a test's rounds under -short, for the race detector.
func seeds(all int) int { return map[bool]int{false: all, true: all / 4}[testing.Short()] }

func TestRunAndCountGiveTheRightAnswer(t *testing.T) {
	for seed := range seeds(1500) {
		random := seeded(seed)
		job, source := randomJob(random), rows{text: seed%2 == 0, events: seed%3 == 0}
		source.all = randomEvents(random, job, random.IntN(150), map[bool]float64{true: 0.3}[source.events])
		want, sink, counted := rightAnswer(job, source), new(collector), int64(0)
		job.Shards = 1 + seed%4
		for job.Shard = range job.Shards {
			testkit.Must(Run(t.Context(), job, source, sink))
			counted += testkit.Must(Count(t.Context(), job, source)).Cliques.Int64()
		}
		if got := sink.cliques(); !slices.Equal(got, want) || counted != int64(len(want)) {
			t.Fatalf("seed %d, %+v: counted %d and listed\n%v, want\n%v", seed, job, counted, got, want)
		}
	}
}

func TestFoldedChangesEqualAFreshRun(t *testing.T) {
	for seed := range seeds(250) {
		random := seeded(seed)
		job, history := randomJob(random), rows{text: seed%2 == 0, events: true}
		job.IDs = true
		stream, folded := testkit.Must(NewStream(job, history.text)), map[string]string{}
		for epoch := range int64(15) {
			events, changes := randomEvents(random, job, 1<<random.IntN(8), random.Float64()), new(collector)
			history.all = append(history.all, events...)
			// An epoch that was counted in part and undone leaves no trace.
			trial := testkit.Must(stream.Stage(randomEvents(random, job, random.IntN(20), 0.5)))
			if added := testkit.Must(trial.CountAdded(t.Context(), func(added int64) bool { return added < 2 })); added > 2+int64(job.Threads) {
				t.Fatalf("seed %d: a count that was stopped at 2 went on to %d", seed, added)
			}
			trial.Undo()
			staged := testkit.Must(stream.Stage(events))
			added := testkit.Must(staged.CountAdded(t.Context(), func(int64) bool { return true }))
			counts := testkit.Must(staged.Publish(t.Context(), epoch, changes))
			if added != counts.Added {
				t.Fatalf("seed %d: %d cliques were counted, and %d added", seed, added, counts.Added)
			}
			before := maps.Clone(folded)
			for _, text := range changes.rows {
				row := parseRow(text)
				if folded[row.ID] != before[row.ID] || (before[row.ID] != "") != (row.Op == formats.OpDelete) {
					t.Fatalf("seed %d: %s is repeated, or changes nothing", seed, text)
				}
				if folded[row.ID] = row.String(); row.Op == formats.OpDelete {
					delete(folded, row.ID)
				}
			}
			fresh, want := new(collector), map[string]string{}
			testkit.Must(Run(t.Context(), job, history, fresh))
			for _, text := range fresh.rows {
				want[parseRow(text).ID] = parseRow(text).String()
			}
			if !maps.Equal(folded, want) || int(counts.Added-counts.Removed) != len(folded)-len(before) {
				t.Fatalf("seed %d, epoch %d, %+v: %+v gives\n%v, want\n%v", seed, epoch, job, counts, folded, want)
			}
			if epoch%5 == 4 { // go on from the edges alone, as after a restart
				var saved []Event
				testkit.Check(stream.Read(t.Context(), nil, func(batch arrow.Record) (err error) {
					saved, _, err = job.AppendEvents(saved, batch)
					return err
				}))
				stream = testkit.Must(NewStream(job, history.text))
				testkit.Check(stream.Replay(t.Context(), saved))
			}
		}
	}
}

func TestStreamForgetsWhatHasGone(t *testing.T) {
	stream := testkit.Must(NewStream(Job{Keys: []string{"k"}}, false))
	for i := range 1000 {
		edge := func(key string, i int, gone bool) Event {
			return Event{Key: []string{key}, Src: strconv.Itoa(2 * i), Dst: strconv.Itoa(2*i + 1), Delete: gone}
		}
		testkit.Check(stream.Replay(t.Context(), []Event{edge("", i, false), edge("", i-1, true), edge(strconv.Itoa(i), 0, false), edge(strconv.Itoa(i-1), 0, true)}))
	}
	if g := stream.graphs[joinKey([]string{""})]; len(stream.graphs) != 2 || len(g.numbers) != 2 || len(g.vertices) != 4 {
		t.Errorf("%d graphs, of which one has %d ids in %d places", len(stream.graphs), len(g.numbers), len(g.vertices))
	}
}

func TestCliqueIDsNeverChange(t *testing.T) {
	source := edgeList("1-2 2-3 3-1")
	for i := range source.all {
		source.all[i].Key = []string{"a"}
	}
	for want, job := range map[string]Job{
		`{"size":3,"members":[1,2,3],"clique_id":"0323eff89d884c9bd7e52cee127240e7"}`:         {IDs: true},
		`{"size":3,"members":[1,2,3],"clique_id":"45e7929dc595ca6e5a541cb6559f0f99","k":"a"}`: {IDs: true, Keys: []string{"k"}},
		`{"clique_id":"0323eff89d884c9bd7e52cee127240e7","size":3,"vertex":1}`:                {Long: true},
	} {
		sink := new(collector)
		if testkit.Must(Run(t.Context(), job, source, sink)); sink.rows[0] != want {
			t.Errorf("got %s, want %s", sink.rows[0], want)
		}
	}
}

func TestQueries(t *testing.T) {
	source := edgeList("1-2 2-3 3-1 3-4 4-5 6-6")
	for want, job := range map[string]Job{
		"[1 2 3]":       {Largest: true},
		"[1 2 3] [3 4]": {Containing: []string{"3"}},
		"":              {Containing: []string{"1", "5"}},
		"[6]":           {MaxSize: 1},
	} {
		sink := new(collector)
		if testkit.Must(Run(t.Context(), job, source, sink)); strings.Join(sink.cliques(), " ") != want {
			t.Errorf("%+v: got %v, want %s", job, sink.cliques(), want)
		}
	}
	for limit := range uint64(5) {
		sink := new(collector)
		if s := testkit.Must(Run(t.Context(), Job{Limit: limit + 1}, source, sink)); len(sink.rows) != int(min(limit+1, 4)) || s.Complete != (limit >= 3) {
			t.Errorf("limit %d: %v, complete %v", limit+1, sink.rows, s.Complete)
		}
	}
	if _, err := Count(t.Context(), Job{Containing: []string{"03"}}, source); !errors.As(err, new(*formats.InputError)) || !strings.Contains(err.Error(), `"03"`) {
		t.Error(err)
	}
}

func TestAFailedSinkIsAborted(t *testing.T) {
	sink := &collector{fail: errors.New("full")}
	if _, err := Run(t.Context(), Job{}, edgeList("1-2"), sink); !errors.Is(err, sink.fail) || sink.committed || !sink.aborted {
		t.Errorf("%v, %+v", err, sink)
	}
}
