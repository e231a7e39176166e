package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cliqueflow/cliqueflow"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// writeFolder gives a key a triangle on three ids, and a row that is bad.
func writeFolder(key string, ids ...any) {
	testkit.Check(os.MkdirAll("in/k="+key, 0o700))
	testkit.WriteFile("in/k="+key, "e.csv", fmt.Sprintf("src,dst\n%[1]v,%[2]v\n%[2]v,%[3]v\n%[1]v,%[3]v\n%[1]v\n", ids...))
}

const byFolder = "run in --key k --on-bad-row skip -o t "

func TestAShardOpensOnlyItsOwnFolders(t *testing.T) {
	inNewFolder(t)
	for _, key := range []string{"a", "b", "c", "d"} {
		writeFolder(key, 1, 2, 3)
	}
	// This key outweighs a shard, so all of them read it.
	writeFolder("large", 4, 5, 6)
	testkit.WriteFile("in/k=large", "more.csv", "src,dst\n"+strings.Repeat("6,7\n", 5000))
	for _, command := range []string{byFolder, "count in --key k --on-bad-row skip "} {
		var opened []string
		for shard := range 2 {
			for _, in := range summaryOf(t, fmt.Sprintf("%s--shard %d/2", command, shard)).Inputs {
				opened = append(opened, strings.Split(in.Name, "/")[1])
			}
		}
		if slices.Sort(opened); strings.Join(opened, " ") != "k=a k=b k=c k=d k=large k=large k=large k=large" {
			t.Errorf("%s: the shards opened %v", command, opened)
		}
	}
	wantCliques(t, "show t --format jsonl", "a[1,2,3] b[1,2,3] c[1,2,3] d[1,2,3] large[4,5,6] large[6,7]")
	succeeds(t, "verify t in")
	if s := summaryOf(t, byFolder+"--shard 1/2"); !s.Table.Unchanged || s.Keys != 5 || s.Dropped.BadRows != 5 || s.Dropped.Duplicates != 4999 {
		t.Errorf("the table's summary is %+v", s)
	}

	testkit.Check(os.Chtimes("in/k=a/e.csv", time.Time{}, time.Unix(1e9, 0)))
	if s := summaryOf(t, byFolder+"--shard 1/2"); !s.Table.Unchanged {
		t.Error("a file that was only touched has the same edges")
	}
	writeFolder("a", 7, 8, 9)
	fails(t, byFolder+"--shard 1/2", exitBadUsage, "the input has changed")
	wantKeys(t, byFolder+"--update", 1, 4, 0)
}

func TestShardsWhoseFoldersHaveOtherTypesOfID(t *testing.T) {
	for _, flags := range []string{"", "--job-id one --overwrite", "--format delta"} {
		inNewFolder(t)
		writeFolder("a", 1, 2, 10)
		writeFolder("b", "x", "y", "z")
		for _, shard := range []int{2, 0, 1, 0} {
			succeeds(t, fmt.Sprintf("%s--shard %d/3 %s", byFolder, shard, flags))
		}
		wantCliques(t, "show t --format jsonl", `a["1","10","2"] b["x","y","z"]`)
		succeeds(t, "verify t in")
	}
}

func TestAShardWithNoFolderPublishesStrings(t *testing.T) {
	inNewFolder(t)
	writeFolder("a", "u", "v", "w")
	writeFolder("b", "x", "y", "z")
	for shard := range 3 {
		succeeds(t, fmt.Sprintf("%s--format delta --shard %d/3", byFolder, shard))
	}
	if log := string(testkit.Must(os.ReadFile("t/_delta_log/00000000000000000000.json"))); !strings.Contains(log, `\"elementType\":\"string\"`) {
		t.Error(log)
	}
}

