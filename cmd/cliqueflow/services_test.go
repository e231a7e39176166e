package main

import (
	"encoding/hex"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// awaitDone waits until the last epoch that a watch with --json has reported is marked done.
func awaitDone(t *testing.T, p *process) {
	t.Helper()
	numbers := regexp.MustCompile(`"epoch":(\d+)`).FindAllStringSubmatch(p.stdout.String(), -1)
	mark := fmt.Sprintf("*/epoch-%012s.done", numbers[len(numbers)-1][1])
	testkit.Eventually(t, mark, func() bool { return len(testkit.Must(filepath.Glob(mark))) > 0 })
}

// awaitRoute waits until a route of a service answers with some words.
func awaitRoute(t *testing.T, p *process, route, words string) {
	t.Helper()
	testkit.Eventually(t, words+" at "+route, func() bool {
		address := regexp.MustCompile(`address=(\S+)`).FindStringSubmatch(p.stderr.String())
		if address == nil {
			return false
		}
		answer, err := http.Get("http://" + address[1] + route)
		testkit.Check(err)
		defer answer.Body.Close()
		return strings.Contains(string(testkit.Must(io.ReadAll(answer.Body))), words)
	})
}

func TestAWatchShowsWhatHoldsItUp(t *testing.T) {
	b := newBroker(t)
	b.Send("edges", 0, "1,2")
	p := start(t, b.watchLine()+" --max-changes 2 --metrics-addr 127.0.0.1:0", "")
	b.caughtUp(p)
	b.Send("edges", 0, "3,4\n4,5\n5,6\n6,3")
	awaitRoute(t, p, "/readyz", "--max-changes")
	awaitRoute(t, p, "/metrics", "cliqueflow_epoch_held 1\n")
	b.Send("edges", 0, "3,5\n4,6")
	b.caughtUp(p)
	awaitRoute(t, p, "/readyz", "ok")
	if b.folded() != "[1,2] [3,4,5,6]" || b.Size("cliques") != 2 || !strings.Contains(p.stderr.String(), "--max-changes") {
		t.Error(b.folded(), &p.stderr)
	}

	producer := b.Connect(kgo.TransactionalID("p"), kgo.RecordPartitioner(kgo.ManualPartitioner()))
	testkit.Check(producer.BeginTransaction())
	testkit.Check(producer.ProduceSync(t.Context(), &kgo.Record{Topic: "edges", Value: []byte("7,8")}).FirstErr())
	b.Send("edges", 0, "8,9")
	awaitRoute(t, p, "/metrics", "cliqueflow_blocked_offsets 2\n")
	awaitRoute(t, p, "/metrics", "cliqueflow_lag 2\n")
}

func TestRowsOfATable(t *testing.T) {
	b := newBroker(t)
	row := func(id int, event string) { b.Put("edges", id%3, fmt.Sprintf(`{"id":%d}`, id), event) }
	flags := " --identity key --key k --weight w --min-weight 1 --where state=on"
	check := func(more, want string) {
		t.Helper()
		b.watchOnce(b.watchLine() + flags + more)
		wantCliques(t, "run "+b.URL+"edges"+flags, want)
		if got := b.folded(); got != want {
			t.Errorf("watch has %s, want %s", got, want)
		}
	}
	const rest = `"k":"a","w":1,"state":"on"`
	for id, ends := range []string{`"src":1,"dst":2`, `"src":2,"dst":1`, `"src":2,"dst":3`, `"src":3,"dst":4`, `"src":4,"dst":5`} {
		row(id, `{"op":"c","after":{`+ends+`,`+rest+`}}`)
	}
	row(5, `[{"src":5,"dst":6,`+rest+`},{"src":6,"dst":7,`+rest+`}]`)
	fails(t, "count "+b.URL+"edges", 0, "--identity key")
	// A resync leaves the rows in a snapshot.
	check(" --resync", "a[1,2] a[2,3] a[3,4] a[4,5] a[5,6] a[6,7]")

	row(0, `{"op":"d","before":{"id":0,"src":0,"dst":0},"after":null}`) // Another row has its edge.
	row(0, "")
	row(2, `{"src":2,"dst":9,`+rest+`,"__op":"u"}`)
	row(3, `{"src":3,"dst":4,"k":"a","w":1,"state":"off"}`)
	row(4, `{"src":4,"dst":5,"k":"a","w":0,"state":"on"}`)
	row(5, `{"src":5,"dst":6,"k":"b","w":1,"state":"on"}`)
	check("", "a[1,2] a[2,9] b[5,6]")
	succeeds(t, "run "+b.URL+"edges -o t"+flags)
	succeeds(t, "verify t "+b.URL+"edges")

	row(1, "")
	check("", "a[2,9] b[5,6]")
	fails(t, strings.Replace(b.watchLine()+flags, "--identity key", "", 1), exitBadUsage, "--identity")
	b.Send("edges", 0, `{"src":1,"dst":2,`+rest+`}`)
	fails(t, "count "+b.URL+"edges"+flags, exitBadInput, "no key")
	fails(t, "count e.csv --identity key", exitBadUsage, "no topic")
}

func TestAnEventThatFailsWhereRemovesAFilesEdge(t *testing.T) {
	b := newBroker(t)
	testkit.WriteFile(".", "e.csv", "src,dst,state\na,b,on\nb,c,on\n")
	b.Send("edges", 0, `{"src":"a","dst":"b","state":"off"}`)
	wantCliques(t, "run e.csv "+b.URL+"edges --where state=on", `["b","c"]`)
	b.Send("edges", 0, `{"src":1,"dst":2,"state":"off"}`)
	fails(t, "count "+b.URL+"edges --where state=on", 0, "no row passes --where")
}

func TestAStateOfFormat1KeepsItsRules(t *testing.T) {
	b := newBroker(t)
	testkit.Check(os.CopyFS("state", os.DirFS(filepath.Join(released, "state-1-where"))))
	line := fmt.Sprintf("watch %sedges --state state -o out --json --interval 1ms --where state=on --snapshot-every 1", b.URL)
	b.Send("edges", 0, `{"src":1,"dst":2,"state":"on"}`)
	for range 2 { // The second start finds a record of format 2.
		b.Send("edges", 0, `{"src":1,"dst":2,"state":"off"}`)
		if e, _ := b.watchOnce(line); e.Edges != 1 {
			t.Errorf("%+v", e)
		}
	}
	succeeds(t, "verify out/snapshots/epoch-000000000003 "+b.URL+"edges")
	if e, log := b.watchOnce(line + " --resync"); e.Removed != 1 || !strings.Contains(log, "from this resync on") {
		t.Errorf("%+v: %s", e, log)
	}
}

func TestARequestThatCannotFinishFailsInTime(t *testing.T) {
	b := newBroker(t)
	b.Remake("status", map[string]string{"max.message.bytes": "2000"})
	// Each write to this topic fails in a way that may pass.
	b.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Produce}, Topic: "cliques", Err: kerr.OutOfOrderSequenceNumber, Count: -1})
	noise := make([]byte, 3000)
	testkit.Must(rand.NewChaCha8([32]byte{}).Read(noise))
	b.Send("requests", 0, fmt.Sprintf(`{"input":"e.csv","output":"%scliques"}`, b.URL),
		fmt.Sprintf(`{"id":"long %s","input":"e.csv","output":"t"}`, hex.EncodeToString(noise)))
	start(t, "listen "+b.URL+"requests --allow . --allow "+b.URL+"cliques --status-topic status --dead-letter dead --request-timeout 500ms", "")
	testkit.Eventually(t, "the answers", func() bool { return b.Size("status") == 3 })
	for i, words := range [][]string{
		{`"status":"retrying"`, `"attempt":1`, "lost messages"},
		{`"status":"failed"`, `"exit_code":1`, "--request-timeout", "lost messages"},
		{`"status":"done"`, `"id":"long `, `"truncated":true`},
	} {
		answer := string(b.Records("status")[i].Value)
		if slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(answer, word) }) {
			t.Errorf("got %s, want %q", answer, words)
		}
	}
	if b.Size("dead") != 1 {
		t.Errorf("%d dead letters", b.Size("dead"))
	}
}
