package main

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/connectors/watch"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func (b *broker) watchLine() string {
	return fmt.Sprintf("watch %sedges --state state -o %[1]scliques --json --interval 1ms", b.URL)
}

// watchOnce returns once a watch has published all of the topic, and has marked that done.
func (b *broker) watchOnce(line string) (first watch.Epoch, log string) {
	b.t.Helper()
	p := start(b.t, line, "")
	b.caughtUp(p)
	testkit.Check(json.NewDecoder(strings.NewReader(p.stdout.String())).Decode(&first))
	awaitDone(b.t, p)
	p.stop()
	return first, p.stderr.String()
}

// resyncs wants a watch to stop for a cause, and a resync to make the output right, once.
func (b *broker) resyncs(cause, want string) {
	b.t.Helper()
	line := b.watchLine()
	fails(b.t, line, exitBadInput, cause, "--resync")
	if first, _ := b.watchOnce(line + " --resync"); !first.Resync || b.folded() != want {
		b.t.Errorf("%+v left %s, want %s", first, b.folded(), want)
	}
	size := b.Size("cliques")
	if again, _ := b.watchOnce(line + " --resync"); again.Added+again.Removed > 0 || b.Size("cliques") != size {
		b.t.Errorf("a second resync published %+v", again)
	}
	b.Put("edges", 0, "8,9", "8,9")
	b.watchOnce(line)
	wantCliques(b.t, "run "+b.URL+"edges", b.folded())
}

// loseATombstone deletes the edge 2-3 and adds 4-5, and lets compaction remove the tombstone.
func (b *broker) loseATombstone() {
	b.Put("edges", 0, "2,3", "")
	b.Put("edges", 0, "4,5", "4,5")
	testkit.Eventually(b.t, "compaction", func() bool {
		b.Compact()
		return !strings.Contains(succeeds(b.t, "count --json "+b.URL+"edges"), `"deleted"`)
	})
}

func TestResync(t *testing.T) {
	compacted := map[string]string{"cleanup.policy": "compact", "delete.retention.ms": "1"}
	for name, c := range map[string]struct {
		harm        func(b *broker)
		cause, want string
	}{
		"the input is made anew, with names": {func(b *broker) {
			b.Remake("edges", nil)
			b.Send("edges", 0, "a,b", "b,c", "c,a", "1,2")
		}, "made anew", `["1","2"] ["a","b","c"]`},
		"the input is cut back": {func(b *broker) { b.CutBack("edges", 0, 1) }, "cut it back", "[1,2] [2,3] [3,4]"},
		"offsets are lost": {func(b *broker) {
			b.Send("edges", 0, "4,5", "5,6")
			testkit.Check(b.DeleteRecords("edges", 0, 4))
		}, "retention", "[5,6]"},
		"a tombstone is gone": {(*broker).loseATombstone, "tombstones", "[1,2] [3,4] [4,5]"},
		"a tombstone is gone, and later ones may stay longer": {func(b *broker) {
			b.loseATombstone()
			b.Configure("edges", "delete.retention.ms", "86400000")
		}, "delete.retention.ms was 1ms", "[1,2] [3,4] [4,5]"},
		"the output gains partitions": {func(b *broker) {
			b.Grow("cliques", 8)
			b.Put("edges", 0, "1,3", "1,3")
		}, "had 3 partitions and has 8", "[1,2,3] [3,4]"},
		"the output is made anew": {func(b *broker) { b.Remake("cliques", nil) }, "made anew", "[1,2] [2,3] [3,4]"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBroker(t)
			b.Remake("edges", compacted)
			for _, edge := range []string{"1,2", "2,3", "3,4"} {
				b.Put("edges", 0, edge, edge)
			}
			b.watchOnce(b.watchLine())
			c.harm(b)
			b.resyncs(c.cause, c.want)
			places := map[string]int32{}
			for _, r := range b.Records("cliques") {
				if partition, seen := places[string(r.Key)]; seen && partition != r.Partition {
					t.Errorf("%s is in two partitions", r.Key)
				}
				places[string(r.Key)] = r.Partition
			}
		})
	}
}

func TestARunningWatchStopsWhenItsOutputGainsPartitions(t *testing.T) {
	b := newBroker(t)
	b.Send("edges", 0, "1,2")
	p := start(t, b.watchLine(), "")
	b.caughtUp(p)
	b.Grow("cliques", 4)
	<-p.done
	if log := p.stderr.String(); p.code != exitBadInput || !strings.Contains(log, "--resync") || !strings.Contains(log, "cleanup.policy=delete") {
		t.Errorf("exit %d: %s", p.code, log)
	}
}

func TestAResyncLeavesWhatIsNotItsOwn(t *testing.T) {
	b := newBroker(t)
	b.Remake("cliques", map[string]string{"cleanup.policy": "compact"})
	b.Send("edges", 0, `{"src":1,"dst":2,"k":"a"}`, `{"src":1,"dst":2,"k":"b"}`)
	b.Put("cliques", 0, "a note", `{"k":"a","members":"none"}`)
	b.Put("cliques", 2, strings.Repeat("ab", 16), `{"k":"a","members":[8,9]}`)
	b.watchOnce(b.watchLine() + " --key k --where k=b --state other")
	_, log := b.watchOnce(b.watchLine() + " --key k --where k=a --resync")
	if got := b.folded(); got != `a"none" a[1,2] b[1,2]` || strings.Contains(log, "warning") {
		t.Error(got, log)
	}
}

func TestATableNoticesThatItsTopicWasMadeAnew(t *testing.T) {
	b := newBroker(t)
	run := "run " + b.URL + "edges -o t --shard "
	b.Send("edges", 0, "1 2")
	succeeds(t, run+"0/2")
	succeeds(t, "run "+b.URL+"edges -o finished")
	b.Remake("edges", nil)
	b.Send("edges", 0, "1 2", "2 3")
	fails(t, "verify finished "+b.URL+"edges", exitBadInput, "made anew")
	fails(t, "run "+b.URL+"edges -o finished", exitBadInput, "made anew", "--overwrite")
	succeeds(t, "run "+b.URL+"edges -o finished --discard-unfinished --overwrite")
	fails(t, run+"1/2", exitBadInput, "made anew", "--discard-unfinished")
	succeeds(t, run+"1/2 --discard-unfinished")
	succeeds(t, run+"0/2")
	wantCliques(t, "show t --format jsonl", "[1,2] [2,3]")
}
