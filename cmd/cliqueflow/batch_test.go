package main

import (
	"encoding/json"
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func TestEveryOutputHoldsTheCliques(t *testing.T) {
	inNewFolder(t)
	testkit.S3(t, nil)
	testkit.GCS(t, nil)
	testkit.HierarchicalAzure(t, nil)
	for _, edges := range []string{"c.parquet", "c.arrow", "c.csv", "c.jsonl", "folder", "s3://lake/c.parquet", "gs://lake/c.csv", "az://lake/in/c.csv"} {
		succeeds(t, "convert e.csv -o "+edges)
		wantCliques(t, "run "+edges, kiteCliques)
	}
	for _, output := range []string{"table", "one.parquet", "s3://lake/table", "gs://lake/table", "abfss://lake@test.dfs.core.windows.net/a/table"} {
		succeeds(t, "run e.csv -o "+output)
		wantCliques(t, "show --format jsonl "+output, kiteCliques)
		succeeds(t, "verify "+output+" c.parquet --src src")
		if shown := succeeds(t, "show "+output); !strings.Contains(shown, "3 maximal cliques") || !strings.Contains(shown, "largest     [1, 2, 3]") {
			t.Error(shown)
		}
	}
	if text := succeeds(t, "run e.csv --format csv --min-size 3"); text != "size,members\n3,\"[1,2,3]\"\n" {
		t.Error(text)
	}
	p := start(t, "run - --json", "b a\n")
	if <-p.done; members(p.stdout.String()) != `["a","b"]` || !json.Valid([]byte(p.stderr.String())) {
		t.Error(&p.stdout, &p.stderr)
	}
}

func TestQueriesFromFlags(t *testing.T) {
	inNewFolder(t)
	testkit.WriteFile(".", "v.txt", "4\n9\n")
	for flags, want := range map[string]string{
		"--weight w --min-weight 2":         "[1,2] [2,3] [3,4] [5]",
		"--weight w --keep min-weight=2":    "[3,4] [5]",
		"--weight w --keep mean-weight=3.6": kiteCliques, // a repeated edge weighs its most
		"--weight w --min-weight -1":        kiteCliques,
		"--mutual":                          "[1,2] [5]",
		"--keep mutual":                     "[5]",
		"--containing 3,4":                  "[3,4]",
		"--largest --algorithm rcd++":       "[1,2,3]",
		"--vertex-list v.txt":               kiteCliques + " [9]",
		"--key k --min-size 2":              "a[1,2,3] b[3,4]",
		"--where k=b":                       "[3,4] [5]",
		"--min-size 4":                      "",
	} {
		wantCliques(t, "run e.csv "+flags, want)
		if s := summaryOf(t, "count e.csv "+flags); s.Cliques.Int64() != int64(len(strings.Fields(want))) {
			t.Errorf("count %s: %v", flags, s.Cliques)
		}
		succeeds(t, "run e.csv --overwrite --layout long -o table "+flags)
		succeeds(t, "verify table e.csv")
	}
	succeeds(t, "run e.csv --limit 2 -o limited")
	if s := summaryOf(t, "show limited"); s.Complete || s.Cliques.Int64() != 2 {
		t.Errorf("%+v", s)
	}
}

func TestErrorsHaveTheirExitCodes(t *testing.T) {
	inNewFolder(t)
	testkit.WriteFile(".", "bad.csv", "1,2\n2,3\n17\n")
	testkit.WriteFile(".", "taken.csv", "")
	for line, cause := range map[string]string{
		"":                           "expected one of",
		"run":                        "<input>",
		"run e.csv --nonsense":       "--nonsense",
		"run e.csv --algorithm fast": "hbbmc++",
		"run e.csv --algorithm bk --edge-depth 2":   "hybrid",
		"run e.csv --plex 4":                        "0 to 3",
		"run e.csv --limit 0":                       "at least 1",
		"run e.csv --min-weight 1":                  "--weight",
		"run e.csv --shard 2/2 -o t":                "no shard 2",
		"run e.csv --shards 2 -o t":                 "JOB_COMPLETION_INDEX",
		"run e.csv --shard 0/2 -o t.csv":            "folder",
		"run e.csv -o taken.csv":                    "--overwrite",
		"run e.csv --where k>=2":                    "COLUMN=VALUE",
		"run e.csv --max-size 0":                    "at least 1",
		"run e.csv --containing=":                   "needs an id",
		"run e.csv --src w --dst w":                 "both",
		"run e.csv -o t.csv.gz":                     "--format",
		"run e.csv -o ./e.csv --overwrite":          "both an input and the output",
		"run - -":                                   "once",
		"run s4://bucket/e.csv":                     "s3://",
		"run kafka://user:secret@127.0.0.1:1/topic": "no credentials",
		"convert e.csv -o e.txt":                    "--format",
		"generate er --vertices 5 --density 3":      "0 to 2",
	} {
		fails(t, line, exitBadUsage, cause)
	}
	for line, cause := range map[string]string{
		"run none.csv -o t":             "none.csv: no such file",
		"run e.csv --src from -o t":     `"src", "dst", "w", "k"`,
		"run bad.csv -o t":              "bad.csv:3: expected 2 columns",
		"run e.csv --containing 8 -o t": `no vertex "8"`,
		"verify bad.csv e.csv":          "not Parquet",
		"show t":                        "no table",
	} {
		fails(t, line, exitBadInput, cause)
	}
	if _, err := os.Stat("/dev/full"); err == nil {
		fails(t, "run e.csv --format csv -o /dev/full", exitFailed, "no space")
	}
	log := testkit.WriteFile(".", "log", "")
	fails(t, "run none.csv --log-format json --termination-log log", exitBadInput, `"level":"ERROR"`, `"exit_code":65`)
	if text := string(testkit.Must(os.ReadFile(log))); text != "none.csv: no such file or folder\n" {
		t.Errorf("the termination log has %q", text)
	}
}

func TestFilesOfOneJobMustAgree(t *testing.T) {
	inNewFolder(t)
	testkit.WriteFile(".", "nodes.csv", "id,age\n1,30\n2,30\n")
	fails(t, "count e.csv nodes.csv", exitBadInput, "nodes.csv", `"id" and "age"`)
	testkit.WriteFile(".", "nodes.csv", "name,city\nann,Rome\nann,Oslo\n")
	fails(t, "count e.csv nodes.csv", exitBadInput, "nodes.csv", `"name" and "city"`, "e.csv")
	testkit.WriteFile(".", "xaa", "row,src,dst\n7,1,2\n")
	testkit.WriteFile(".", "xab", "8,2,3\n")
	fails(t, "count xa*", exitBadInput, "xab", "columns 1 and 2", "2 and 3")
	wantCliques(t, "run xa* --src 2 --dst 3", "[1,2] [2,3]")
	fails(t, "count xab nodes.csv", exitBadInput, "nodes.csv", "name,city")
	testkit.WriteFile(".", "other.csv", "Target,Source\n1,9\n")
	wantCliques(t, "run xaa other.csv", "[1,2] [1,9]")
	testkit.WriteFile(".", "users.csv", "user_id\n9\n")
	wantCliques(t, "run xaa --vertex-list users.csv", "[1,2] [9]")
}

func TestMistakesAroundATableAreNamed(t *testing.T) {
	inNewFolder(t)
	succeeds(t, "run e.csv --key k -o t")
	succeeds(t, "run e.csv --shard 0/2 -o half")
	for _, output := range []string{"t", "t/k=a/x.parquet", "half"} {
		fails(t, "convert e.csv -o "+output, exitBadUsage, "is a clique table")
	}
	fails(t, "run e.csv --key k --where k=a -o t", exitBadUsage, "--where was not set")
	fails(t, "run e.csv --shard 1/2 --where k=a -o half", exitBadUsage, "--where was not set")
	fails(t, "count e.csv --where k=a,b", 0, "no row passes --where")
	fails(t, "verify t e.csv --min-size 3", 0, "were not used")
	fails(t, "show t/k=a", exitBadInput, "whole table")
	fails(t, "show half", exitBadInput, "not finished")
}

func TestAMeanIsNotLostToRounding(t *testing.T) {
	inNewFolder(t)
	testkit.WriteFile(".", "e.csv", "src,dst,w\n1,2,0.1\n2,3,0.2\n1,3,0.3\n")
	succeeds(t, "run e.csv --weight w --keep mean-weight=0.2 -o t")
	succeeds(t, "verify t e.csv")
	wantCliques(t, "show t --format jsonl", "[1,2,3]")
	wantCliques(t, "run e.csv --weight w --keep mean-weight=0.2000000000001", "")
}

func TestFlagsBeatTheEnvironmentWhichBeatsTheFile(t *testing.T) {
	inNewFolder(t)
	testkit.WriteFile(".", "c.yaml", "min_size: 3\ncontaining: [3]\ninterval: 5s\nmutual: false\n")
	wantCliques(t, "run e.csv --config c.yaml", "[1,2,3]")
	t.Setenv("CLIQUEFLOW_CONFIG", "c.yaml")
	t.Setenv("CLIQUEFLOW_MIN_SIZE", "1")
	wantCliques(t, "run e.csv", "[1,2,3] [3,4]")
	wantCliques(t, "run e.csv --min-size 4", "")
	testkit.WriteFile(".", "c.yaml", "min-sise: 3\n")
	fails(t, "run e.csv", exitBadUsage, `c.yaml: unknown key "min-sise"`)
}

func TestEmptyInputGivesAnEmptyTable(t *testing.T) {
	inNewFolder(t)
	fails(t, "run - -o table", 0, "warning: the input has no edges")
	if wantCliques(t, "show table --format jsonl", ""); len(testkit.Must(filepath.Glob("table/*.parquet"))) != 1 {
		t.Error("there is no file to take the schema from")
	}
}

func TestNoControlCodeIsShown(t *testing.T) {
	inNewFolder(t)
	const name = "\x1b[2J\u009b\u202e"
	testkit.WriteFile(".", "e.csv", "src,dst"+name+"\na,"+name+"\n"+name+"\n")
	for _, line := range []string{"run e.csv --src src -o t --on-bad-row skip", "show t", "show t --json", "run e.csv --src src", "run e.csv --src src --log-format json"} {
		p := start(t, line, "")
		if <-p.done; strings.ContainsAny(p.stdout.String()+p.stderr.String(), "\x1b\u009b\u202e") || !strings.Contains(p.stdout.String()+p.stderr.String(), "[2J") {
			t.Errorf("%s: %q %q", line, &p.stdout, &p.stderr)
		}
	}
}

func TestModels(t *testing.T) {
	inNewFolder(t)
	generated := func(flags string) (string, string) {
		return succeeds(t, "generate "+flags+" --format csv"), "count " + testkit.WriteFile(".", "g.csv", succeeds(t, "generate "+flags+" --format csv"))
	}
	for flags, edges := range map[string]int64{"er --density 2.5": 2500, "er --vertices 21": 210, "er --density 0.1": 100, "ba --density 4": 4*1000 - 10} {
		text, count := generated(flags)
		if s := summaryOf(t, count); s.Edges != edges || s.Dropped.Duplicates != 0 || text != string(testkit.Must(os.ReadFile("g.csv"))) {
			t.Errorf("%s: %+v, or it differs between runs", flags, s)
		}
	}
	if _, count := generated("planted --clique-size 20 --cliques 3"); summaryOf(t, count).Histogram[20].Int64() != 3 {
		t.Error("the planted cliques are not found")
	}
	for vertices, want := range map[int]*big.Int{7: big.NewInt(12), 8: big.NewInt(18), 300: new(big.Int).Exp(big.NewInt(3), big.NewInt(100), nil)} {
		if _, count := generated(fmt.Sprint("moon-moser --vertices ", vertices)); summaryOf(t, count).Cliques.Cmp(want) != 0 {
			t.Errorf("%d vertices do not give %v cliques", vertices, want)
		}
	}
}

func TestKeysOfAllSizesOverShards(t *testing.T) {
	inNewFolder(t)
	text := "k,src,dst\n"
	for line := range strings.Lines(succeeds(t, "generate er --vertices 300 --density 30 --format csv")[len("src,dst\n"):]) {
		text += "giant," + line
	}
	for key := range 700 {
		text += fmt.Sprintf("%d,1,%d\n", key, key)
	}
	testkit.WriteFile(".", "e.csv", text)
	want := members(succeeds(t, "run e.csv --key k"))
	for output, flags := range map[string]string{"hive": "", "flat": "--no-hive"} {
		for shard := range 3 {
			t.Setenv("JOB_COMPLETION_INDEX", fmt.Sprint(shard))
			if s := summaryOf(t, "run e.csv --key k --shards 3 -o "+output+" "+flags); s.Table.Published != (shard == 2) {
				t.Fatalf("shard %d: %+v", shard, s.Table)
			}
		}
		wantCliques(t, "show --format jsonl "+output, want)
		if s := summaryOf(t, "show "+output); s.Keys != 701 || s.Edges != 9699 {
			t.Errorf("%s: %d keys, %d edges", output, s.Keys, s.Edges)
		}
	}
	if flat, hive := testkit.Must(filepath.Glob("flat/*.parquet")), testkit.Must(filepath.Glob("hive/k=*/*.parquet")); len(flat) != 3 || len(hive) != 703 {
		t.Error(len(flat), len(hive))
	}
}