// The shard that does all again is stopped after the first. The others have exited, so its retry must go on.
func TestTheRetryOfAShardThatDoesAllAgain(t *testing.T) {
	inNewFolder(t)
	writeFolder("a", 1, 2, 10)
	writeFolder("b", "x", "y", "z")
	succeeds(t, byFolder+"--shard 0/3")
	succeeds(t, byFolder+"--shard 2/3")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	reads := 0
	spec := cliqueflow.Spec{Inputs: []string{"in"}, Keys: []string{"k"}, OnBadRow: "skip", Output: "t", Shard: 1, Shards: 3, Algorithm: "auto", Layout: "list", Threads: 1}
	spec.Log, spec.Progress = slog.New(slog.DiscardHandler), func(p pipeline.Progress) {
		if p.Stage == "read" && p.Rows == 0 {
			if reads++; reads == 3 {
				cancel()
			}
		}
	}
	if _, err := cliqueflow.Run(ctx, spec); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	succeeds(t, byFolder+"--shard 1/3")
	wantCliques(t, "show t --format jsonl", `a["1","10","2"] b["x","y","z"]`)
}

func runBothShards(t *testing.T, flags string) {
	t.Helper()
	for shard := range 2 {
		succeeds(t, fmt.Sprintf("%s--shard %d/2 %s", byFolder, shard, flags))
	}
}

func TestRepeatedJobsOnFoldersTakeNewInput(t *testing.T) {
	for _, ids := range [][]any{{4, 5, 6}, {"04", "05", "06"}} {
		inNewFolder(t)
		writeFolder("a", 1, 2, 3)
		writeFolder("b", ids...)
		for _, key := range []string{"c", "d"} {
			runBothShards(t, "--overwrite")
			runBothShards(t, "--overwrite")
			if s := summaryOf(t, byFolder+"--overwrite --shard 0/2"); !s.Table.Unchanged {
				t.Errorf("a late shard has begun a job: %+v", s.Table)
			}
			writeFolder(key, 7, 8, 9)
			runBothShards(t, "--overwrite")
			succeeds(t, "verify t in")
		}
	}
}

func TestAFolderThatIsMendedOrTouched(t *testing.T) {
	inNewFolder(t)
	writeFolder("a", 1, 2, 3)
	writeFolder("b", 4, 5, 6)
	testkit.WriteFile("in/k=a", "e.csv", "src,dst\n1,2\n\"3,4\n5,6\n7,8\n")
	const job = "run in --key k -o strict --shard "
	testkit.WriteFile("in/k=b", "e.csv", "src,dst\n4,5\n")
	fails(t, job+"0/2", exitBadInput, "k=a")
	succeeds(t, job+"1/2")
	testkit.WriteFile("in/k=a", "e.csv", "src,dst\n1,2\n")
	fails(t, job+"0/2", exitBadInput, "k=a/e.csv has changed", "--discard-unfinished", "--job-id")
	succeeds(t, job+"0/2 --discard-unfinished")
	succeeds(t, job+"1/2")
	wantCliques(t, "show strict --format jsonl", "a[1,2] b[4,5]")

	runBothShards(t, "--no-hive")
	testkit.Check(os.Chtimes("in/k=a/e.csv", time.Time{}, time.Unix(1e9, 0)))
	if s := summaryOf(t, byFolder+"--no-hive --shard 1/2"); !s.Table.Unchanged {
		t.Error("a file that was only touched has the same edges")
	}

	writeFolder("c", 7, 8, 9)
	succeeds(t, byFolder+"--overwrite --shard 0/2")
	testkit.Check(os.RemoveAll("in/k=b"))
	fails(t, byFolder+"--overwrite --shard 1/2", exitBadInput, "has been removed")
}

func TestShardsOfFoldersKeepTheChecksOnAllFiles(t *testing.T) {
	inNewFolder(t)
	writeFolder("a", 1, 2, 3)
	writeFolder("b", 4, 5, 6)
	succeeds(t, byFolder)
	for _, key := range []string{"a", "b"} {
		testkit.WriteFile("in/k="+key, "e.csv", "src,dst\n")
	}
	for shard := range 2 {
		fails(t, fmt.Sprintf("%s--where k=a --where k=b --overwrite --shard %d/2", byFolder, shard), exitBadInput, "no row for k=a")
	}

	testkit.WriteFile("in/k=a", "e.csv", "user,friend\n1,7\n2,8\n3,7\n")
	testkit.WriteFile("in/k=b", "e.csv", "src,dst\n1,2\n")
	fails(t, "count in --key k --shard 0/2", exitBadInput, "may hold no edges")
	fails(t, "run in --key k --id-type int64 --shard 0/2", exitBadInput, "may hold no edges")
}
