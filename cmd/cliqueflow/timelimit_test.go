package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/parquet-go/parquet-go"

	"github.com/cliqueflow/cliqueflow"
	"github.com/cliqueflow/cliqueflow/internal/flags"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// A limit of a nanosecond has passed before any search begins, so no test here depends on speed.
const noTime = " --time-limit 1ns"

const exitTimeLimit = 75

// attempt runs a command that may run out of time, and returns its summary and its error, if any.
func attempt(t *testing.T, line string) (s pipeline.Summary, failure string) {
	t.Helper()
	p := start(t, line+" --json", "")
	<-p.done
	if err := json.Unmarshal([]byte(p.stdout.String()), &s); err != nil || p.code != 0 && p.code != exitTimeLimit {
		t.Fatalf("%s: exit %d with the summary %q: %s", line, p.code, &p.stdout, &p.stderr)
	}
	if p.code == 0 {
		return s, ""
	}
	return s, p.stderr.String()
}

// timesOut wants exit code 75, and a summary that has no warning in place of the error.
func timesOut(t *testing.T, line, words string) {
	t.Helper()
	s, failure := attempt(t, line+noTime)
	if !strings.Contains(failure, words) || s.Complete || !s.TimedOut || strings.Contains(strings.Join(s.Warnings, ""), "time limit") {
		t.Errorf("%s: got %+v and the error %q, want one with %q", line, s, failure, words)
	}
}

