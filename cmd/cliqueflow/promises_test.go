package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/cliqueflow/cliqueflow/internal/flags"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// Nothing under testdata/released may be changed or removed, only added to.
var released = testkit.Must(filepath.Abs("testdata/released"))

func wantListed(t *testing.T, file string, have []string) {
	t.Helper()
	promised := strings.Split(strings.TrimSpace(string(testkit.Must(os.ReadFile(filepath.Join(released, file))))), "\n")
	for _, name := range promised {
		if !slices.Contains(have, name) {
			t.Errorf("%s is promised, and gone", name)
		}
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(have))) {
		if !slices.Contains(promised, name) {
			t.Errorf("new in %s: %s", file, name)
		}
	}
}

func TestFlagsStayAndAreDocumented(t *testing.T) {
	manual := string(testkit.Must(os.ReadFile("../../docs/commands.md")))
	model := newParser(new(cli), new(flags.Settings)).Model
	var have []string
	for _, node := range append([]*kong.Node{model.Node}, model.Children...) {
		for _, flag := range node.Flags {
			if have = append(have, node.Name+" --"+flag.Name); !strings.Contains(manual, "--"+flag.Name) {
				t.Errorf("the manual lacks --%s", flag.Name)
			}
		}
	}
	wantListed(t, "flags.txt", have)
}

func appendFields(fields []string, prefix string, value any) []string {
	switch v := value.(type) {
	case map[string]any:
		for name, field := range v {
			if name[0] > '9' { // not a size or a partition
				fields = appendFields(append(fields, fmt.Sprintf("%s.%s %T", prefix, name, field)), prefix+"."+name, field)
			}
		}
	case []any:
		return appendFields(fields, prefix, v[0])
	}
	return fields
}

func TestSummaryFieldsStay(t *testing.T) {
	b := newBroker(t)
	testkit.WriteFile(".", "e.csv", kite+"9\n")
	b.Send("edges", 0, `{"src":1,"dst":2,"k":"a","w":1,"op":"delete"}`)
	var have []string
	note := func(name, text string) {
		var value any
		testkit.Check(json.Unmarshal([]byte(text), &value))
		have = appendFields(have, name, value)
	}
	input := " e.csv " + b.URL + "edges --on-bad-row skip --key k --weight w --min-weight 2 --json"
	for _, command := range []string{"run -o t --algorithm hbbmc++ --status-topic status --dead-letter dead", "stats", "prepare -o g", "convert -o c.csv", "verify t"} {
		note(strings.Fields(command)[0], succeeds(t, command+input))
	}
	note("run", succeeds(t, "run -o updated --update --algorithm hbbmc++"+input))
	note("count", succeeds(t, "count e.csv --on-bad-row skip --shard 0/2 --json"))
	note("count", succeeds(t, "count e.csv --on-bad-row skip --largest --json"+noTime))
	note("communities", succeeds(t, "communities e.csv --on-bad-row skip -k 2..4 -o communities --json"))
	note("show", succeeds(t, "show communities --json"))
	note("show", succeeds(t, "show t --json"))
	note("manifest", string(testkit.Must(os.ReadFile("t/_manifest.json"))))
	note("status", string(b.Records("status")[0].Value))
	p := start(t, "watch "+b.URL+"edges --state s -o w --json --interval 1ms --snapshot-every 1", "")
	b.caughtUp(p)
	note("watch", p.stdout.String())
	b.Remake("edges", nil)
	b.Send("edges", 0, "1,2,a,2020-01-03\n2,3,a,2020-01-03\n3,4,a,2020-01-01\n4,5,a,9999-01-01")
	p = start(t, "watch "+b.URL+"edges --state shards -o windows --json --interval 1ms --key 3 --shard 0/2 --window 1h --time 4", "")
	b.caughtUp(p)
	note("watch", p.stdout.String())
	wantListed(t, "fields.txt", slices.DeleteFunc(have, func(field string) bool { return strings.Contains(field, ".summary.") }))
}

// Two updates, one for each key, made the tables of format 2.
func TestAReleasedTableOpens(t *testing.T) {
	for name, again := range map[string]string{"table-1": "", "table-2": "--update", "delta-2": "--update"} {
		t.Run(name, func(t *testing.T) {
			inNewFolder(t)
			testkit.Check(os.CopyFS("t", os.DirFS(filepath.Join(released, name))))
			wantCliques(t, "show t --format jsonl", "a[1,2,3] b[3,4] b[5]")
			succeeds(t, "verify t e.csv")
			if s := summaryOf(t, "run e.csv --key k --ids -o t "+again); !s.Table.Unchanged {
				t.Errorf("the job that wrote it does not know it: %+v", s.Table)
			}
			writeEdges("new.csv", "3,4,b", "6,7,c")
			wantKeys(t, "run new.csv --key k --ids -o t --update", 2, 1, 0)
			wantCliques(t, "show t --format jsonl", "a[1,2,3] b[3,4] c[6,7]")
		})
	}
}

