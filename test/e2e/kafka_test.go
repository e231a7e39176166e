package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/cliqueflow/cliqueflow/test/internal/rig"
)

func TestKafka(t *testing.T) {
	b := startBroker(t)
	t.Run("codecs and transactions", b.testCodecsAndTransactions)
	t.Run("compaction", b.testCompaction)
	t.Run("the least budget", b.testTheLeastBudget)
	t.Run("security", b.testSecurity)
	t.Run("tokens", b.testTokens)
	t.Run("the StatefulSet", b.testTheStatefulSet)
	t.Run("the memory of a watch", b.testAWatchKeepsToItsMemory)
	t.Run("rebalance", b.testRebalance)
	t.Run("tiered storage", b.testTieredStorage)
	t.Run("produce quota", b.testProduceQuota)
	t.Run("late write", b.testLateWrite)
	t.Run("watch of a remade topic", b.testWatchOfARemadeTopic)
	t.Run("listen to a remade topic", b.testListenToARemadeTopic)
	t.Run("stuck request", b.testStuckRequest)
	t.Run("expired tombstone", b.testExpiredTombstone)
	t.Run("bulk load", b.testBulkLoad)
	t.Run("truncation", b.testTruncation)
	t.Run("watch", b.testWatchUnderKills)
}

// edgeSet is the graph that some events should leave.
type edgeSet map[[2]int]bool

func (s edgeSet) event(topic string, u, v int, deleted bool) *kgo.Record {
	if s[[2]int{min(u, v), max(u, v)}] = true; deleted {
		delete(s, [2]int{min(u, v), max(u, v)})
	}
	return rig.Event(topic, u, v, deleted)
}

func (s edgeSet) digest(t *testing.T) string {
	text := []byte("src dst\n")
	for e := range s {
		text = fmt.Appendln(text, e[0], e[1])
	}
	run := rig.Command("run", "-")
	run.Stdin = bytes.NewReader(text)
	return digest(output(t, run))
}

func (b *broker) testCodecsAndTransactions(t *testing.T) {
	topic, want, random := b.Topic("mixed", 3), edgeSet{}, rand.New(rand.NewPCG(1, 0))
	for _, codec := range []kgo.CompressionCodec{kgo.NoCompression(), kgo.GzipCompression(), kgo.SnappyCompression(), kgo.Lz4Compression(), kgo.ZstdCompression()} {
		client := b.Client(kgo.TransactionalID("mixed"), kgo.ProducerBatchCompression(codec))
		for _, outcome := range []kgo.TransactionEndTry{kgo.TryCommit, kgo.TryAbort} {
			set, records := map[kgo.TransactionEndTry]edgeSet{kgo.TryCommit: want, kgo.TryAbort: {}}[outcome], []*kgo.Record(nil)
			for range 2000 {
				records = append(records, set.event("mixed", random.IntN(200), random.IntN(200), random.IntN(4) == 0))
			}
			rig.Check(client.BeginTransaction())
			rig.Check(client.ProduceSync(t.Context(), records...).FirstErr())
			rig.Check(client.EndTransaction(t.Context(), outcome))
		}
		client.Close()
	}
	eventually(t, "the last markers", func() bool {
		stable := rig.Must(kadm.NewClient(b.client).ListCommittedOffsets(t.Context(), "mixed"))["mixed"]
		return stable[0].Offset+stable[1].Offset+stable[2].Offset == 10*(2000+3)
	})
	// A topic that takes only small batches makes the sink split them.
	succeeds(t, "run", topic, "-o", b.Topic("mixed-cliques", 2, "max.message.bytes", "20000"))
	if got := digest(b.folded(t, "mixed-cliques")); got != want.digest(t) {
		t.Errorf("got %s, want %s", got, want.digest(t))
	}
	fails(t, rig.Command("count", topic+"-typo"), 65, "no such topic")
	if rig.Must(kadm.NewClient(b.client).ListTopics(t.Context())).Has("mixed-typo") {
		t.Error("the topic was created")
	}
}