func TestATimeLimitGivesWhatWasFoundWithAWarning(t *testing.T) {
	inNewFolder(t)
	for _, line := range []string{"count e.csv", "run e.csv -o c.jsonl", "run e.csv --key k -o k.jsonl", "run e.csv -o new.csv --overwrite"} {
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
		s, _ := attempt(t, line+" --largest"+noTime)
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
		for s, failure := attempt(t, line); failure != ""; s, failure = attempt(t, line) {
			if !strings.Contains(failure, "run the same command again") {
				t.Fatalf("%s: %s", line, failure)
			}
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

func TestAPartialAnswerReplacesNoFile(t *testing.T) {
	inNewFolder(t)
	for _, command := range []string{"run", "run --largest", "run --key k", "communities -k 3", "vertices"} {
		for _, name := range []string{"f.parquet", "f.arrow", "f.csv", "f.jsonl"} {
			folder := t.TempDir()
			file := testkit.WriteFile(folder, name, "whole")
			timesOut(t, command+" e.csv --overwrite -o "+file, "stays as it was")
			if left := testkit.Must(os.ReadDir(folder)); len(left) != 1 || string(testkit.Must(os.ReadFile(file))) != "whole" {
				t.Errorf("%s has changed %s, or left more: %v", command, name, left)
			}
		}
	}
	testkit.WriteFile(".", "f.jsonl", "old")
	succeeds(t, "run e.csv --overwrite -o f.jsonl --time-limit 1h")
	if got := members(string(testkit.Must(os.ReadFile("f.jsonl")))); got != kiteCliques {
		t.Errorf("a search that ended in time gave %s", got)
	}
}

func TestAPartialAnswerReplacesNoObject(t *testing.T) {
	inNewFolder(t)
	var changes atomic.Int64
	counting := func(store http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Method != http.MethodGet && r.Method != http.MethodHead {
				changes.Add(1)
			}
			store.ServeHTTP(w, r)
		})
	}
	testkit.S3(t, counting)
	testkit.GCS(t, counting)
	testkit.Azure(t, counting)
	for _, scheme := range []string{"s3", "gs", "az"} {
		line := "run e.csv --overwrite -o " + scheme + "://lake/f.parquet"
		succeeds(t, line)
		changes.Store(0)
		if timesOut(t, line, "stays as it was"); changes.Load() > 0 {
			t.Errorf("%s was written to", scheme)
		}
	}
}

func TestAPartialAnswerReplacesNoFileThatCameDuringTheSearch(t *testing.T) {
	inNewFolder(t)
	appear := sync.OnceFunc(func() { testkit.WriteFile(".", "f.csv", "whole") })
	_, err := cliqueflow.Run(t.Context(), cliqueflow.Spec{Inputs: []string{"e.csv"}, Output: "f.csv", Overwrite: true, TimeLimit: 1, Progress: func(pipeline.Progress) { appear() }})
	if got := string(testkit.Must(os.ReadFile("f.csv"))); !errors.Is(err, cliqueflow.ErrTimeLimit) || got != "whole" {
		t.Errorf("got %v, and the file has %q", err, got)
	}
}

func TestAnUnfinishedTableIsAFailure(t *testing.T) {
	inNewFolder(t)
	testkit.WriteFile(".", "old.csv", "src,dst\n8,9\n")
	for _, format := range []string{"table", "delta"} {
		succeeds(t, "run old.csv --format "+format+" -o "+format)
		timesOut(t, "run e.csv --largest --overwrite -o "+format, "no further; raise --time-limit")
		wantCliques(t, "show --format jsonl "+format, "[8,9]")
	}
	timesOut(t, "run e.csv --largest --shard 0/2 -o shards", "raise --time-limit")

	p := start(t, "run e.csv --largest -o t"+noTime, "")
	if <-p.done; p.code != exitTimeLimit || !strings.Contains(p.stdout.String(), "t is not finished") {
		t.Errorf("exit %d with the summary %q", p.code, &p.stdout)
	}
	fails(t, "run e.csv --largest -o t --log-format json"+noTime, exitTimeLimit, `"msg":"timed out"`, `"exit_code":75`)
}

func TestATopicGetsOnlyRowsOfTheWholeAnswer(t *testing.T) {
	b := newBroker(t)
	succeeds(t, "generate er --vertices 1000 --density 10 -o large.csv") // The search of a small graph would not begin.
	for _, command := range []string{"vertices", "run --largest", "run", "communities -k 3"} {
		timesOut(t, command+" large.csv -o "+b.URL+"cliques --status-topic status", "lacks some of the rows")
	}
	succeeds(t, "run e.csv -o new.csv --status-topic "+b.URL+"status"+noTime)
	timesOut(t, "run e.csv --largest -o t --status-topic "+b.URL+"status", "no further")
	if rows, done := b.Size("cliques"), b.Size("status"); rows > 0 || done > 0 {
		t.Errorf("the topic got %d rows, and %d jobs were announced", rows, done)
	}
	succeeds(t, "run e.csv --largest --time-limit 1h -o "+b.URL+"cliques --status-topic status")
	if got := b.folded(); got != "[1,2,3]" || b.Size("status") != 1 {
		t.Errorf("a search that ended in time gave %s", got)
	}
}

// Nobody would go on with the output of a request that ran out of time.
func TestARequestCanHaveNoTimeLimit(t *testing.T) {
	_, err := flags.ParseRequest([]byte(`{"input": "e.csv", "output": "t", "options": {"time-limit": "1s"}}`))
	if cliqueflow.ExitCode(err) != exitBadUsage {
		t.Error(err)
	}
}

func TestAPartialFileSaysSo(t *testing.T) {
	for line, want := range map[string]string{
		"run e.csv":                      "",
		"run e.csv --limit 3":            "",
		"run e.csv --limit 2":            "limit",
		"run e.csv" + noTime:             "time-limit",
		"vertices e.csv" + noTime:        "time-limit",
		"run e.csv --overwrite" + noTime: "time-limit",
	} {
		inNewFolder(t)
		succeeds(t, line+" -o f.parquet")
		succeeds(t, line+" -o f.arrow")
		data := testkit.Must(os.ReadFile("f.parquet"))
		inParquet, _ := testkit.Must(parquet.OpenFile(bytes.NewReader(data), int64(len(data)))).Lookup("cliqueflow.partial")
		inArrow, _ := testkit.Must(ipc.NewFileReader(bytes.NewReader(testkit.Must(os.ReadFile("f.arrow"))))).Schema().Metadata().GetValue("cliqueflow.partial")
		if inParquet != want || inArrow != want {
			t.Errorf("%s: Parquet says %q and Arrow %q, want %q", line, inParquet, inArrow, want)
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
