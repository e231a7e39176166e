package main

// These tests keep a good output from being replaced by less.

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// withTwoDays makes the folder "in", and its table "t".
func withTwoDays(t *testing.T) (cliques string) {
	inNewFolder(t)
	testkit.WriteFile(".", "in/k=mon/1.csv", "src,dst,w,kind\n1,2,0.5,call\n")
	testkit.WriteFile(".", "in/k=tue/1.csv", "src,dst,w,kind\n3,4,0.7,call\n")
	succeeds(t, "run in --key k -o t")
	return "mon[1,2] tue[3,4]"
}

func TestALateFileAloneReplacesNoKey(t *testing.T) {
	before := withTwoDays(t)
	testkit.WriteFile(".", "in/k=mon/2.csv", "src,dst,w,kind\n7,8,1,call\n")
	const update = "run --key k -o t --update "
	for _, input := range []string{"in/k=mon/2.csv", "in/*/2.csv", "in/k=mon/2.* in/k=tue"} {
		fails(t, update+input, exitBadInput, "leaves out", "k=mon/1.csv")
		fails(t, "prepare --key k -o g "+input, exitBadInput, "leaves out", "k=mon/1.csv")
		wantCliques(t, showTable, before)
	}
	for _, input := range []string{"in/k=mon/2.csv in/k=mon/1.csv", "in/k=mon", "in/k=mon/*.csv"} {
		succeeds(t, update+input)
		wantCliques(t, showTable, "mon[1,2] mon[7,8] tue[3,4]")
	}
	succeeds(t, update+"in/k=mon/2.csv --allow-unfinished-input")
	wantCliques(t, showTable, "mon[7,8] tue[3,4]")
}

func TestMissingInputReplacesNothing(t *testing.T) {
	for _, c := range []struct{ input, emptied, cause, insisted string }{
		{"in --weight w --min-weight 700", "", "weighs 700", ""},
		{"in --mutual", "", "--mutual leaves no edge", ""},
		{"in --where kind=SMS", "", "no row passes", ""},
		{"in --where kind=call --where kind=SMS", "", `no row has: ["SMS"]`, "mon[1,2] tue[3,4]"},
		{"in", "in/k=tue/1.csv", "no row for k=tue", "mon[1,2]"},
		{"none.csv", "none.csv", "no edges", ""},
		{"-", "", "no edges", ""},
	} {
		for _, output := range []string{"t", "d --format delta", "f.csv"} {
			before := withTwoDays(t)
			run, show := "run --key k --overwrite -o "+output+" ", "show --format jsonl "+strings.Fields(output)[0]
			succeeds(t, run+"in")
			file, _ := os.ReadFile("f.csv")
			if c.emptied != "" {
				testkit.WriteFile(".", c.emptied, "")
			}
			fails(t, run+c.input, exitBadInput, c.cause, "--allow-empty-input")
			if output == "f.csv" {
				if now := testkit.Must(os.ReadFile(output)); string(now) != string(file) {
					t.Errorf("%s: the file has become %q", c.input, now)
				}
				continue
			}
			wantCliques(t, show, before)
			succeeds(t, run+c.input+" --allow-empty-input")
			wantCliques(t, show, c.insisted)
		}
	}
}

func TestAnEmptyDayStopsShardsAndUpdates(t *testing.T) {
	for name, empty := range map[string]func(){
		"no bytes": func() { testkit.WriteFile(".", "in/k=tue/1.csv", "") },
		"a header": func() { testkit.WriteFile(".", "in/k=tue/1.csv", "src,dst,w,kind\n") },
		"no file":  func() { testkit.Check(os.Rename("in/k=tue/1.csv", "in/k=tue/_SUCCESS")) },
	} {
		t.Run(name, func(t *testing.T) {
			before := withTwoDays(t)
			empty()
			fails(t, "run in --key k -o t --update", exitBadInput, "no row for k=tue")
			for _, input := range []string{"in", "in/*", "in/*/*.csv", "in/**/*.csv"} {
				fails(t, "run --key k -o t --overwrite "+input, exitBadInput, "no row for k=tue")
			}
			stops := 0
			for _, shard := range []string{"0/2", "1/2"} {
				p := start(t, "run in --key k -o t --overwrite --shard "+shard, "")
				if <-p.done; p.code == exitBadInput {
					stops++
				}
			}
			if stops == 0 {
				t.Error("no shard has stopped")
			}
			wantCliques(t, showTable, before)
			succeeds(t, "run in --key k -o t --update --allow-empty-input --discard-unfinished")
			wantCliques(t, showTable, "mon[1,2]")
		})
	}
}

func TestAnEmptyPartAmongOthersIsOrdinary(t *testing.T) {
	withTwoDays(t)
	testkit.WriteFile(".", "in/k=mon/0.csv", "")
	testkit.WriteFile(".", "in/k=tue/2.csv", "src,dst,w,kind\n4,5,1,call\n")
	testkit.WriteFile(".", "in/k=tue/3.csv", "src,dst,w,kind\n")
	if warnings := summaryOf(t, "run in --key k -o t --overwrite").Warnings; len(warnings) > 0 {
		t.Errorf("the warnings are %q", warnings)
	}
	wantCliques(t, showTable, "mon[1,2] tue[3,4] tue[4,5]")
}