func (b *broker) testCompaction(t *testing.T) {
	topic := b.Topic("compacted", 1, "cleanup.policy", "compact", "segment.ms", "100", "min.cleanable.dirty.ratio", "0.01", "delete.retention.ms", "0")
	want, random, sent := edgeSet{}, rand.New(rand.NewPCG(2, 0)), 0
	eventually(t, "compaction", func() bool {
		var records []*kgo.Record
		for range 300 {
			deleted := random.IntN(3) == 0
			if records = append(records, want.event("compacted", random.IntN(25), random.IntN(25), deleted)); deleted {
				records[len(records)-1].Value = nil
			}
		}
		b.send(t, records...)
		time.Sleep(150 * time.Millisecond)
		sent += len(records)
		return len(b.records(t, "compacted")) < sent/4
	})
	if got := digest(succeeds(t, "run", topic)); got != want.digest(t) {
		t.Errorf("got %s, want %s", got, want.digest(t))
	}
}

func (b *broker) testSecurity(t *testing.T) {
	b.Topic("secure", 1)
	sasl, mutual := "kafka://127.0.0.1:"+b.saslPort+"/secure", "kafka://127.0.0.1:"+b.mutualPort+"/secure"
	user := []string{"--kafka-ca", b.pem, "--kafka-sasl", "scram-sha-512", "--kafka-user", "app"}
	t.Setenv("CLIQUEFLOW_KAFKA_PASSWORD", "hunter2")
	succeeds(t, append([]string{"generate", "moon-moser", "--vertices", "9", "-o", sasl}, user...)...)
	if rows := succeeds(t, "run", mutual, "--kafka-ca", b.pem, "--kafka-cert", b.pem, "--kafka-key", b.pem); bytes.Count(rows, []byte("\n")) != 27 {
		t.Errorf("%s", rows)
	}
	member := start(t, rig.Command(append([]string{"listen", sasl, "--allow", t.TempDir(), "--group", "secure"}, user...)...))
	eventually(t, "a request over SASL", func() bool { return strings.Contains(member.log(), "the request failed") }, member)
	fails(t, rig.Command("count", mutual, "--kafka-tls"), 1, "certificate")
	fails(t, rig.Command("count", mutual, "--kafka-ca", b.pem, "--kafka-timeout", "1s"), 1, mutual)
	t.Setenv("CLIQUEFLOW_KAFKA_PASSWORD", "wrong")
	fails(t, rig.Command(append([]string{"count", sasl}, user...)...), 1, "SASL Authentication Failed")
}

