package main

// These tests hold a command that exits with 0 to the input that it was given.

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func TestAStoppedJobBeginsAgainOnNewInput(t *testing.T) {
	for _, flags := range []string{"--overwrite", "--update"} {
		inNewFolder(t)
		run := "run in --key k --part-size 4kB -o t " + flags
		testkit.WriteFile(".", "in/k=a/sunday.csv", "src,dst\n101,102\n")
		succeeds(t, run)
		succeeds(t, "generate moon-moser --vertices 21 -o in/k=a/monday.csv")
		fails(t, run+noTime, exitTimeLimit)
		if _, err := os.Stat("t/_work"); err != nil {
			t.Fatalf("%s: Monday's job has left no work: %v", flags, err)
		}
		testkit.WriteFile(".", "in/k=a/tuesday.csv", "src,dst\n107,108\n")
		if s := summaryOf(t, run); s.Cliques.Int64() != 2187+2 {
			t.Errorf("%s: Tuesday's job has found %v cliques", flags, s.Cliques)
		}
		succeeds(t, "verify t in")
	}
}

func TestAShardWithoutAJobIDStopsOnOtherInput(t *testing.T) {
	for _, inputs := range [][2]string{{"in", "in"}, {"in/a.csv", "in/a.csv in/b.csv"}} { // A shell may expand a glob for each shard.
		withInputFolder(t)
		succeeds(t, "run -o t --overwrite --shard 0/2 "+inputs[0])
		testkit.WriteFile(".", "in/b.csv", "3,4\n")
		fails(t, "run -o t --overwrite --shard 1/2 "+inputs[1], exitBadInput, "--job-id", "--discard-unfinished")
		wantCliques(t, showTable, kiteCliques)
		succeeds(t, "run -o t --overwrite --shard 1/2 --discard-unfinished "+inputs[1])
		succeeds(t, "run -o t --overwrite --shard 0/2 "+inputs[1])
		wantCliques(t, showTable, "[1,2] [2,3] [3,4]")
	}
}

func TestADoubledShardMakesNoTableLag(t *testing.T) {
	withInputFolder(t)
	const run = "run in -o t --overwrite --shard "
	succeeds(t, run+"0/2")
	succeeds(t, run+"1/2")
	testkit.WriteFile(".", "in/b.csv", "3,4\n")
	succeeds(t, run+"1/2") // Monday's pod runs twice, and sees a part of Tuesday's input.
	testkit.WriteFile(".", "in/c.csv", "4,5\n")
	for _, shard := range []string{"0/2", "1/2"} {
		fails(t, run+shard, exitBadInput, "c.csv has been added", "--job-id")
	}
	for _, shard := range []string{"0/2", "1/2"} {
		succeeds(t, run+shard+" --job-id tuesday")
	}
	wantCliques(t, showTable, "[1,2] [2,3] [3,4] [4,5]")
}

// rewriteInPlace changes a file, and keeps its size and its time, as cp -p does.
func rewriteInPlace(name, old, replacement string) {
	before := testkit.Must(os.Stat(name))
	content := bytes.Replace(testkit.Must(os.ReadFile(name)), []byte(old), []byte(replacement), 1)
	testkit.Check(os.WriteFile(name, content, 0o600))
	testkit.Check(os.Chtimes(name, before.ModTime(), before.ModTime()))
}

func TestAFileWithItsOldSizeAndTimeIsReadAgain(t *testing.T) {
	for name, commands := range map[string][]string{
		"one job":           {"run in --key k -o t --overwrite"},
		"an update":         {"run in --key k -o t --update"},
		"shards on folders": {"run in --key k -o t --overwrite --shard 0/2", "run in --key k -o t --overwrite --shard 1/2"},
		"a prepared graph":  {"prepare in --key k -o g --overwrite", "run g -o t --overwrite"},
	} {
		t.Run(name, func(t *testing.T) {
			inNewFolder(t)
			testkit.WriteFile(".", "in/k=a/e.csv", "src,dst\n1,2\n")
			testkit.WriteFile(".", "in/k=b/e.csv", "src,dst\n3,4\n")
			for _, want := range []string{"a[1,2] b[3,4]", "a[1,2] b[3,5]"} {
				for _, command := range commands {
					succeeds(t, command)
				}
				wantCliques(t, showTable, want)
				rewriteInPlace("in/k=b/e.csv", "3,4", "3,5")
			}
		})
	}
}

func TestShardsOnFoldersFollowOtherColumns(t *testing.T) {
	inNewFolder(t)
	testkit.WriteFile(".", "in/k=a/e.csv", "p,q,r\n1,2,3\n")
	testkit.WriteFile(".", "in/k=b/e.csv", "p,q,r\n4,5,6\n")
	for dst, want := range map[string]string{"q": "a[1,2] b[4,5]", "r": "a[1,3] b[4,6]"} {
		for _, shard := range []string{"0/2", "1/2"} {
			succeeds(t, "run in --key k -o t --overwrite --src p --dst "+dst+" --shard "+shard)
		}
		wantCliques(t, showTable, want)
	}
}

