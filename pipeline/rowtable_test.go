package pipeline

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// randomRows replaces some rows of a table, and returns the events that say so.
func randomRows(random *rand.Rand, job Job, table map[string][]Event) (events []Event) {
	for range 1 + random.IntN(30) {
		row := randomEvents(random, job, 1+random.IntN(2), 0.2)
		row[0].Row = strconv.Itoa(random.IntN(40))
		table[row[0].Row] = row
		events = append(events, row...)
	}
	return events
}

// Both a stream and a batch job must find the cliques of a file of the rows as they now are.
func TestAnEdgeLivesWhileAnyRowHasIt(t *testing.T) {
	for seed := range seeds(60) {
		random := seeded(seed)
		job, history := randomJob(random), rows{text: seed%2 == 0, events: true, named: true}
		stream, table, folded := testkit.Must(NewStream(job, history.text)), map[string][]Event{}, map[string]bool{}
		for epoch := range int64(8) {
			testkit.Must(stream.Stage(randomRows(random, job, map[string][]Event{}))).Undo()
			events, changes := randomRows(random, job, table), new(collector)
			history.all = append(history.all, events...)
			testkit.Must(stream.Apply(t.Context(), epoch, events, changes))
			for _, text := range changes.rows {
				row := parseRow(text)
				folded[row.String()] = true
				if row.Op == formats.OpDelete {
					delete(folded, row.String())
				}
			}
			batch := new(collector)
			testkit.Must(Run(t.Context(), job, history, batch))
			want := rightAnswer(job, rows{all: slices.Concat(slices.Collect(maps.Values(table))...), text: history.text})
			if got := slices.Sorted(maps.Keys(folded)); !slices.Equal(got, want) || !slices.Equal(batch.cliques(), want) {
				t.Fatalf("seed %d, epoch %d, %+v:\nstream %v\nbatch  %v\nwant   %v", seed, epoch, job, got, batch.cliques(), want)
			}
			if epoch%3 == 2 {
				saved := testkit.Must(stream.Events(t.Context()))
				stream = testkit.Must(NewStream(job, history.text))
				testkit.Check(stream.Replay(t.Context(), saved))
			}
		}
	}
}