// Each job here reads a pipe, and so lasts until the test feeds it.
func (b *broker) testRebalance(t *testing.T) {
	topic, folder := b.Topic("requests", 2), t.TempDir()
	b.Topic("results", 1)
	manual := b.Client(kgo.RecordPartitioner(kgo.ManualPartitioner()))
	defer manual.Close()
	request := func(id string, partition int32) {
		rig.Check(syscall.Mkfifo(filepath.Join(folder, id), 0o666))
		value := fmt.Appendf(nil, `{"id":%q,"input":"%s/%[1]s","output":"%[2]s/%[1]s-table"}`, id, folder)
		rig.Check(manual.ProduceSync(t.Context(), &kgo.Record{Topic: "requests", Partition: partition, Value: value}).FirstErr())
	}
	// Swapping in a file serves later attempts too.
	feed := func(id string) {
		pipe := rig.Must(os.OpenFile(filepath.Join(folder, id), os.O_RDWR, 0))
		rig.Check(os.WriteFile(folder+"/next", []byte("1 2\n"), 0o666))
		rig.Check(os.Rename(folder+"/next", filepath.Join(folder, id)))
		rig.Must(pipe.WriteString("1 2\n"))
		time.Sleep(100 * time.Millisecond)
		rig.Check(pipe.Close())
	}
	listen := func() *process {
		return start(t, rig.Command("listen", topic, "--allow", folder, "--status-topic", "results", "--session-timeout", "2s"))
	}
	committed := func() int64 {
		offsets := rig.Must(kadm.NewClient(b.client).FetchOffsets(t.Context(), "cliqueflow"))["requests"]
		return offsets[0].At + offsets[1].At
	}

	request("long", 0)
	first := listen()
	eventually(t, "the first job", func() bool { return strings.Contains(first.log(), "started") }, first)
	if time.Sleep(5 * time.Second); committed() != 0 {
		t.Fatal("the offset was committed before the output")
	}
	feed("long")
	if eventually(t, "the commit", func() bool { return committed() == 1 }, first); strings.Count(first.log(), "started") != 1 {
		t.Fatalf("a job longer than the session began again: %s", first.log())
	}

	request("left", 0)
	request("right", 1)
	second := listen()
	eventually(t, "a job on the second member", func() bool { return strings.Contains(second.log(), "started") }, first, second)
	first.end(os.Kill)
	feed("left")
	feed("right")
	eventually(t, "all commits", func() bool { return committed() == 3 }, first, second)
	for _, id := range []string{"long", "left", "right"} {
		if rows := succeeds(t, "show", folder+"/"+id+"-table", "--format", "jsonl"); string(rows) != `{"size":2,"members":[1,2]}`+"\n" {
			t.Errorf("%s: %s", id, rows)
		}
	}
	if results := b.records(t, "results"); len(results) != 3 || second.end(syscall.SIGTERM) != 143 {
		t.Errorf("%d results; %s", len(results), second.log())
	}
}

func (b *broker) testWatchUnderKills(t *testing.T) {
	const kills = 20
	want, random := edgeSet{}, rand.New(rand.NewPCG(3, 0))
	var events []*kgo.Record
	var past [][2]int
	for _, line := range strings.Fields(string(succeeds(t, "convert", graph(t, "CollegeMsg.txt"), "--format", "csv")))[1:] {
		var e [2]int
		rig.Must(fmt.Sscanf(line, "%d,%d", &e[0], &e[1]))
		if events, past = append(events, want.event("edges", e[0], e[1], false)), append(past, e); random.IntN(5) == 0 {
			e = past[random.IntN(len(past))]
			events = append(events, want.event("edges", e[1], e[0], true))
		}
	}
	args := []string{
		"watch", b.Topic("edges", 3), "-o", b.Topic("cliques", 3), "--state", t.TempDir(), "--status-topic", b.Topic("epochs", 1),
		"--interval", "10ms", "--max-events", "300", "--json",
	}
	replays := 0
	var watch *process
	for round, some := range slices.Collect(slices.Chunk(events, len(events)/(kills+1)+1)) {
		b.send(t, some...)
		watch = start(t, rig.Command(args...))
		eventually(t, "an epoch", func() bool { return strings.Contains(watch.log(), `"epoch"`) }, watch)
		if round == kills/2 {
			b.Stop()
			b.Start()
			before := len(watch.log())
			b.send(t, some[len(some)-1])
			eventually(t, "an epoch after the outage", func() bool { return strings.Contains(watch.log()[before:], `"epoch"`) }, watch)
		}
		if replays += strings.Count(watch.log(), `"replayed":true`); round < kills {
			time.Sleep(time.Duration(random.IntN(40_000)) * time.Microsecond)
			if code := watch.end(os.Kill); code != -1 {
				t.Fatalf("exit %d: %s", code, watch.log())
			}
		}
	}
	ends := b.ends(t, "edges")
	eventually(t, "the last epoch", func() bool {
		var status struct {
			Summary struct{ Offsets map[int32]int64 }
		}
		all := b.records(t, "epochs")
		rig.Check(json.Unmarshal(all[len(all)-1].Value, &status))
		return maps.Equal(status.Summary.Offsets, ends)
	}, watch)
	if got := digest(b.folded(t, "cliques")); got != want.digest(t) || replays == 0 {
		t.Errorf("got %s, want %s; %d epochs were replayed", got, want.digest(t), replays)
	}
}
