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

func TestAwkwardInputsHaveAnAllowedOutcome(t *testing.T) {
	for _, table := range []string{"inputs/expected.tsv", "inputs/more/expected.tsv"} {
		t.Run(table, func(t *testing.T) { checkOutcomes(t, testkit.Data(t, table)) })
	}
}

func checkOutcomes(t *testing.T, table string) {
	t.Helper()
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
		case p.code == 0 && file == "nbsp.csv" && strings.Contains(p.stderr.String(), "no-break space"):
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
