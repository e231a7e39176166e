package main

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// onEachFormat runs a test in a new folder. update is the command for the table "t",
// and lacks only its input.
func onEachFormat(t *testing.T, test func(t *testing.T, update string)) {
	for _, format := range []string{"table", "delta"} {
		t.Run(format, func(t *testing.T) {
			inNewFolder(t)
			test(t, "run --key k -o t --format "+format+" --update ")
		})
	}
}

func writeEdges(name string, rows ...string) {
	testkit.WriteFile(".", name, "src,dst,k\n"+strings.Join(rows, "\n")+"\n")
}

func wantKeys(t *testing.T, line string, written, kept, removed int) {
	t.Helper()
	want := pipeline.UpdateSummary{Written: written, Kept: kept, Removed: removed}
	if got := *summaryOf(t, line).Table.Update; got != want {
		t.Errorf("%s: got %+v, want %+v", line, got, want)
	}
}

func timesOfFiles(folder string) map[string]time.Time {
	times := map[string]time.Time{}
	testkit.Check(filepath.WalkDir(folder, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			times[name] = testkit.Must(entry.Info()).ModTime()
		}
		return err
	}))
	return times
}

func TestAnUpdateWritesOnlyTheKeysThatChanged(t *testing.T) {
	onEachFormat(t, func(t *testing.T, update string) {
		writeEdges("monday.csv", "1,2,a", "2,3,a")
		writeEdges("tuesday.csv", "5,6,b")
		wantKeys(t, update+"monday.csv", 1, 0, 0)
		fails(t, "run --key k -o t tuesday.csv", exitBadUsage, "--update writes this job's keys and keeps the others")
		wantKeys(t, update+"tuesday.csv", 1, 1, 0)
		wantCliques(t, showTable, "a[1,2] a[2,3] b[5,6]")

		// Neither the order of the rows counts, nor their direction, nor what else is read.
		before := timesOfFiles("t")
		writeEdges("both.csv", "6,5,b", "3,2,a", "1,2,a")
		if s := summaryOf(t, update+"both.csv --algorithm hbbmc++"); !s.Table.Unchanged || !maps.Equal(before, timesOfFiles("t")) {
			t.Errorf("the update did something: %+v", s.Table)
		}
		before = timesOfFiles("t/k=a")
		writeEdges("both.csv", "1,2,a", "2,3,a", "0,5,b", "7,8,c")
		wantKeys(t, update+"both.csv --shard 1/2", 2, 1, 0)
		wantCliques(t, showTable, "a[1,2] a[2,3] b[5,6]")
		wantKeys(t, update+"both.csv --shard 0/2", 2, 1, 0)
		wantCliques(t, showTable, "a[1,2] a[2,3] b[0,5] c[7,8]")
		if !maps.Equal(before, timesOfFiles("t/k=a")) {
			t.Error("the update wrote a key again whose edges have not changed")
		}
		if s := summaryOf(t, "show t"); s.Keys != 3 || s.Edges != 4 || s.Vertices != 7 || s.Cliques.Int64() != 4 {
			t.Errorf("the manifest does not describe the whole table: %+v", s)
		}

		succeeds(t, "verify t both.csv")
		succeeds(t, "verify t monday.csv --where k=a")
		fails(t, "verify t monday.csv", exitBadInput, "--where checks just those")
		fails(t, "verify t tuesday.csv --where k=b", exitBadInput)
		fails(t, "verify t both.csv --where k=x", exitBadInput, "no key that --where selects")
	})
}