func TestAnUpdateRemovesAKeyWhoseRowsAreAllDropped(t *testing.T) {
	const header = "src,dst,w,kind,k\n"
	// Each way to give the input returns the arguments of the update.
	ways := map[string]func(t *testing.T, filter string) string{
		"csv": func(_ *testing.T, filter string) string { return "day.csv " + filter },
		"parquet": func(t *testing.T, filter string) string {
			succeeds(t, "convert day.csv --weight w --key kind --key k -o day.parquet --overwrite")
			return "day.parquet " + strings.Replace(filter, "--weight w", "--weight weight", 1)
		},
		"folders": func(_ *testing.T, filter string) string {
			for _, row := range strings.Fields(string(testkit.Must(os.ReadFile("day.csv"))))[1:] {
				testkit.WriteFile(".", "in/k="+row[len(row)-1:]+"/e.csv", "src,dst,w,kind\n"+row[:len(row)-2]+"\n")
			}
			return "in " + filter
		},
		"prepared": func(t *testing.T, filter string) string {
			succeeds(t, "prepare day.csv --key k -o g --overwrite "+filter)
			return "g"
		},
	}
	for name, give := range ways {
		for _, filter := range []string{"--weight w --min-weight 5", "--where kind=call"} {
			t.Run(name+filter, func(t *testing.T) {
				onEachFormat(t, func(t *testing.T, update string) {
					testkit.WriteFile(".", "day.csv", header+"1,2,9,call,a\n3,4,9,call,b\n5,6,9,call,c\n")
					succeeds(t, update+give(t, filter))
					testkit.Check(os.RemoveAll("in"))
					testkit.WriteFile(".", "day.csv", header+"1,2,1,sms,a\n3,4,9,call,b\n")
					wantKeys(t, update+give(t, filter), 0, 2, 1)
					wantCliques(t, showTable, "b[3,4] c[5,6]")
				})
			})
		}
	}
}

func TestALateShardLeavesTheNextJobAlone(t *testing.T) {
	for _, flags := range []string{"--overwrite", "--update", "--update --format delta", "--overwrite --format delta"} {
		inNewFolder(t)
		shard := func(id, number string) {
			succeeds(t, "run in --key k -o t "+flags+" --job-id "+id+" --shard "+number+"/2")
		}
		writeEdges("in/1.csv", "1,2,a")
		shard("monday", "0")
		shard("monday", "1")
		writeEdges("in/2.csv", "2,3,a")
		shard("tuesday", "0")
		shard("monday", "0")
		shard("tuesday", "1")
		wantCliques(t, showTable, "a[1,2] a[2,3]")

		testkit.WriteFile(".", "in/_temporary/3.csv", "")
		shard("tuesday", "1") // It does not look at its input.
	}
}

func TestShardsPublishIfOneFoundTheTableUnchanged(t *testing.T) {
	for _, flags := range []string{"--overwrite", "--update", "--update --format delta"} {
		inNewFolder(t)
		run := "run in --key k -o t " + flags + " --shard "
		testkit.WriteFile(".", "in/k=a/1.csv", "src,dst\n1,2\n")
		testkit.WriteFile(".", "in/k=b/1.csv", "src,dst\n3,4\n")
		for _, shard := range []string{"0/3", "1/3", "2/3", "0/3", "1/3", "2/3"} {
			succeeds(t, run+shard)
		}
		if _, err := os.Stat("t/_jobs"); err == nil {
			t.Errorf("%s: a job with nothing to do has left notes", flags)
		}
		succeeds(t, run+"0/3")
		succeeds(t, run+"2/3")
		testkit.WriteFile(".", "in/k=a/2.csv", "src,dst\n2,5\n")
		if !summaryOf(t, run+"1/3").Table.Published {
			t.Errorf("%s: the last shard has not published", flags)
		}
		wantCliques(t, showTable, "a[1,2] a[2,5] b[3,4]")
	}
}

func TestAJobWithNothingToDoStillDiscardsOtherWork(t *testing.T) {
	for _, c := range []struct{ stopped, next string }{{"", "--discard-unfinished"}, {"--job-id bad", "--job-id good"}} {
		withInputFolder(t)
		const run = "run in -o t --overwrite --shard "
		succeeds(t, run+"0/2")
		succeeds(t, run+"1/2")
		testkit.WriteFile(".", "in/bad.csv", "8,9\n")
		succeeds(t, run+"0/2 "+c.stopped)
		testkit.Check(os.Remove("in/bad.csv"))
		succeeds(t, run+"0/2 "+c.next)
		succeeds(t, run+"1/2 "+c.next)
		succeeds(t, run+"0/2")
		succeeds(t, run+"1/2")
		if _, err := os.Stat("t/_work/job.json"); err == nil {
			t.Errorf("%s: the table is still claimed", c.next)
		}
		wantCliques(t, showTable, "[1,2] [2,3]")
	}
}

func TestAnUpdateKeepsToTheFiltersOfItsTable(t *testing.T) {
	onEachFormat(t, func(t *testing.T, update string) {
		succeeds(t, update+"e.csv --where w=5 --where w=1")
		succeeds(t, update+"e.csv --where w=1 --where w=5 --where k=a")
		for _, filter := range []string{"", "--where w=1"} {
			fails(t, update+"e.csv "+filter, exitBadUsage, "--where on other columns", "w=5")
		}
		succeeds(t, "verify t e.csv")
	})
}
