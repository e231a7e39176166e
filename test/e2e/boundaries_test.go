package e2e

// These tests make a real broker do what could give a wrong graph with exit code 0.

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/cliqueflow/cliqueflow/test/internal/rig"
)

// sendPath sends the edges from first to first+1, and so on.
func (b *broker) sendPath(t *testing.T, want edgeSet, topic string, first, edges int) {
	var records []*kgo.Record
	for u := first; u < first+edges; u++ {
		records = append(records, want.event(topic, u, u+1, false))
	}
	b.send(t, records...)
}

// watched is a watch from one topic to another, which is started again and again.
type watched struct {
	*broker
	t     *testing.T
	input string
	args  []string
}

func (b *broker) newWatch(t *testing.T, input string, settings ...string) *watched {
	return &watched{b, t, input, []string{
		"watch", b.Topic(input, 1, settings...), "-o", b.Topic(input+"-cliques", 1, "cleanup.policy", "compact"), "--state", t.TempDir(), "--json",
	}}
}

func (w *watched) start(flags ...string) *process {
	return start(w.t, rig.Command(slices.Concat(w.args, flags)...))
}

// await returns once a watch has published all of its input, and that gives some graph's cliques.
func (w *watched) await(p *process, want string) {
	w.t.Helper()
	ends := w.ends(w.t, w.input)
	eventually(w.t, "the last epoch", func() bool {
		return slices.ContainsFunc(strings.Split(p.log(), "\n"), func(line string) bool {
			var epoch struct{ Offsets map[int32]int64 }
			return json.Unmarshal([]byte(line), &epoch) == nil && maps.Equal(epoch.Offsets, ends)
		})
	}, p)
	if got := digest(w.folded(w.t, w.input+"-cliques")); got != want {
		w.t.Errorf("got %s, want %s: %s", got, want, p.log())
	}
}

func (w *watched) catchUp(want edgeSet, flags ...string) {
	w.t.Helper()
	p := w.start(flags...)
	w.await(p, want.digest(w.t))
	p.end(syscall.SIGTERM)
}

func wantBadInput(t *testing.T, p *process, words ...string) {
	t.Helper()
	eventually(t, "the stop", func() bool { return strings.Contains(p.log(), words[0]) }, p)
	<-p.done
	if p.ProcessState.ExitCode() != 65 || slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(p.log(), word) }) {
		t.Errorf("%v, want exit 65 with %q: %s", p.ProcessState, words, p.log())
	}
}

func (b *broker) testTieredStorage(t *testing.T) {
	topic := b.Topic("tiered", 1, "remote.storage.enable", "true", "local.retention.ms", "1", "segment.ms", "50", "compression.type", "uncompressed")
	want := edgeSet{}
	for segment := range 3 {
		b.sendPath(t, want, "tiered", 4000*segment, 4000)
		time.Sleep(100 * time.Millisecond)
	}
	b.sendPath(t, want, "tiered", 20_000, 1)
	eventually(t, "the segments to leave the broker's disk", func() bool {
		local := rig.Must(filepath.Glob(b.Folder + "/data/tiered-0/*.log"))
		return len(local) > 0 && filepath.Base(local[0]) >= "00000000000000012000.log"
	})

	slow := b.Folder + "/tier/slow"
	rig.Check(os.WriteFile(slow, nil, 0o666))
	fails(t, rig.Command("count", topic, "--kafka-timeout", "3s"), 1, "partition 0, offset 0: the broker sends nothing")
	rig.Check(os.Remove(slow))
	// Each segment uses up the broker's quota for reading from the tier, for about two seconds.
	if got := digest(succeeds(t, "run", topic)); got != want.digest(t) {
		t.Errorf("got %s, want %s", got, want.digest(t))
	}
}

func (b *broker) setProduceQuota(t *testing.T, op kadm.AlterClientQuotaOp) {
	op.Key = "producer_byte_rate"
	entity := kadm.ClientQuotaEntity{{Type: "client-id", Name: new("cliqueflow")}}
	altered := rig.Must(kadm.NewClient(b.client).AlterClientQuotas(t.Context(), []kadm.AlterClientQuotaEntry{{Entity: entity, Ops: []kadm.AlterClientQuotaOp{op}}}))
	rig.Check(altered[0].Err)
}

// A throttle lasts longer than a request may take.
func (b *broker) testProduceQuota(t *testing.T) {
	edges := t.TempDir() + "/edges.csv"
	succeeds(t, "generate", "moon-moser", "--vertices", "27", "-o", edges)
	b.setProduceQuota(t, kadm.AlterClientQuotaOp{Value: 120_000})
	defer b.setProduceQuota(t, kadm.AlterClientQuotaOp{Remove: true})
	succeeds(t, "run", edges, "-o", b.Topic("throttled", 1), "--kafka-timeout", "1s")
	if records, want := len(b.records(t, "throttled")), 19683; records != want {
		t.Errorf("%d records for %d cliques", records, want)
	}
}

