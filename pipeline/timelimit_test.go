package pipeline

import (
	"context"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// lateTable has parts that take until the deadline to open their files.
type lateTable struct {
	Table
	deadline time.Time
	files    []*collector
}

func (*lateTable) Claim(context.Context, Identity) (*Summary, error)   { return nil, nil }
func (l *lateTable) Part(context.Context, int) (Part, *Summary, error) { return l, nil, nil }
func (*lateTable) Done(context.Context, *Summary) error                { panic("a part was cut short, and is done") }

func (l *lateTable) File([]string) Sink {
	time.Sleep(time.Until(l.deadline) + 10*time.Millisecond)
	l.files = append(l.files, new(collector))
	return l.files[len(l.files)-1]
}

// The first attempt to finish a file wins, so one that is cut short would stay for ever.
func TestAFileThatATimeLimitCutsShortIsNotKept(t *testing.T) {
	tune(t)
	tuning.overtime = 0
	for _, keys := range [][]string{nil, {"k"}} {
		table := new(lateTable)
		for wait := 10 * time.Millisecond; table.files == nil; wait *= 2 { // A slow machine may not reach the file in time.
			table.deadline = time.Now().Add(wait)
			summary := testkit.Must(RunTable(t.Context(), Job{Keys: keys, Deadline: table.deadline}, edgeList("1-2 2-3"), table))
			if !summary.TimedOut || summary.Table.Published || summary.Table.Written != 0 {
				t.Errorf("keys %v: got %+v", keys, summary)
			}
		}
		if file := table.files[0]; file.committed || !file.aborted {
			t.Errorf("keys %v: the file is %+v", keys, file)
		}
	}
}

func TestProgressCountsTheCliques(t *testing.T) {
	var mu sync.Mutex
	var reports []Progress
	job := Job{Largest: true, Progress: func(p Progress) {
		mu.Lock()
		defer mu.Unlock()
		reports = append(reports, p)
	}}
	testkit.Must(Count(t.Context(), job, edgeList("1-2 2-3 1-3 3-4 4-5 3-5 5-6 6-7 7-8 8-9 9-1")))
	first := slices.IndexFunc(reports, func(p Progress) bool { return p.Stage == "search" })
	goesBack := slices.ContainsFunc(reports[first:], func(p Progress) bool { return p.Stage != "search" })
	if last := reports[len(reports)-1]; last.Cliques != 2 || last.Largest != 3 || goesBack {
		t.Errorf("got %+v", reports)
	}
}

func TestOnlyAJobWithoutPartsMayGiveUpTheOrderOfEdges(t *testing.T) {
	end := time.Now().Add(time.Hour)
	for name, c := range map[string]struct {
		job            Job
		table          *TableSummary
		isAllowedToEnd bool
	}{
		"a count":             {isAllowedToEnd: true},
		"a table of vertices": {Job{Result: ResultVertices}, new(TableSummary), true},
		"a table of cliques":  {table: new(TableSummary)},
		"a shard":             {job: Job{Shards: 2}},
		"a limit":             {job: Job{Limit: 1}},
	} {
		r := &run{job: c.job, end: end, summary: Summary{Table: c.table}}
		if until := r.engineOptions().OrderEdgesUntil; until.IsZero() == c.isAllowedToEnd || !until.Before(end) {
			t.Errorf("%s orders until %v", name, until)
		}
	}
}

// resumedTable has every part from an earlier attempt.
type resumedTable struct{ recorder }

func (*resumedTable) Part(context.Context, int) (Part, *Summary, error) {
	return nil, new(newSummary()), nil
}

// Without the size, a plan has fewer parts than that of the attempt which found it.
func TestATableIsNotPublishedWithoutTheLargestSize(t *testing.T) {
	table := new(resumedTable)
	summary := testkit.Must(RunTable(t.Context(), Job{Largest: true, Deadline: time.Now()}, edgeList("1-2 2-3 3-4 4-5"), table))
	if table.whole != nil || !summary.TimedOut {
		t.Errorf("got %+v", summary)
	}
}

func TestATimeLimitEndsAnOrderThatTheJobCannotDoWithout(t *testing.T) {
	tune(t)
	tuning.overtime, tuning.planningGrace, tuning.smallGraph = 0, 0, 100
	var dense rows
	for random := seeded(1); len(dense.all) < 20_000; {
		dense.all = append(dense.all, Event{Src: strconv.Itoa(random.IntN(200)), Dst: strconv.Itoa(random.IntN(200))})
	}
	job, table := Job{Algorithm: engine.HBBMCPlusPlus, Deadline: time.Now()}, new(recorder)
	s := testkit.Must(RunTable(t.Context(), job, dense, table))
	if !s.TimedOut || table.whole != nil || s.Vertices != 200 || s.Tau != nil || s.DegeneracyAtLeast == nil {
		t.Errorf("got %+v", s)
	}
	job.Algorithm, job.Shards = engine.Auto, 2
	if s := testkit.Must(Count(t.Context(), job, prepared(t, Job{}, dense))); !s.TimedOut || s.Vertices != 200 {
		t.Errorf("a stored graph gave %+v", s)
	}
}
