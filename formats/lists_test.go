package formats

import (
	"fmt"
	"strings"
	"testing"
)

const networkxRemarks = "#script.py\n# GMT Thu Jan  1 00:00:00 2026\n# \n"

// adjacencyLists holds files that are known by their shape.
var adjacencyLists = map[string][2]string{
	"NetworkX":           {networkxRemarks + "1 2 3\n2 3\n3\n4\n", "1 2; 1 3; 2 3; 3; 4"},
	"NetworkX, no edges": {networkxRemarks + "a\nb\n", `"a"; "b"`},
	"bare":               {"1 2 3\n2 3\n3\n", "1 2; 1 3; 2 3; 3"},
	"commas":             {"a,b,c\nb,c\nc\n", `"a" "b"; "a" "c"; "b" "c"; "c"`},
	"fenced":             {"```csv\na,b,c\nb,c\nc\n```\n", `"a" "b"; "a" "c"; "b" "c"; "c"`},
	"blanks in a cell":   {"node,neighbors\n1,2 3\n2,3\n3,\n", "1 2; 1 3; 2 3; 3"},
	"names in a cell":    {"a\tb,c\nb\tc\nc\t\n", `"a" "b"; "a" "c"; "b" "c"; "c"`},
	"Python's lists":     {"a: ['b', \"c's\"]\nb: set()\n", `"a" "b"; "a" "c's"; "b"`},
	"names with blanks":  {"a 1: b 1, c 1\nb 1: c 1\nc 1:\n", `"a 1" "b 1"; "a 1" "c 1"; "b 1" "c 1"; "c 1"`},
	"arrows":             {"1 -> 2 3\n2 -> 3\n3 ->\n", "1 2; 1 3; 2 3; 3"},
	"SIF like a header":  {"gene C\ngene A\tpp\tgene B\n", `"gene A" "gene B"; "gene C"`},
	"regular":            {"1 2 3\n2 1 3\n3 1 2\n", "1 2; 1 3; 2 1; 2 3; 3 1; 3 2"},
	"colons":             {"1: 2 3\n2: 3\n3:\n", "1 2; 1 3; 2 3; 3"},
	"brackets":           {"a: [b, c]\nb: []\nc: [b]\n", `"a" "b"; "a" "c"; "c" "b"; "b"`},
	"tab and commas":     {"node\tneighbors\n1\t2,3\n2\t3\n3\t\n", "1 2; 1 3; 2 3; 3"},
	"SIF":                {"a pp b c\nb pd c\nd\n", `"a" "b"; "a" "c"; "b" "c"; "d"`},
	"SIF with tabs":      {"a 1\tpp\tb 1\nc 1\n", `"a 1" "b 1"; "c 1"`},
	"SIF with numbers":   {"1 pp 2\n2 pp 3\n", path123},
}

func TestListsAreKnownByTheirShape(t *testing.T) {
	for label, c := range adjacencyLists {
		if report := wantRows(t, label, []byte(c[0]), ReadOptions{}, c[1]); report.Warnings != nil {
			t.Errorf("%s: warned %q", label, report.Warnings)
		}
	}
}

func TestListsAreKnownByTheirName(t *testing.T) {
	for name, c := range map[string][2]string{
		"g.adjlist": {"1 2 3\n4 5 6\n", "1 2; 1 3; 4 5; 4 6"},
		"g.sif":     {"a binds b c\n", `"a" "b"; "a" "c"`},
		// These are lists of edges, whatever their names say.
		"repeats.adj": {"1 2\n1 3\n", "1 2; 1 3"},
		"weights.adj": {"1 2 0.5\n2 3 0.25\n", path123},
		"pairs.sif":   {"1 2\n2 3\n", path123},
	} {
		rows, _, err := readRows(name, []byte(c[0]), ReadOptions{})
		if got := strings.Join(rows, "; "); err != nil || got != c[1] {
			t.Errorf("%s: got %s (%v), want %s", name, got, err, c[1])
		}
	}
}

func TestAGuessOfListsIsCheckedOnTheWholeFile(t *testing.T) {
	skip := ReadOptions{SkipBadRows: true}
	cut := []byte(networkxRemarks + "1 2 3\n2 3\n")
	wantRefusal(t, "cut short", cut, skip, "in:4", `"3" has no line of its own`, "--input-format adjacency")
	wantRows(t, "as advised", cut, ReadOptions{Format: "adjacency"}, "1 2; 1 3; 2 3")
	wantRefusal(t, "blanks in names", []byte(networkxRemarks+"Ann Lee Bob Ray\nBob Ray\n"), skip, `"Lee" has no line`)

	var someWeights []byte
	for i := range 300 {
		someWeights = fmt.Appendf(someWeights, "%d %d%s\n", i, i+1, strings.Repeat(" 7", i%2))
	}
	wantRefusal(t, "edges", append(someWeights, "5 9\n"...), skip, "in:301", "second line", "--input-format text")
	wantRefusal(t, "hashtag", []byte("a b c\nb c\n#go a\nc\n"), skip, "in:3", "--comments")
}

func TestAHubMayHaveMoreNeighboursThanATableHasColumns(t *testing.T) {
	const neighbours = 70_000
	line := []byte("0")
	for i := range neighbours {
		line = fmt.Appendf(line, " %d", i+1)
	}
	rows, _, err := readRows("in", line, ReadOptions{Format: "adjacency"})
	if err != nil || len(rows) != neighbours || rows[neighbours-1] != "0 70000" {
		t.Fatal(len(rows), err)
	}
}

func TestSIFInteractionsAreAnAttribute(t *testing.T) {
	content := []byte("a pp b\nb pd c\n")
	wantRows(t, "where", content, ReadOptions{Where: map[string][]string{"interaction": {"pd"}}}, `"b" "c"`)
	wantRefusal(t, "unknown", content, ReadOptions{Keys: []string{"kind"}}, `no attribute "kind"`, `"interaction"`)
	wantRefusal(t, "two fields", []byte("a pp b\nb pp c\nc d\n"), ReadOptions{}, "in:3", "an interaction")
	wantRefusal(t, "two separators", []byte("a\tpp\tb\nb pp c\n"), ReadOptions{}, "in:2", "another separator")
	wantRefusal(t, "no integers", []byte("1 pp 2\nx\n"), ReadOptions{IntegerIDs: true}, "in:2", `"x"`)
}

func TestListsOfOneLengthGetSafeAdvice(t *testing.T) {
	var path, nearest []byte
	for i := range 300 {
		path = fmt.Appendf(path, "%d %d\n", i, i+1)
		nearest = fmt.Appendf(nearest, "%d %d %d\n", i, i*i%293, (i*i*i+7)%283)
	}
	for _, content := range [][]byte{append(path, "300 301 302\n"...), nearest} {
		_, _, err := readRows("in", content, ReadOptions{})
		if got := fmt.Sprint(err); strings.Contains(got, "skip") || !strings.Contains(got, "--input-format adjacency") {
			t.Error(got)
		}
	}
}
