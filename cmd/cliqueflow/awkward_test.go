package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// doubts holds what the warning must say, for the awkward inputs that are read with one.
var doubts = map[string]string{
	"pandas-nocols-noindex.csv": "the header that pandas writes",
	"count-line-n-m-c.txt":      "may count the vertices",
	"nbsp.csv":                  "no-break space",
	"thousands-nbsp.csv":        "thousands",
	"ratings-two-kinds.csv":     "two kinds",
	"node-table.csv":            "share no id",
}

func TestAwkwardInputsHaveAnAllowedOutcome(t *testing.T) {
	table := testkit.Data(t, "inputs/expected.tsv")
	cases := strings.Split(strings.Trim(string(testkit.Must(os.ReadFile(table))), "\n"), "\n")[1:]
	t.Chdir(filepath.Dir(table))
	for _, line := range cases {
		fields := strings.Split(line, "\t")
		file, flags, allowed, cliques := fields[0], fields[1], fields[2], fields[3]
		p := start(t, "run "+file+" "+flags, "")
		<-p.done
		var outcome string
		switch {
		case p.code == 65:
			outcome = "stop"
		case p.code == 0 && cliques != "" && members(p.stdout.String()) == sortedCliques(cliques):
			outcome = "read"
		case p.code == 0 && doubts[file] != "" && strings.Contains(p.stderr.String(), doubts[file]):
			outcome = "warn"
		}
		if !slices.Contains(strings.Fields(allowed), outcome) {
			t.Errorf("%s %s may %s, but gave exit %d and %s: %s", file, flags, allowed, p.code, members(p.stdout.String()), &p.stderr)
		}
	}
}

// sortedCliques writes a JSON array of cliques as members does.
func sortedCliques(array string) string {
	var cliques []json.RawMessage
	testkit.Check(json.Unmarshal([]byte(array), &cliques))
	var texts []string
	for _, clique := range cliques {
		texts = append(texts, string(clique))
	}
	return strings.Join(slices.Sorted(slices.Values(texts)), " ")
}
