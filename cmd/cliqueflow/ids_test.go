package main

import (
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func TestIntegerIDsMakeANameABadRow(t *testing.T) {
	inNewFolder(t)
	testkit.WriteFile(".", "e.csv", "src,dst\n1,2\nx,3\n2.0,3\n007,4\n")
	testkit.WriteFile(".", "e.jsonl", `{"src":1,"dst":"2"}`+"\n"+`{"src":"x","dst":3}`+"\n"+`{"src":2,"dst":3}`+"\n")
	testkit.WriteFile(".", "v.txt", "9\nten\n")
	succeeds(t, "convert e.jsonl -o e.parquet")
	for _, name := range []string{"e.csv", "e.jsonl", "e.parquet"} {
		fails(t, "run --id-type int64 "+name, exitBadInput, name, `"x"`, "no 64-bit integer")
		wantCliques(t, "run --id-type int64 --on-bad-row skip "+name, "[1,2] [2,3]")
	}
	line := "run e.csv --vertex-list v.txt --id-type int64 --on-bad-row skip"
	wantCliques(t, line, "[1,2] [2,3] [9]")
	if warnings := strings.Join(summaryOf(t, line+" -o t").Warnings, "\n"); strings.Contains(warnings, "as strings") {
		t.Error(warnings)
	}
	succeeds(t, "verify t e.csv")
}