func TestAnUpdateRemovesAKeyOnlyIfAsked(t *testing.T) {
	onEachFormat(t, func(t *testing.T, update string) {
		succeeds(t, update+"e.csv --where k=a")
		succeeds(t, update+"e.csv --where k=b")
		succeeds(t, "verify t e.csv")
		writeEdges("less.csv", "3,4,b")
		fails(t, update+"less.csv --where k=a", exitBadInput, "no row passes")
		fails(t, update+"less.csv --where k=a --where k=b", exitBadInput, `values of k that no row has: ["a"]`)
		wantCliques(t, showTable, "a[1,2,3] b[3,4] b[5]")
		wantKeys(t, update+"less.csv --where k=a --allow-empty-input", 0, 1, 1)
		wantCliques(t, showTable, "b[3,4] b[5]")
		wantKeys(t, update+"e.csv --where k=b --where k=c --allow-empty-input", 0, 1, 0)

		writeEdges("less.csv", "1,2,c")
		wantKeys(t, update+"less.csv --where k=b --allow-empty-input", 0, 0, 1)
		wantCliques(t, showTable, "")
		wantKeys(t, update+"less.csv", 1, 0, 0)
		succeeds(t, "verify t less.csv")
	})
}

func TestAValueThatNoRowHasGetsAWarningIfNothingIsReplaced(t *testing.T) {
	inNewFolder(t)
	for _, command := range []string{"count", "run -o t --update", "run -o u --overwrite"} {
		line := command + " e.csv --key k --where k=a --where k="
		want := []string{`--where allows values of k that no row has: ["B"]`}
		if warnings := summaryOf(t, line+"B").Warnings; !slices.Equal(warnings, want) {
			t.Errorf("%s: the warnings are %q", command, warnings)
		}
		if warnings := summaryOf(t, line+"b").Warnings; len(warnings) > 0 {
			t.Errorf("%s: the warnings are %q", command, warnings)
		}
	}
}

func TestAnUpdateKeepsATableOfOneKind(t *testing.T) {
	onEachFormat(t, func(t *testing.T, update string) {
		succeeds(t, update+"e.csv")
		writeEdges("names.csv", "x,y,c")
		fails(t, update+"e.csv --min-size 2", exitBadUsage, "--min-size was 1 and is 2")
		fails(t, update+"names.csv", exitBadUsage, "has integers as ids")
		succeeds(t, update+"e.csv names.csv --id-type string")
		fails(t, update+"e.csv", exitBadUsage, "--id-type string reads them as strings")
		wantKeys(t, update+"e.csv --id-type string", 0, 3, 0)
		for flags, cause := range map[string]string{
			"--overwrite": "only one", "--no-hive": "a folder for each key", "--limit 1": "--limit", "--format parquet": "writes one file",
		} {
			fails(t, update+"e.csv "+flags, exitBadUsage, cause)
		}
	})
}

func TestAnUpdateMendsADamagedKey(t *testing.T) {
	onEachFormat(t, func(t *testing.T, update string) {
		succeeds(t, update+"e.csv")
		testkit.Check(os.RemoveAll("t/k=a"))
		writeEdges("other.csv", "1,2,c")
		fails(t, update+"other.csv", exitBadInput, "it is missing", "whose input has k=a")
		wantKeys(t, update+"e.csv", 1, 1, 0)
		succeeds(t, "verify t e.csv")
	})
}

func TestTwoUpdatesOfAPlainTableTakeTurns(t *testing.T) {
	inNewFolder(t)
	const update = "run --key k -o t --update e.csv --where "
	succeeds(t, update+"k=a --shard 0/2")
	fails(t, update+"k=b", exitBadUsage, "unfinished work", "let that job finish")
	fails(t, "run --key k -o t --overwrite e.csv", exitBadUsage, "it is an update")
	succeeds(t, update+"k=a --shard 1/2")
	succeeds(t, update+"k=b")
	wantCliques(t, showTable, "a[1,2,3] b[3,4] b[5]")
}

