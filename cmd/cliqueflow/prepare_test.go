package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

func preparationOf(t *testing.T, line string) (p pipeline.Preparation) {
	t.Helper()
	testkit.Check(json.Unmarshal([]byte(succeeds(t, line+" --json")), &p))
	return p
}

func TestAPreparedGraphServesEveryBatchCommand(t *testing.T) {
	inNewFolder(t)
	testkit.S3(t, nil)
	for _, graph := range []string{"g", "s3://lake/g"} {
		succeeds(t, "prepare e.csv --weight w --key k --keep mutual -o "+graph)
		wantCliques(t, "run "+graph, "a[1,2,3] b[3,4] b[5]")
		wantCliques(t, "run "+graph+" --key k --algorithm hbbmc++ --min-size 2", "a[1,2,3] b[3,4]")
		wantCliques(t, "run "+graph+" --keep min-weight=2", "b[3,4] b[5]")
		wantCliques(t, "run "+graph+" --keep mutual", "b[5]")
		for shard := range 2 {
			succeeds(t, fmt.Sprintf("run %s -o t --overwrite --shard %d/2", graph, shard))
		}
		succeeds(t, "verify t "+graph)
		succeeds(t, "verify t e.csv")
		if out := succeeds(t, "stats "+graph); !strings.Contains(out, "6 vertices, 4 edges, over 2 keys") {
			t.Error(out)
		}
		succeeds(t, "convert "+graph+" -o c.csv --overwrite")
		wantCliques(t, "run c.csv --key k", "a[1,2,3] b[3,4] b[5]")
	}
}

func TestAPreparedGraphRefusesWhatItCannotGive(t *testing.T) {
	inNewFolder(t)
	succeeds(t, "prepare e.csv -o lake/g")
	for flags, cause := range map[string]string{
		"--key k": "this --key", "--mutual": "--mutual", "--min-weight 2": "this --min-weight", "--keep mutual": "--keep mutual",
		"--keep mean-weight=1": "--weight", "--where k=a": "--where", "--id-type string": "--id-type", "--src dst": "--src",
	} {
		fails(t, "count lake/g "+flags, exitBadUsage, cause, "pass that to prepare")
	}
	succeeds(t, "prepare e.csv --weight w --min-weight 2 -o heavy")
	succeeds(t, "count heavy --min-weight 2")
	fails(t, "count heavy --min-weight 2 --weight other", exitBadUsage, "--weight", "pass that to prepare")
	for _, inputs := range []string{"lake/g e.csv", "lake", "lake/g/*", "lake/g/_prepared_graph.json"} {
		fails(t, "count "+inputs, exitBadInput, "this is a prepared graph")
	}
	fails(t, "count e.csv --wait 1s", exitBadUsage, "--wait is for a prepared graph")
	fails(t, "count lake --wait 1h", exitBadUsage, "no part of a prepared graph")
	testkit.Check(os.Mkdir("empty", 0o700))
	fails(t, "prepare empty -o g", exitBadInput, "--allow-empty-input")
	fails(t, "prepare e.csv", exitBadUsage, "is a folder")
	fails(t, "prepare e.csv -o g.parquet", exitBadUsage, "is a folder")
	fails(t, "prepare e.csv -o lake", exitBadUsage, "no part of a prepared graph")
	fails(t, "run lake/g -o lake/g/t", exitBadUsage, "holds nothing else")
	fails(t, "run e.csv -o lake/g", exitBadUsage, "prepared graph")
}

func TestPreparingAgain(t *testing.T) {
	inNewFolder(t)
	if preparationOf(t, "prepare e.csv -o g").Unchanged || !preparationOf(t, "prepare e.csv -o g").Unchanged {
		t.Error("only the second time has nothing to do")
	}
	testkit.WriteFile(".", "copy.csv", kite)
	if !preparationOf(t, "prepare copy.csv -o g").Unchanged {
		t.Error("a copy has the same edges")
	}
	fails(t, "prepare e.csv --mutual -o g", exitBadUsage, "--overwrite")
	testkit.WriteFile(".", "e.csv", "src,dst\n7,8\n")
	fails(t, "prepare e.csv -o g", exitBadUsage, "--overwrite")
	wantCliques(t, "run g", kiteCliques)

	succeeds(t, "run g -o t --shard 0/2 --overwrite")
	succeeds(t, "prepare e.csv -o g --overwrite --job-id one")
	fails(t, "run g -o t --shard 1/2 --overwrite", exitBadInput, "has been prepared again")
	testkit.WriteFile(".", "e.csv", "src,dst\n7,8\n8,9\n")
	succeeds(t, "prepare e.csv -o g --overwrite --job-id one")
	wantCliques(t, "run g", "[7,8]")
	fails(t, "prepare e.csv -o g --job-id one --keep mutual", exitBadUsage, "--overwrite")

	piece := testkit.Must(filepath.Glob("g/piece-*"))[0]
	data := testkit.Must(os.ReadFile(piece))
	data[3]++
	testkit.Check(os.WriteFile(piece, data, 0o600))
	fails(t, "run g", exitBadInput, piece, "fails its checksum")
	fails(t, "prepare e.csv -o g --job-id one", exitBadInput, "--overwrite")
	succeeds(t, "prepare e.csv -o g --overwrite")
	wantCliques(t, "run g", "[7,8] [8,9]")
}

func TestShardsWaitForAnUnfinishedGraph(t *testing.T) {
	inNewFolder(t)
	waits := func(line string) *process {
		p := start(t, line, "")
		testkit.Eventually(t, "the wait", func() bool { return strings.Contains(p.stderr.String(), "waiting up to") })
		return p
	}
	fails(t, "count g --wait 1ms", exitFailed, "has not finished this graph within 1ms")
	early := waits("run g -o t --shard 0/2 --wait 1h")

	// A prepare that fails leaves no graph, not even the one that it was to replace.
	succeeds(t, "prepare e.csv -o g")
	<-early.done
	fails(t, "prepare typo.csv -o g --overwrite", exitBadInput, "no such file")
	fails(t, "count g", exitFailed, "still running, or has failed")
	succeeds(t, "prepare e.csv -o g --overwrite")
	testkit.WriteFile(".", "bad.csv", "src,dst\n1,2\n3\n")
	fails(t, "prepare bad.csv -o g --overwrite", exitBadInput, "bad.csv:3")
	fails(t, "count g", exitFailed, "still running, or has failed")
	late := waits("run g -o t --shard 1/2")
	succeeds(t, "prepare e.csv -o g --overwrite")
	if <-late.done; early.code != 0 || late.code != 0 {
		t.Fatal(&early.stderr, &late.stderr)
	}
	wantCliques(t, "show t --format jsonl", kiteCliques)
}
