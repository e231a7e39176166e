package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func TestDoubtfulIDsGetAWarning(t *testing.T) {
	inNewFolder(t)
	for rows, want := range map[string]string{
		"a,x\nb,x\n":               "every clique will be a single edge",
		"a,x\nx,b\n":               "",
		"a,x\n":                    "",
		"a b,c\nc,a\u00a0b\n":      `"a b" and "a\u00a0b" differ only`,
		"\"a \",c\nc,\" a\"\n":     `" a" and "a " differ only`,
		"\"a \",c\nc,b\u00a0and\n": "",
	} {
		testkit.WriteFile(".", "e.csv", "src,dst\n"+rows)
		got := strings.Join(summaryOf(t, "count e.csv").Warnings, "\n")
		if (got == "") != (want == "") || !strings.Contains(got, want) {
			t.Errorf("%q: warned %q, want %q", rows, got, want)
		}
	}
}

func TestMinWeightTakesTheWeightsOfAFile(t *testing.T) {
	inNewFolder(t)
	testkit.WriteFile(".", "r.csv", ",a,b,c\na,1,.9,-.2\nb,.9,1,.1\nc,-.2,.1,1\n")
	fails(t, "run r.csv", 65, "--min-weight")
	wantCliques(t, "run r.csv --min-weight 0.5", `["a","b"] ["c"]`)
	succeeds(t, "run r.csv --min-weight 0.5 -o table")
	succeeds(t, "verify table r.csv")
	fails(t, "run e.csv --min-weight 1", 64, "--weight", `"w"`)
	testkit.WriteFile(".", "plain.clq", "p edge 2 1\ne 1 2\n")
	fails(t, "run plain.clq --min-weight 1", 64, "--weight")
	fails(t, "run e.csv --min-weight 1 --weight weight", 65, "no column")
}

func TestVerifyReadsAFileAsItsTableDid(t *testing.T) {
	inNewFolder(t)
	// Today these rows pass for a matrix, and their first two columns once were the ends.
	testkit.WriteFile(".", "m.txt", "0 1 1\n1 0 1\n1 1 0\n")
	wantCliques(t, "run m.txt", "[0,1,2]")
	succeeds(t, "run m.txt --src 1 --dst 2 -o table")
	manifest := map[string]any{}
	testkit.Check(json.Unmarshal(testkit.Must(os.ReadFile("table/_manifest.json")), &manifest))
	manifest["reading"] = map[string]any{} // as if no flag had been needed
	testkit.WriteFile("table", "_manifest.json", string(testkit.Must(json.Marshal(manifest))))
	succeeds(t, "verify table m.txt")
}

func TestManySmallPartsWithWeightsAreRead(t *testing.T) {
	inNewFolder(t)
	random := rand.New(rand.NewPCG(1, 2))
	// Weights that are as large as the ids can be told from them only in a first part of some size.
	for _, c := range []struct{ heaviest, firstRows int }{{100, 100}, {2000, 1000}} {
		for part := range 200 {
			var rows []byte
			for row := 0; row < 100 || part == 0 && row < c.firstRows; row++ {
				u, v := random.IntN(3000), random.IntN(3000)
				rows = fmt.Appendf(rows, "%d,%d,%d\n", min(u, v), max(u, v), 1+random.IntN(c.heaviest))
			}
			testkit.WriteFile("parts", fmt.Sprintf("part-%03d.csv", part), string(rows))
		}
		for part := 1; part < 20 && c.heaviest == 100; part++ { // Any of them might have been the first.
			succeeds(t, fmt.Sprintf("count parts/part-%03d.csv", part))
		}
		if got, want := summaryOf(t, "count parts").Edges, summaryOf(t, "count parts --src 1 --dst 2").Edges; got != want {
			t.Errorf("got %d edges, want %d", got, want)
		}
	}
}

func TestListsThatMayNotBeWholeAreRefused(t *testing.T) {
	inNewFolder(t)
	testkit.WriteFile(".", "top", "1: 2 3\n2: 3\nonly showing top 2 rows\n")
	fails(t, "run top", 65, "top:3", "may not be whole")
	testkit.WriteFile(".", "all", "1: 2 3\n2: 3\n(2 rows)\n")
	wantCliques(t, "run all", "[1,2,3]")

	// The lists of one part happen to be of one length.
	testkit.WriteFile("parts", "a", "1 2 3 4\n2 3\n3\n4\n")
	testkit.WriteFile("parts", "b", "5 1 2\n6 1 3\n")
	fails(t, "run parts", 65, "--input-format adjacency")
	fails(t, "run parts/b parts/a", 65, "--input-format adjacency")
	wantCliques(t, "run parts --input-format adjacency", "[1,2,3] [1,2,5] [1,3,6] [1,4]")
}
