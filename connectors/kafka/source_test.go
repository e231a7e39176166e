package kafka

import (
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/kversion"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// readSpan returns the number of events.
func readSpan(t *testing.T, topic *Topic, span Span) (events int64, err error) {
	_, err = (&Source{Topic: topic}).ReadSpan(t.Context(), span, new(formats.Report), func(batch arrow.Record) error {
		events += batch.NumRows()
		return nil
	})
	return events, err
}

func whole(t *testing.T, topic *Topic) Span {
	return testkit.Must(topic.after(t.Context(), Position{}))
}

func wantDiverged(t *testing.T, err error, words string) {
	t.Helper()
	if !errors.Is(err, ErrDiverged) || !errors.As(err, new(*formats.InputError)) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want a divergence that says %q", err, words)
	}
}

// A broker that is slow to read from tiered storage answers with no records and no error.
func TestAnEmptyFetchIsNoEndOfThePartition(t *testing.T) {
	t.Parallel()
	b := testkit.NewBroker(t)
	b.Send("edges", 0, "1 2", "2 3")
	var empties atomic.Int64
	b.ControlKey(int16(kmsg.Fetch), func(request kmsg.Request) (kmsg.Response, error, bool) {
		b.KeepControl()
		asked := request.(*kmsg.FetchRequest)
		return &kmsg.FetchResponse{Version: asked.Version, Topics: []kmsg.FetchResponseTopic{{
			TopicID: asked.Topics[0].TopicID, Partitions: []kmsg.FetchResponseTopicPartition{{HighWatermark: 2, LastStableOffset: 2}},
		}}}, nil, empties.Add(-1) >= 0
	})
	empties.Store(4)
	topic := open(t, b, "edges")
	if events, err := readSpan(t, topic, whole(t, topic)); events != 2 || err != nil {
		t.Errorf("after four empty answers: %d events, %v", events, err)
	}

	empties.Store(1000)
	topic.options.Timeout = 500 * time.Millisecond
	if _, err := readSpan(t, topic, whole(t, topic)); err == nil || Lasting(err) || !strings.Contains(err.Error(), "partition 0, offset 0: the broker sends nothing") {
		t.Errorf("with nothing but empty answers: %v", err)
	}
}

func TestATopicThatIsMadeAnewIsNoticed(t *testing.T) {
	t.Parallel()
	// Kafka 3.0 has topic ids, and fetches by name.
	for _, options := range [][]kfake.Opt{nil, {kfake.MaxVersions(kversion.V3_0_0())}} {
		b := testkit.NewBroker(t, options...)
		b.Send("edges", 0, "1 2", "2 3")
		topic := open(t, b, "edges")
		span := whole(t, topic)
		leader := b.LeaderFor("edges", 0)
		b.Remake("edges", nil)
		for b.LeaderFor("edges", 0) != leader { // Another leader would give it away.
			b.Remake("edges", nil)
		}
		b.Send("edges", 0, "5 6", "6 7", "7 8")
		events, err := readSpan(t, topic, span)
		if wantDiverged(t, err, "made anew"); events > 0 {
			t.Errorf("%d events of the new topic were read", events)
		}
		_, err = open(t, b, "edges").after(t.Context(), span.End())
		wantDiverged(t, err, "made anew")
	}
}

func TestAPartitionThatIsCutBackIsNoticed(t *testing.T) {
	t.Parallel()
	b := testkit.NewBroker(t)
	b.Send("edges", 0, "1 2", "2 3")
	topic := open(t, b, "edges")
	first := whole(t, topic)

	b.ChangeLeader("edges", 0)
	b.Send("edges", 0, "3 4")
	second := testkit.Must(topic.after(t.Context(), first.End()))
	if events, err := readSpan(t, topic, first); events != 2 || err != nil || second.Size() != 1 {
		t.Fatalf("after a clean change of leader: %d events, %v; then %d offsets", events, err, second.Size())
	}

	b.CutBack("edges", 0, 2)
	_, err := readSpan(t, topic, second)
	wantDiverged(t, err, "cut it back to offset 2")
	_, err = topic.after(t.Context(), second.End())
	wantDiverged(t, err, "partition 0, offset 3")
	if _, err := topic.after(t.Context(), first.End()); err != nil {
		t.Errorf("a position before the cut: %v", err)
	}
}

