package main

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// withInputFolder gives the folder "in" one file, and the table "t" other cliques.
func withInputFolder(t *testing.T) {
	inNewFolder(t)
	testkit.WriteFile(".", "in/a.csv", "1,2\n2,3\n")
	succeeds(t, "run e.csv -o t")
}

const showTable = "show t --format jsonl"

func TestAFileThatComesBetweenTwoShardsOfAJobIDWaitsForTheNextJob(t *testing.T) {
	for _, flags := range []string{"", "--overwrite"} {
		withInputFolder(t)
		if flags == "" {
			testkit.Check(os.RemoveAll("t"))
		}
		succeeds(t, "run in -o t --job-id monday --shard 0/2 "+flags)
		testkit.WriteFile(".", "in/b.csv", "3,4\n")
		testkit.WriteFile(".", "in/_temporary/c.csv", "")
		last := summaryOf(t, "run in -o t --job-id monday --shard 1/2 "+flags)
		if !last.Table.Published {
			t.Errorf("%s: all shards have succeeded, and none has published", flags)
		}
		wantCliques(t, showTable, "[1,2] [2,3]")

		testkit.Check(os.RemoveAll("in/_temporary"))
		succeeds(t, "run in -o t --job-id tuesday --shard 1/2 --overwrite")
		testkit.WriteFile(".", "in/c.csv", "4,5\n")
		last = summaryOf(t, "run in -o t --job-id tuesday --shard 0/2 --overwrite")
		if !strings.Contains(strings.Join(last.Warnings, ""), "wait for the next job") {
			t.Errorf("%s: the warnings are %q", flags, last.Warnings)
		}
		wantCliques(t, showTable, "[1,2] [2,3] [3,4]")
	}
}

func TestAPinnedFileThatChangedIsAnError(t *testing.T) {
	for cause, change := range map[string]func(){
		"in/a.csv has changed":      func() { testkit.WriteFile(".", "in/a.csv", "1,2\n2,44\n") },
		"in/a.csv has been removed": func() { testkit.Check(os.Remove("in/a.csv")) },
	} {
		withInputFolder(t)
		testkit.WriteFile(".", "in/b.csv", "7,8\n")
		succeeds(t, "run in -o t --overwrite --shard 0/2")
		change()
		fails(t, "run in -o t --overwrite --shard 1/2", exitBadInput, cause, "--discard-unfinished")
		wantCliques(t, showTable, kiteCliques)

		succeeds(t, "run in -o t --overwrite --shard 1/2 --discard-unfinished")
		succeeds(t, "run in -o t --overwrite --shard 0/2")
		succeeds(t, "verify t in")
	}
}

func TestAPinnedFileMayBeTouched(t *testing.T) {
	withInputFolder(t)
	succeeds(t, "run in -o t --overwrite --shard 0/2")
	testkit.Check(os.Chtimes("in/a.csv", time.Time{}, time.Unix(1, 0)))
	succeeds(t, "run in -o t --overwrite --shard 1/2")
	wantCliques(t, showTable, "[1,2] [2,3]")
}

func TestALateShardOfAFinishedJobDoesNothing(t *testing.T) {
	withInputFolder(t)
	const run = "run in -o t --overwrite --job-id "
	for _, id := range []string{"monday", "tuesday"} { // On Tuesday the first shard finds nothing to do.
		succeeds(t, run+id+" --shard 0/2")
		if id == "monday" {
			succeeds(t, run+id+" --shard 1/2")
		}
		testkit.WriteFile(".", "in/b.csv", "3,4\n")
		if late := summaryOf(t, run+id+" --shard 1/2"); !late.Table.Unchanged {
			t.Errorf("%s: the late shard began a job: %+v", id, late.Table)
		}
		if _, err := os.Stat("t/_work"); err == nil {
			t.Errorf("%s: there is unfinished work", id)
		}
		testkit.Check(os.Remove("in/b.csv"))
	}
}

func TestANewJobIDTakesOverFromAnUnfinishedOne(t *testing.T) {
	withInputFolder(t)
	const run = "run in -o t --overwrite --job-id "
	succeeds(t, run+"monday --shard 0/3")
	succeeds(t, run+"tuesday --shard 1/3") // It has the same input, and so keeps Monday's shard.
	testkit.WriteFile(".", "in/b.csv", "3,4\n")
	succeeds(t, run+"tuesday --shard 2/3")
	wantCliques(t, showTable, "[1,2] [2,3]")

	succeeds(t, run+"wednesday --shard 0/2")
	testkit.WriteFile(".", "in/a.csv", "1,22\n")
	fails(t, run+"wednesday --shard 1/2", exitBadInput, "has changed", "a new --job-id")
	succeeds(t, run+"thursday --shard 0/2")
	testkit.WriteFile(".", "in/c.csv", "5,6\n")
	fails(t, run+"wednesday --shard 1/2", exitBadUsage, "taken over")
	succeeds(t, run+"thursday --shard 1/2")
	wantCliques(t, showTable, "[1,22] [3,4]")
}