// The request that wrote a clique arrives once more, after its tombstone.
func (b *broker) testLateWrite(t *testing.T) {
	w, want := b.newWatch(t, "late"), edgeSet{}
	b.sendPath(t, want, "late", 1, 1)
	first := w.start()
	w.await(first, want.digest(t))

	fetch, partition := kmsg.NewPtrFetchRequest(), kmsg.NewFetchRequestTopicPartition()
	partition.PartitionMaxBytes = 1 << 20
	id := rig.Must(kadm.NewClient(b.client).ListTopics(t.Context(), "late-cliques"))["late-cliques"].ID
	fetch.Topics = []kmsg.FetchRequestTopic{{TopicID: id, Partitions: []kmsg.FetchRequestTopicPartition{partition}}}
	batch := rig.Must(fetch.RequestWith(t.Context(), b.client.Broker(1))).Topics[0].Partitions[0].RecordBatches
	arrive := func() error {
		produce := kmsg.NewPtrProduceRequest()
		produce.Acks = -1
		produce.Topics = []kmsg.ProduceRequestTopic{{TopicID: id, Partitions: []kmsg.ProduceRequestTopicPartition{{Records: batch}}}}
		return kerr.ErrorForCode(rig.Must(produce.RequestWith(t.Context(), b.client.Broker(1))).Topics[0].Partitions[0].ErrorCode)
	}

	b.send(t, want.event("late", 1, 2, true))
	w.await(first, want.digest(t))
	rig.Check(arrive()) // The broker knows it as a repeat.
	w.await(first, want.digest(t))

	first.end(os.Kill)
	b.sendPath(t, want, "late", 5, 1)
	second := w.start()
	w.await(second, want.digest(t))
	if err := arrive(); err != kerr.InvalidProducerEpoch { //nolint:errorlint // it is not wrapped
		t.Errorf("the write of the killed process gave %v", err)
	}
	w.await(second, want.digest(t))
}

func (b *broker) remake(t *testing.T, topic string) {
	rig.Must(kadm.NewClient(b.client).DeleteTopic(t.Context(), topic))
	b.Topic(topic, 1)
	b.client.PurgeTopicsFromClient(topic)
}

func (b *broker) testWatchOfARemadeTopic(t *testing.T) {
	w, old, fresh := b.newWatch(t, "remade"), edgeSet{}, edgeSet{}
	b.sendPath(t, old, "remade", 1, 3)
	running := w.start()
	w.await(running, old.digest(t))
	b.remake(t, "remade")
	b.sendPath(t, fresh, "remade", 3, 5)
	wantBadInput(t, running, "made anew", "--resync")
	wantBadInput(t, w.start(), "made anew", "--resync")
	w.catchUp(fresh, "--resync")
}

func (b *broker) testListenToARemadeTopic(t *testing.T) {
	args := []string{"listen", b.Topic("orders", 1), "--allow", t.TempDir(), "--group", "orders"}
	request := func(p *process, count int) {
		for range count {
			b.send(t, &kgo.Record{Topic: "orders", Value: []byte("{}")})
		}
		if p != nil {
			eventually(t, "the answers", func() bool { return strings.Count(p.log(), "the request failed") == count }, p)
		}
	}
	first := start(t, rig.Command(args...))
	request(first, 3)
	b.remake(t, "orders")
	request(nil, 5)
	wantBadInput(t, first, "made anew")

	second := start(t, rig.Command(args...))
	eventually(t, "all five", func() bool { return strings.Count(second.log(), "the request failed") == 5 }, second)
	rig.Must(kadm.NewClient(b.client).DeleteTopic(t.Context(), "orders"))
	wantBadInput(t, second, "has been deleted")
	if rig.Must(kadm.NewClient(b.client).ListTopics(t.Context())).Has("orders") {
		t.Error("the topic was created")
	}
}

// The broker comes back without the end of a log, as after a power cut or an unclean election.
func (b *broker) testTruncation(t *testing.T) {
	w, kept := b.newWatch(t, "cut"), edgeSet{}
	b.sendPath(t, kept, "cut", 1, 2)
	segment := b.Folder + "/data/cut-0/00000000000000000000"
	keptSize := rig.Must(os.Stat(segment + ".log")).Size()
	all := maps.Clone(kept)
	b.sendPath(t, all, "cut", 10, 2)
	w.catchUp(all)

	b.Stop()
	rig.Check(os.Truncate(segment+".log", keptSize))
	for _, stale := range append(rig.Must(filepath.Glob(filepath.Dir(segment)+"/*.snapshot")), segment+".index", segment+".timeindex") {
		rig.Check(os.Remove(stale))
	}
	b.Start()
	producer := b.Client()
	defer producer.Close()
	for u := 20; u < 25; u++ {
		rig.Check(producer.ProduceSync(t.Context(), kept.event("cut", u, u+1, false)).FirstErr())
	}
	wantBadInput(t, w.start(), "cut it back to offset 2", "--resync")
	w.catchUp(kept, "--resync")
}