func TestABrokerWithoutTopicIDsIsServed(t *testing.T) {
	t.Parallel()
	b := testkit.NewBroker(t, kfake.MaxVersions(kversion.V2_1_0()))
	topic := open(t, b, "edges")
	testkit.Check(topic.Send(t.Context(), nil, []byte("1 2")))
	if events, err := readSpan(t, topic, whole(t, topic)); events != 1 || err != nil {
		t.Error(events, err)
	}
}

func compactedTopic(t *testing.T, tombstoneLife string) (*testkit.Broker, *Topic) {
	b := testkit.NewBroker(t)
	b.Remake("edges", map[string]string{"cleanup.policy": "compact", "delete.retention.ms": tombstoneLife})
	for _, edge := range []string{"0,1", "1,2", "2,3", "1,2", "3,4"} {
		b.Put("edges", 0, edge, edge)
	}
	return b, open(t, b, "edges")
}

func TestTombstonesThatMayBeGoneAreNoticed(t *testing.T) {
	t.Parallel()
	b, topic := compactedTopic(t, "3600000")
	readAfter := func(caughtUpAt time.Time) error {
		span := whole(t, topic)
		span.CaughtUpAt = &caughtUpAt
		_, err := readSpan(t, topic, span)
		return err
	}
	recently, longAgo := time.Now().Add(-time.Minute), time.Now().Add(-2*time.Hour)
	if err := readAfter(longAgo); err != nil {
		t.Errorf("with every offset in place: %v", err)
	}
	b.Compact()
	if err := readAfter(recently); err != nil {
		t.Errorf("within delete.retention.ms: %v", err)
	}
	wantDiverged(t, readAfter(longAgo), "delete.retention.ms is 1h")
	wantDiverged(t, readAfter(time.Time{}), "not known when")
	b.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.DescribeConfigs}, Err: kerr.TopicAuthorizationFailed, Count: -1})
	wantDiverged(t, readAfter(recently), "DescribeConfigs")
}

func TestAFirstReadNoticesCompactionUnderIt(t *testing.T) {
	t.Parallel()
	b, topic := compactedTopic(t, "0")
	b.Compact()
	if events, err := readSpan(t, topic, whole(t, topic)); events != 4 || err != nil {
		t.Errorf("a topic at rest gave %d events, %v", events, err)
	}
	_, err := (&Source{Topic: topic}).ReadSpan(t.Context(), whole(t, topic), new(formats.Report), func(arrow.Record) error {
		b.Put("edges", 0, "2,3", "")
		b.Put("edges", 0, "8,9", "8,9")
		b.Compact()
		return nil
	})
	if err == nil || !strings.Contains(err.Error(), "while the topic was read") {
		t.Error(err)
	}
}

func TestOffsetsBehindAnOpenTransactionAreShown(t *testing.T) {
	t.Parallel()
	b := testkit.NewBroker(t)
	b.Send("edges", 0, "1 2")
	producer := b.Connect(kgo.TransactionalID("p"), kgo.RecordPartitioner(kgo.ManualPartitioner()))
	testkit.Check(producer.BeginTransaction())
	testkit.Check(producer.ProduceSync(t.Context(), &kgo.Record{Topic: "edges", Value: []byte("2 3")}).FirstErr())
	b.Send("edges", 0, "3 4", "4 5")
	source, report := Source{Topic: open(t, b, "edges")}, new(formats.Report)
	testkit.Check(source.Read(t.Context(), report, func(arrow.Record) error { return nil }))
	if want := "partition 0, offset 1: a transaction is open, so the 3 offsets"; !strings.Contains(fmt.Sprint(report.Warnings), want) {
		t.Error(report.Warnings)
	}
}

func TestAnIdleLookAsksEachBrokerOnce(t *testing.T) {
	t.Parallel()
	const looks, brokers = 5, 2
	b := testkit.NewBroker(t)
	b.Grow("edges", 200)
	topic := open(t, b, "edges")
	end := whole(t, topic).End()
	var requests atomic.Int64
	b.ControlKey(int16(kmsg.ListOffsets), func(kmsg.Request) (kmsg.Response, error, bool) {
		requests.Add(1)
		return nil, nil, false
	})
	for range looks {
		testkit.Must(topic.after(t.Context(), end))
	}
	if len(end.Offsets) != 200 || requests.Load() != looks*brokers {
		t.Errorf("%d looks at %d partitions took %d requests", looks, len(end.Offsets), requests.Load())
	}
}
