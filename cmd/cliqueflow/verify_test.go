package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

type storedRow struct {
	Size    int32   `parquet:"size"`
	Members []int64 `parquet:"members,list"`
}

func row(members ...int64) storedRow { return storedRow{int32(len(members)), members} }

// forge replaces a table's rows, and makes its manifest list the new file.
func forge(rows ...storedRow) {
	var m table.Manifest
	testkit.Check(json.Unmarshal(testkit.Must(os.ReadFile("t/_manifest.json")), &m))
	file := filepath.Join("t", m.Files[0].Path)
	testkit.Check(parquet.WriteFile(file, rows))
	m.Files[0].Rows, m.Files[0].Bytes = int64(len(rows)), testkit.Must(os.Stat(file)).Size()
	testkit.WriteFile("t", "_manifest.json", string(testkit.Must(json.Marshal(m))))
}

func TestVerifyFindsEachKindOfDamage(t *testing.T) {
	inNewFolder(t)
	succeeds(t, "run e.csv --min-size 2 -o t")
	triangle, tail := row(1, 2, 3), row(3, 4)
	for cause, rows := range map[string][]storedRow{
		"[3, 4] is missing":        {triangle},
		"[3, 4] is repeated":       {triangle, tail, tail},
		"[1, 2, 3] is repeated":    {triangle, triangle},
		"[1, 2] is not maximal":    {row(1, 2), triangle, tail},
		"1 and 4 are not adjacent": {row(1, 2, 3, 4), tail},
		`no vertex "8"`:            {triangle, row(3, 8)},
		"do not ascend":            {triangle, row(4, 3)},
		"its size is 5":            {triangle, {5, []int64{3, 4}}},
		"options leave it out":     {triangle, tail, row(5)},
	} {
		forge(rows...)
		fails(t, "verify t e.csv", exitBadInput, cause)
		if !strings.Contains(cause, "missing") {
			fails(t, "verify t e.csv --sample", exitBadInput, cause)
		}
	}
	forge(tail, triangle)
	succeeds(t, "verify t e.csv")
	succeeds(t, "verify t --sample 1 e.csv")

	part := testkit.Must(filepath.Glob("t/*.parquet"))[0]
	content := testkit.Must(os.ReadFile(part))
	testkit.WriteFile("t", "copy.parquet", string(content))
	fails(t, "verify t e.csv", exitBadInput, "does not list")
	testkit.Check(os.Remove("t/copy.parquet"))
	testkit.WriteFile(".", part, string(content[:len(content)-9]))
	fails(t, "verify t e.csv", exitBadInput, "cut short")
	testkit.Check(os.Remove(part))
	fails(t, "verify t e.csv --sample", exitBadInput, "it is missing")
	testkit.Check(os.Remove("t/_SUCCESS"))
	fails(t, "verify t e.csv", exitBadInput, "not finished")
}
