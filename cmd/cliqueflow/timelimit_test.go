package main

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// A limit of a nanosecond has passed before any search begins, so no test here depends on speed.
const noTime = " --time-limit 1ns"

func TestATimeLimitGivesWhatWasFoundWithAWarning(t *testing.T) {
	inNewFolder(t)
	for _, line := range []string{"count e.csv", "run e.csv -o c.jsonl", "run e.csv --key k -o k.jsonl"} {
		s := summaryOf(t, line+noTime)
		if s.Complete || !s.TimedOut || !strings.Contains(strings.Join(s.Warnings, ""), "time limit") {
			t.Errorf("%s: got %+v", line, s)
		}
	}
	if s := summaryOf(t, "count e.csv --time-limit 1h"); !s.Complete || s.TimedOut || s.Cliques.Int64() != 3 || s.Warnings != nil {
		t.Errorf("a limit that was not reached gave %+v", s)
	}
	fails(t, "count e.csv --time-limit 0s", exitBadUsage, "--time-limit must be above 0")
}

func TestATimeLimitBoundsTheLargestClique(t *testing.T) {
	inNewFolder(t)
	for _, line := range []string{"count e.csv", "count e.csv --key k", "run e.csv -o t"} {
		s := summaryOf(t, line+" --largest"+noTime)
		if b := s.LargestBounds; b == nil || b.AtLeast > 3 || b.AtMost < 3 || b.AtMost > 4 {
			t.Errorf("%s: got the bounds %+v for a largest clique of 3", line, b)
		}
	}
	fails(t, "show t", exitBadInput, "not finished")
	succeeds(t, "run e.csv -o t --largest")
	wantCliques(t, "show t --format jsonl", "[1,2,3]")
}

func TestTheSameCommandGoesOnWithATableThatTimedOut(t *testing.T) {
	t.Chdir(t.TempDir())
	succeeds(t, "generate moon-moser --vertices 21 -o one.csv")
	keyed := "src,dst,k\n"
	for key := range 1500 {
		keyed += fmt.Sprintf("1,2,%d\n2,3,%[1]d\n", key/50)
	}
	testkit.WriteFile(".", "keyed.csv", keyed)
	for table, input := range map[string]string{"one": "one.csv", "hive": "keyed.csv --key k", "flat": "keyed.csv --key k --no-hive"} {
		line := fmt.Sprintf("run %s -o %s --part-size 4kB", input, table) + noTime
		attempts := 1
		for s := summaryOf(t, line); !s.Table.Published; s = summaryOf(t, line) {
			_, err := os.Stat(table + "/_SUCCESS")
			if err == nil || s.Complete || s.Table.Written != 1 || s.Table.Resumed != attempts-1 {
				t.Fatalf("%s: attempt %d gave %+v and %+v, and _SUCCESS gave %v", line, attempts, s, s.Table, err)
			}
			attempts++
		}
		if attempts < 3 {
			t.Errorf("%s took only %d attempts", line, attempts)
		}
		succeeds(t, fmt.Sprintf("verify %s %s", table, strings.Fields(input)[0]))
		if s := summaryOf(t, line); !s.Complete || s.TimedOut || !s.Table.Unchanged {
			t.Errorf("%s: the finished table gave %+v", line, s)
		}
	}
}

func TestProgressShowsTheCliquesAndTheirRate(t *testing.T) {
	var screen buffer
	m := &meter{to: &screen, terminal: true}
	m.update(pipeline.Progress{Stage: "search", Cliques: 3.6e9, Largest: 17})
	m.since = time.Now().Add(-1000 * time.Hour)
	m.tick()
	if want := "search, 3.6G cliques, 1k/s, best size 17"; !strings.Contains(screen.String(), want) {
		t.Errorf("got %q, want %q", &screen, want)
	}
}