func TestADayOfParquetThatIsFilteredOutIsNotEmpty(t *testing.T) {
	withTwoDays(t)
	for day, kind := range map[string]string{"mon": "call", "tue": "sms"} {
		testkit.WriteFile(".", "day.csv", "src,dst,kind\n1,9,"+kind+"\n")
		succeeds(t, "convert day.csv --key kind -o lake/k="+day+"/1.parquet")
	}
	succeeds(t, "run lake --key k --where kind=call -o t --overwrite")
	wantCliques(t, showTable, "mon[1,9]")
}

func TestAStrayFileBesideThePartsStops(t *testing.T) {
	inNewFolder(t)
	succeeds(t, "convert e.csv -o parts/1.parquet")
	testkit.WriteFile(".", "parts/notes.txt", "Exported today\nby Ann\n")
	fails(t, "run parts", exitBadInput, "notes.txt")
	wantCliques(t, "run parts/*.parquet", kiteCliques)

	testkit.WriteFile(".", "rows/1.csv", kite)
	testkit.WriteFile(".", "rows/notes.txt", "Exported today\nby Ann\n")
	fails(t, "run rows", exitBadInput, "notes.txt")
	testkit.Check(os.Remove("rows/notes.txt"))
	for _, name := range []string{"rows/1.csv.bak", "rows/2.csv._COPYING_", "rows/2.csv.tmp", "rows/nodes.csv"} {
		testkit.WriteFile(".", name, "src,dst\n8,9\n")
		fails(t, "run rows", exitBadInput, name, "by its name")
		wantCliques(t, "run rows/1.csv "+name, kiteCliques+" [8,9]")
		testkit.Check(os.Remove(name))
	}
}

func TestCellsAreJudgedOverAllFiles(t *testing.T) {
	inNewFolder(t)
	testkit.WriteFile(".", "in/1.csv", "src,dst,w\n1,2,\"1,200\"\n")
	testkit.WriteFile(".", "in/2.csv", "src,dst,w\n3,4,900.50\n")
	wantCliques(t, "run in --weight w --min-weight 1000", "[1,2]")
}

func TestTheFoldersOfANullKeyAndAnEmptyKeyStop(t *testing.T) {
	inNewFolder(t)
	testkit.WriteFile(".", "in/k=/e.csv", "src,dst\n1,2\n2,3\n")
	testkit.WriteFile(".", "in/k=__HIVE_DEFAULT_PARTITION__/e.csv", "src,dst\n1,3\n")
	for _, shard := range []string{"", "--shard 0/2", "--shard 1/2"} {
		fails(t, "run in --key k -o t "+shard, exitBadInput, "null", "empty")
	}
}

func TestAReplacedTableOrGraphKeepsItsPermissions(t *testing.T) {
	eachFile := func(folder string, visit func(name string, mode fs.FileMode)) {
		testkit.Check(filepath.WalkDir(folder, func(name string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() && entry.Name() != "_SUCCESS" {
				visit(name, testkit.Must(entry.Info()).Mode())
			}
			return err
		}))
	}
	for _, command := range []string{"run", "run --key k", "prepare"} {
		inNewFolder(t)
		succeeds(t, command+" e.csv -o t")
		eachFile("t", func(name string, _ fs.FileMode) { testkit.Check(os.Chmod(name, 0o600)) })
		writeEdges("e.csv", "1,9,a", "2,9,c")
		succeeds(t, command+" e.csv -o t --overwrite")
		eachFile("t", func(name string, mode fs.FileMode) {
			if mode != 0o600 {
				t.Errorf("%s: %s has the mode %v", command, name, mode)
			}
		})
	}
}

func TestAGlobMayLeaveOutAKeysFiles(t *testing.T) {
	withTwoDays(t)
	testkit.Check(os.Rename("in/k=tue/1.csv", "in/k=tue/1.txt"))
	wantKeys(t, "run in/*/*.csv --key k -o t --update", 0, 2, 0)
}

func TestAFileInTheInputsFolderIsNeverReplaced(t *testing.T) {
	withTwoDays(t)
	for _, input := range []string{"in", "in/*/*.csv"} {
		fails(t, "run -o in/k=tue/1.csv --overwrite "+input, exitBadUsage, "both an input and the output")
	}
	wantCliques(t, "run in", "[1,2] [3,4]")
}

func TestEachKeyKeepsItsOwnPermissions(t *testing.T) {
	withTwoDays(t)
	modeOf := func(day string) fs.FileMode {
		return testkit.Must(os.Stat(testkit.Must(filepath.Glob("t/k=" + day + "/*.parquet"))[0])).Mode()
	}
	testkit.Check(os.Chmod(testkit.Must(filepath.Glob("t/k=mon/*.parquet"))[0], 0o600))
	testkit.Check(os.Chmod(testkit.Must(filepath.Glob("t/k=tue/*.parquet"))[0], 0o400))
	succeeds(t, "run in --key k -o t --overwrite --ids")
	if modeOf("mon") != 0o600 || modeOf("tue") != 0o400 {
		t.Errorf("the modes are %v and %v", modeOf("mon"), modeOf("tue"))
	}
}
