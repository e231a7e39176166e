package main

import (
	"encoding/json"
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// bowTie has, on day 1, two triangles that share an edge, and one that shares only a vertex.
const bowTie = "src,dst,day\n1,2,1\n1,3,1\n2,3,1\n2,4,1\n3,4,1\n4,5,1\n4,6,1\n5,6,1\n7,8,2\n8,9,2\n7,9,2\n9,10,2\n"

const (
	communitiesOfBowTie = "3,3,[4,5,6],1 3,3,[7,8,9],2 3,4,[1,2,3,4],1"
	verticesOfBowTie    = "1,1,3,1 10,1,2,2 2,2,3,1 3,2,3,1 4,2,3,1 5,1,3,1 6,1,3,1 7,1,3,2 8,1,3,2 9,2,3,2"
)

func withBowTie(t *testing.T) {
	t.Chdir(t.TempDir())
	testkit.WriteFile(".", "e.csv", bowTie)
}

var allButValues = regexp.MustCompile(`"community":"[0-9a-f]{32}",|"\w+":|["{}]`)

// wantRows compares the values of JSON Lines, in any order and without the ids of communities.
func wantRows(t *testing.T, line, want string) {
	t.Helper()
	rows := strings.Fields(allButValues.ReplaceAllString(succeeds(t, line), ""))
	if got := strings.Join(slices.Sorted(slices.Values(rows)), " "); got != want {
		t.Errorf("%s:\ngot  %s\nwant %s", line, got, want)
	}
}

func TestResultsGoToEveryKindOfOutput(t *testing.T) {
	for command, want := range map[string]string{"communities -k 3..4": communitiesOfBowTie, "vertices": verticesOfBowTie} {
		withBowTie(t)
		job := command + " e.csv --key day "
		wantRows(t, job, want)
		for _, output := range []string{"f.parquet", "hive", "flat --no-hive", "delta --format delta", "shards --shard 0/2", "shards --shard 1/2"} {
			succeeds(t, job+"-o "+output)
		}
		for _, output := range []string{"f.parquet", "hive", "flat", "delta", "shards"} {
			wantRows(t, "show --format jsonl "+output, want)
		}
		fails(t, "verify hive e.csv", exitBadUsage, "these rows are "+strings.Fields(command)[0])
		if s := summaryOf(t, job+"-o hive"); !s.Table.Unchanged || s.Result != strings.Fields(command)[0] {
			t.Errorf("%s again: %+v", job, s)
		}
		fails(t, "run e.csv --key day -o hive", exitBadUsage, "the result was")
		succeeds(t, "prepare e.csv --key day -o graph")
		wantRows(t, command+" graph", want)
	}
}

func TestVerticesReachAStreamInABinaryFormat(t *testing.T) {
	withBowTie(t)
	testkit.WriteFile(".", "empty.csv", "src,dst\n")
	testkit.WriteFile(".", "v.parquet", succeeds(t, "vertices e.csv --min-size 3 --format parquet"))
	wantRows(t, "show v.parquet --format jsonl", "1,1,3 10,0,0 2,2,3 3,2,3 4,2,3 5,1,3 6,1,3 7,1,3 8,1,3 9,1,3")
	if got := succeeds(t, "vertices empty.csv --format parquet"); !strings.Contains(got, "largest") {
		t.Errorf("no vertices gave no schema: %q", got)
	}
}

func TestShardsOnTheirOwnFoldersGiveEachKeyOnce(t *testing.T) {
	t.Chdir(t.TempDir())
	// The first day is so large that all shards read it.
	testkit.WriteFile("in/day=1", "e.csv", "src,dst\n"+strings.Repeat("1,2\n2,3\n1,3\n", 100_000))
	testkit.WriteFile("in/day=2", "e.csv", "src,dst\n4,5\n")
	for shard := range 3 {
		succeeds(t, fmt.Sprintf("vertices in --key day -o t --shard %d/3", shard))
	}
	wantRows(t, "show t --format jsonl", "1,1,3,1 2,1,3,1 3,1,3,1 4,1,2,2 5,1,2,2")
}

// These ids were computed from the manual's words, with another implementation of XXH3.
func TestTheIdOfACommunityNeverChanges(t *testing.T) {
	withBowTie(t)
	for line, want := range map[string]string{
		"communities e.csv -k 3 --min-size 4":                                      `{"k":3,"community":"4d2968ec8b185c3263876657f64acbb5","size":4,"members":[1,2,3,4]}`,
		"communities e.csv -k 2 --key day --max-size 4 --layout long --format csv": "k,community,size,vertex,day\n2,804f3f2a242cc9823ddfee0876c60ee2,4,7,2",
	} {
		if got := succeeds(t, line); !strings.HasPrefix(got, want) {
			t.Errorf("%s:\ngot  %s\nwant %s", line, got, want)
		}
	}
}

func TestAnUpdateKeepsTheFiguresOfTheOtherKeys(t *testing.T) {
	for _, format := range []string{"table", "delta"} {
		withBowTie(t)
		testkit.WriteFile(".", "new.csv", "src,dst,day\n7,8,2\n")
		for command, want := range map[string]string{
			"vertices":                          `"cliques":4,"largest":3,"histogram":{"2":1,"3":3}`,
			"communities -k 2..3 --layout long": `"communities":{"count":4,"by_k":{"2":2,"3":2},"by_size":{"2":1,"3":1,"4":1,"6":1}}`,
		} {
			table := strings.Fields(command)[0]
			update := fmt.Sprintf("%s --key day --update --format %s -o %s ", command, format, table)
			wantKeys(t, update+"e.csv", 2, 0, 0)
			wantKeys(t, update+"new.csv", 1, 1, 0)
			wantKeys(t, update+"new.csv", 0, 2, 0)
			if got := succeeds(t, "show --json "+table); !strings.Contains(got, want) {
				t.Errorf("%s: got %s, want %s", update, got, want)
			}
		}
		fails(t, "communities -k 4 --layout long new.csv --key day --update -o communities", exitBadUsage, "other options", "the last k of -k was 3 and is 4")
	}
}

func TestCountsPast64BitsStayExact(t *testing.T) {
	t.Chdir(t.TempDir())
	succeeds(t, "generate moon-moser --vertices 150 -o day=1/e.csv")
	each := new(big.Int).Exp(big.NewInt(3), big.NewInt(49), nil).String()
	first := func(line string) string { return strings.SplitN(succeeds(t, line), "\n", 2)[0] }
	for _, keys := range []string{"", " --key day"} {
		if got := first("vertices day=1" + keys); !strings.HasPrefix(got, `{"vertex":0,"cliques":`+each+`,"largest":50`) {
			t.Errorf("got %s", got)
		}
	}
	fails(t, "vertices day=1 --key day -o keyed.parquet", exitBadUsage, "--count-type string")
	for _, output := range []string{"f.parquet", "table", "delta --format delta", "keyed.parquet --key day --count-type string"} {
		succeeds(t, "vertices day=1 -o "+output)
		if got := first("show --format jsonl " + strings.Fields(output)[0]); !strings.HasPrefix(got, `{"vertex":0,"cliques":"`+each+`"`) {
			t.Errorf("%s: got %s", output, got)
		}
	}
	log := string(testkit.Must(os.ReadFile(testkit.Must(filepath.Glob("delta/_delta_log/*.json"))[0])))
	if !strings.Contains(log, `\"name\":\"cliques\",\"type\":\"string\"`) {
		t.Errorf("the Delta log has another type: %s", log)
	}
}

func TestResultsGoToATopicUnderTheirOwnKeys(t *testing.T) {
	for command, key := range map[string]string{"communities -k 3": `^[0-9a-f]{32}$`, "vertices": `^\{"vertex":\d+,"day":"\d"\}$`} {
		b := newBroker(t)
		testkit.WriteFile(".", "e.csv", bowTie)
		succeeds(t, command+" e.csv --key day --status-topic status -o "+b.URL+"cliques")
		var rows []string
		keys := map[string]bool{}
		for _, r := range b.Records("cliques") {
			rows = append(rows, string(r.Value))
			keys[string(r.Key)] = regexp.MustCompile(key).Match(r.Key)
			if !keys[string(r.Key)] {
				t.Errorf("%s has the key %s", r.Value, r.Key)
			}
		}
		want := strings.Fields(succeeds(t, command+" e.csv --key day"))
		var status struct{ Type string }
		testkit.Check(json.Unmarshal(b.Records("status")[0].Value, &status))
		if slices.Sort(rows); !slices.Equal(rows, slices.Sorted(slices.Values(want))) || len(keys) != len(want) || status.Type != strings.Fields(command)[0] {
			t.Errorf("%s: got %v under %d keys, and the status %v", command, rows, len(keys), status)
		}
	}
}

func TestWhatCannotWorkForAResultIsRefusedByName(t *testing.T) {
	withBowTie(t)
	for line, cause := range map[string]string{
		"communities":                     "need -k",
		"communities -k 1":                "a number from 2",
		"communities -k 5..3":             "rising range",
		"communities -k 3-5":              "such as 3..10",
		"communities -k 3 --limit 1":      "no --limit",
		"communities -k 3 --largest":      "--largest cannot",
		"communities -k 3 --containing 1": "--containing cannot",
		"communities -k 3 --key K":        `may not be named "K"`,
		"communities -k 3 --shard 0/2":    "shards cannot divide the communities",
		"vertices --shard 1/2 -o t":       "shards cannot divide the vertices",
		"vertices --limit 1":              "no --limit",
		"vertices --ids":                  "no --ids",
		"vertices --layout long":          "no --layout long",
		"vertices --key largest":          `may not be named "largest"`,
		"vertices --count-type float":     "auto or string",
	} {
		fails(t, line+" e.csv", exitBadUsage, cause)
	}
}

func TestATimeLimitNeverPublishesAResultThatIsCutShort(t *testing.T) {
	for command, warning := range map[string]string{"communities -k 3": "communities may be missing", "vertices": "only lower bounds"} {
		withBowTie(t)
		if s := summaryOf(t, command+" e.csv -o f.csv"+noTime); s.Complete || !strings.Contains(s.Warnings[0], warning) {
			t.Errorf("%s: got %+v", command, s)
		}
		timesOut(t, command+" e.csv -o t", "no further; raise --time-limit\n")
		fails(t, "show t", exitBadInput, "not finished")
		if s := summaryOf(t, command+" e.csv -o t"); !s.Complete || !s.Table.Published {
			t.Errorf("%s: with no limit it gave %+v", command, s)
		}
	}
}

func TestAReleasedTableOfAResultOpens(t *testing.T) {
	for command, want := range map[string]string{"communities -k 3..4": communitiesOfBowTie, "vertices": verticesOfBowTie} {
		withBowTie(t)
		testkit.Check(os.CopyFS("t", os.DirFS(filepath.Join(released, "table-3-"+strings.Fields(command)[0]))))
		wantRows(t, "show t --format jsonl", want)
		if s := summaryOf(t, command+" e.csv --key day -o t"); !s.Table.Unchanged {
			t.Errorf("the job that wrote it does not know it: %+v", s.Table)
		}
		testkit.WriteFile(".", "new.csv", "src,dst,day\n7,8,3\n")
		wantKeys(t, command+" new.csv --key day -o t --update", 1, 2, 0)
	}
}