func TestTwoUpdatesOfADeltaTableRunAtOnce(t *testing.T) {
	inNewFolder(t)
	const update = "run --key k -o t --format delta --update "
	succeeds(t, update+"e.csv --where k=a --shard 0/2")
	succeeds(t, update+"e.csv --where k=b")
	succeeds(t, update+"e.csv --where k=a --shard 1/2")
	wantCliques(t, showTable, "a[1,2,3] b[3,4] b[5]")

	// Of two that write one key, the later to finish fails.
	writeEdges("slow.csv", "1,2,a", "1,2,c")
	writeEdges("quick.csv", "8,9,a")
	succeeds(t, update+"slow.csv --shard 0/2")
	succeeds(t, update+"quick.csv")
	fails(t, update+"slow.csv --shard 1/2", exitBadUsage, "k=a changed by another job", "none of it was published")
	wantCliques(t, showTable, "a[8,9] b[3,4] b[5]")
	succeeds(t, update+"slow.csv --shard 1/2 --discard-unfinished")
	succeeds(t, update+"slow.csv --shard 0/2")
	wantCliques(t, showTable, "a[1,2] b[3,4] b[5] c[1,2]")
}

func TestAReleasedTableCanBeUpdated(t *testing.T) {
	inNewFolder(t)
	testkit.Check(os.CopyFS("t", os.DirFS(filepath.Join(released, "table-1"))))
	const update = "run --key k --ids -o t --update "
	wantKeys(t, update+"e.csv", 0, 2, 0)
	writeEdges("new.csv", "3,4,b", "6,7,c")
	wantKeys(t, update+"new.csv", 2, 1, 0)
	wantCliques(t, showTable, "a[1,2,3] b[3,4] c[6,7]")
	writeEdges("old.csv", "1,2,a", "2,3,a", "1,3,a")
	succeeds(t, "verify t old.csv new.csv")
}

func TestATimestampKeyHasItsZone(t *testing.T) {
	inNewFolder(t)
	type row struct {
		Src int64     `parquet:"src"`
		Dst int64     `parquet:"dst"`
		K   time.Time `parquet:"k,timestamp(microsecond)"`
	}
	testkit.Check(parquet.WriteFile("e.parquet", []row{{1, 2, time.Date(2026, 1, 5, 10, 0, 0, 0, time.UTC)}}))
	succeeds(t, "run e.parquet --key k -o t --ids")
	writeEdges("later.csv", "3,4,2026-01-05 11:00:00")
	succeeds(t, "run later.csv --key k -o t --ids --update")
	if folders := testkit.Must(filepath.Glob("t/k=*")); len(folders) != 2 || folders[0] != "t/k=2026-01-05 10%3A00%3A00Z" || !strings.HasSuffix(folders[1], "Z") {
		t.Errorf("the folders are %q", folders)
	}
	wantCliques(t, showTable, "2026-01-05 10:00:00[1,2] 2026-01-05 11:00:00[3,4]")
	succeeds(t, "verify t e.parquet later.csv")
	// The hint shows a value as --where takes it, and not as its folder has it.
	fails(t, "verify t e.parquet --where k=10", exitBadInput, "it has k=2026-01-05 10:00:00, k=")
}

func TestKeysThatReadersMergeStopAPlainTable(t *testing.T) {
	for keys, isMerged := range map[string]bool{"7 007": true, "1.50 1.5": true, "NULL ": true, "7 007 x": false, "7 8": false} {
		inNewFolder(t)
		var rows []string
		for key := range strings.SplitSeq(keys, " ") {
			rows = append(rows, "1,2,"+key)
		}
		writeEdges("keys.csv", rows...)
		const run = "run keys.csv --key k "
		succeeds(t, run+"-o delta --format delta")
		succeeds(t, run+"-o flat --no-hive")
		if !isMerged {
			succeeds(t, run+"-o t")
			continue
		}
		fails(t, run+"-o t", exitBadInput, "two keys for one", "--format delta", "--no-hive")
		fails(t, run+"-o t --shard 1/2", exitBadInput, "two keys for one")
		if _, err := os.Stat("t"); err == nil {
			t.Errorf("%q: the table was begun", keys)
		}

		// The second key may come with a later update.
		writeEdges("keys.csv", rows[0])
		succeeds(t, run+"-o t --update")
		before := succeeds(t, showTable)
		writeEdges("keys.csv", rows[1])
		fails(t, run+"-o t --update", exitBadInput, "two keys for one")
		wantCliques(t, showTable, members(before))
	}
}