// Key a was prepared from so many repeats that it is ordered, and key b is kept as rows.
func TestAReleasedPreparedGraphOpens(t *testing.T) {
	for name, quote := range map[string]string{"graph-1": "", "graph-1-strings": `"`} {
		inNewFolder(t)
		graph := filepath.Join(released, name)
		for flags, want := range map[string]string{
			"":                    "a[1,2,3,4,5] a[4,5,6] a[6,7] a[9] b[1,2,3] b[9]",
			"--keep mutual":       "a[6,7] a[9] b[9]",
			"--keep min-weight=2": "a[4,5,6] a[9] b[1,2,3] b[9]",
		} {
			wantCliques(t, "run "+graph+" "+flags, regexp.MustCompile(`\d`).ReplaceAllString(want, quote+"${0}"+quote))
		}
		succeeds(t, "run "+graph+" -o t")
		succeeds(t, "verify t "+graph)
	}
}

// The first of two shards has finished.
func TestTheUnfinishedWorkOfAReleaseResumes(t *testing.T) {
	inNewFolder(t)
	testkit.Check(os.CopyFS("t", os.DirFS(filepath.Join(released, "unfinished-1"))))
	succeeds(t, "run e.csv --key k --ids -o t --shard 1/2")
	wantCliques(t, "show t --format jsonl", "a[1,2,3] b[3,4] b[5]")
	succeeds(t, "verify t e.csv")
}

// The state has a snapshot with 1-2 and 2-3, a finished epoch with 3-4, and an
// unfinished one with 1-3. Its offset is 10,003.
func TestAReleasedStateOpens(t *testing.T) {
	b := newBroker(t)
	testkit.Check(os.CopyFS("state", os.DirFS(filepath.Join(released, "state-1"))))
	b.Send("edges", 0, append(slices.Repeat([]string{"read before"}, 10_003), `{"src":3,"dst":4,"k":"a","w":0}`)...)
	p := start(t, "watch "+b.URL+"edges --state state --key k --weight w --min-weight 1 --interval 1ms", "")
	testkit.Eventually(t, "epoch 5", func() bool {
		return strings.Contains(p.stderr.String(), "epoch=5") || strings.Contains(p.stderr.String(), "state")
	})
	if got := p.stdout.String(); members(got) != "a[1,2,3] a[1,2] a[2,3] a[3,4]" || strings.Count(got, `"op":"delete"`) != 3 {
		t.Error(got, &p.stderr)
	}
}

// The state's snapshot has two rows with 1-2, and one with 2-3. A finished epoch deletes
// the first row and adds one with 3-4, which an unfinished epoch turns into 1-3.
func TestAStateOfFormat2Opens(t *testing.T) {
	b := newBroker(t)
	testkit.Check(os.CopyFS("state", os.DirFS(filepath.Join(released, "state-2"))))
	p := start(t, "watch "+b.URL+"edges --state state --identity key --key k --weight w --min-weight 1", "")
	<-p.done // The state is that of another topic of this name.
	got := p.stdout.String()
	if members(got) != "a[1,2,3] a[1,2] a[2,3] a[3,4]" || strings.Count(got, `"op":"delete"`) != 3 || !strings.Contains(p.stderr.String(), "made anew") {
		t.Error(got, &p.stderr)
	}
}

// The window is 50 years. The snapshot has 1-2 of 1974, 2-3 of 1976 and 3-4, and a finished
// epoch adds 4-5. An unfinished one brings 2-4 in 2025, and so 1-2 expires. Its offset is 6.
func TestAStateOfFormat3Opens(t *testing.T) {
	b := newBroker(t)
	testkit.Check(os.CopyFS("state", os.DirFS(filepath.Join(released, "state-3"))))
	const last = "state/shard-00000-of-00002/epoch-000000000003.json"
	withoutTopicID := regexp.MustCompile(`"topic_id":"[^"]*",`).ReplaceAllString(string(testkit.Must(os.ReadFile(last))), "")
	testkit.WriteFile(".", last, withoutTopicID)
	news := `{"src":8,"dst":9,"k":"a","at":"2026-12-01"}`
	b.Send("edges", 0, append(slices.Repeat([]string{"read before"}, 6), news, news)...)
	p := start(t, "watch "+b.URL+"edges --state state --key k --shard 0/2 --window 438000h --time at --interval 1ms", "")
	testkit.Eventually(t, "epoch 4", func() bool {
		return strings.Contains(p.stderr.String(), "epoch=4") || strings.Contains(p.stderr.String(), "state")
	})
	// Epoch 3 turns 1-2, 2-3 and 3-4 into 2-3-4. In epoch 4, 2-3 expires.
	if got := p.stdout.String(); members(got) != "a[1,2] a[2,3,4] a[2,3,4] a[2,3] a[2,4] a[3,4] a[3,4] a[8,9]" || strings.Count(got, `"op":"delete"`) != 4 {
		t.Error(got, &p.stderr)
	}
}