func (b *broker) testExpiredTombstone(t *testing.T) {
	w := b.newWatch(t, "expiring", "cleanup.policy", "compact", "segment.ms", "100", "min.cleanable.dirty.ratio", "0.01", "delete.retention.ms", "200")
	want := edgeSet{}
	b.sendPath(t, want, "expiring", 1, 3)
	w.catchUp(want)
	tombstone := want.event("expiring", 2, 3, true)
	tombstone.Value = nil
	b.send(t, tombstone)
	eventually(t, "the tombstone to go", func() bool {
		time.Sleep(150 * time.Millisecond)
		b.sendPath(t, want, "expiring", 8, 1)
		return !slices.ContainsFunc(b.records(t, "expiring"), func(r *kgo.Record) bool { return bytes.Equal(r.Key, tombstone.Key) })
	})
	wantBadInput(t, w.start(), "tombstones", "delete.retention.ms is 200ms", "--resync")
	longer := []kadm.AlterConfig{{Name: "delete.retention.ms", Value: new("86400000")}}
	rig.Check(rig.Must(kadm.NewClient(b.client).AlterTopicConfigs(t.Context(), longer, "expiring"))[0].Err)
	time.Sleep(time.Second) // The broker applies a setting some time after it has answered.
	wantBadInput(t, w.start(), "tombstones", "delete.retention.ms was 200ms", "--resync")
	w.catchUp(want, "--resync")
}

// The graph has a clique of 239 members, and most of its edges alone have countless cliques.
func (b *broker) testBulkLoad(t *testing.T) {
	const name, slice = "ca-HepPh.txt.gz", 50 * time.Millisecond
	var events []*kgo.Record
	for _, line := range strings.Fields(string(succeeds(t, "convert", graph(t, name), "--format", "csv")))[1:] {
		var u, v int
		rig.Must(fmt.Sscanf(line, "%d,%d", &u, &v))
		if u <= v { // The file has each edge twice.
			events = append(events, rig.Event("bulk", u, v, false))
		}
	}
	rand.New(rand.NewPCG(4, 0)).Shuffle(len(events), func(i, j int) { events[i], events[j] = events[j], events[i] })
	w := b.newWatch(t, "bulk")
	// The bound is lower than the default, so that the epochs before it is reached are quick.
	p := w.start("--max-changes", "100000")
	for some := range slices.Chunk(events, len(events)/int(5*time.Second/slice)) {
		b.send(t, some...)
		time.Sleep(slice)
	}
	w.await(p, expected(t, name))
	if !strings.Contains(p.log(), "--max-changes") {
		t.Errorf("no epoch was held: %s", p.log())
	}
}

// The first request reads a pipe that nobody opens, and no context can end that.
func (b *broker) testStuckRequest(t *testing.T) {
	topic, folder, address := b.Topic("stuck", 1), t.TempDir(), "127.0.0.1:"+rig.FreePort()
	rig.Check(syscall.Mkfifo(folder+"/pipe", 0o666))
	rig.Check(os.WriteFile(folder+"/file", []byte("1 2\n"), 0o666))
	for _, input := range []string{"pipe", "file"} {
		b.send(t, &kgo.Record{Topic: "stuck", Value: fmt.Appendf(nil, `{"input":"%s/%s","output":"%[1]s/%[2]s-table"}`, folder, input)})
	}
	p := start(t, rig.Command("listen", topic, "--allow", folder, "--group", "stuck", "--request-timeout", "3s", "--stall-timeout", "1s", "--metrics-addr", address))
	healthIs := func(code int) func() bool {
		return func() bool {
			time.Sleep(100 * time.Millisecond)
			answer, err := http.Get("http://" + address + "/healthz")
			return err == nil && answer.Body.Close() == nil && answer.StatusCode == code
		}
	}
	eventually(t, "the stall", healthIs(http.StatusServiceUnavailable), p)
	eventually(t, "the next request", func() bool { return strings.Contains(p.log(), "done") }, p)
	eventually(t, "health", healthIs(http.StatusOK), p)
	if !strings.Contains(p.log(), "did not finish within 3s (--request-timeout)") {
		t.Error(p.log())
	}
}
