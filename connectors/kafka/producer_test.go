package kafka

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func values(b *testkit.Broker, topic string) (all []string) {
	for _, r := range b.Records(topic) {
		all = append(all, string(r.Value))
	}
	return all
}

// holdBackAWrite makes the next write seem to time out. The function that it returns
// lets that request arrive after all.
func holdBackAWrite(t *testing.T, b *testkit.Broker, topic string, then func()) (arrive func()) {
	held := make(chan *kmsg.ProduceRequest, 1)
	b.ControlKey(int16(kmsg.Produce), func(request kmsg.Request) (kmsg.Response, error, bool) {
		asked := request.(*kmsg.ProduceRequest)
		held <- asked
		then()
		return &kmsg.ProduceResponse{Version: asked.Version, Topics: []kmsg.ProduceResponseTopic{{
			Partitions: []kmsg.ProduceResponseTopicPartition{{ErrorCode: kerr.RequestTimedOut.Code}},
		}}}, nil, true
	})
	return func() {
		request := <-held
		request.Topics[0].Topic = topic
		testkit.Must(b.Connect().Broker(int(b.LeaderFor(topic, request.Topics[0].Partitions[0].Partition))).Request(t.Context(), request))
	}
}

func TestALateRequestCannotUndoALaterOne(t *testing.T) {
	t.Parallel()
	b := testkit.NewBroker(t)
	topic := open(t, b, "status")
	arrive := holdBackAWrite(t, b, "status", func() {})
	testkit.Check(topic.Send(t.Context(), []byte("key"), []byte("insert")))
	testkit.Check(topic.Send(t.Context(), []byte("key"), []byte("delete")))
	arrive()
	if got := values(b, "status"); !slices.Equal(got, []string{"insert", "delete"}) {
		t.Error(got)
	}
}

func TestALateRequestCannotUndoTheNextProcess(t *testing.T) {
	t.Parallel()
	b := testkit.NewBroker(t)
	first, second := open(t, b, "status"), open(t, b, "status")
	name := testkit.Must(first.Sink().(*Output).Succeed(t.Context(), Producer{}))
	ctx, kill := context.WithCancel(t.Context())
	arrive := holdBackAWrite(t, b, "status", kill)
	if err := first.Send(ctx, []byte("key"), []byte("insert")); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	testkit.Must(second.Sink().(*Output).Succeed(t.Context(), name))
	testkit.Check(second.Send(t.Context(), []byte("key"), []byte("delete")))
	arrive()
	if got := values(b, "status"); !slices.Equal(got, []string{"delete"}) {
		t.Error(got)
	}
}

// The broker knows a repeat by its sequence numbers alone.
func TestAWriteIsNotTakenForOneThatWasGivenUp(t *testing.T) {
	t.Parallel()
	b := testkit.NewBroker(t)
	topic := open(t, b, "status")
	ctx, giveUp := context.WithCancel(t.Context())
	arrive := holdBackAWrite(t, b, "status", giveUp)
	if err := topic.Send(ctx, nil, []byte("first")); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	arrive()
	testkit.Check(topic.Send(t.Context(), nil, []byte("second")))
	if got := values(b, "status"); !slices.Equal(got, []string{"first", "second"}) {
		t.Error(got)
	}
}

func TestNoRequestIsSentDuringAThrottle(t *testing.T) {
	t.Parallel()
	const throttle = 300 * time.Millisecond
	b := testkit.NewBroker(t)
	var mu sync.Mutex
	var arrivals []time.Time
	b.ControlKey(int16(kmsg.Produce), func(request kmsg.Request) (kmsg.Response, error, bool) {
		b.KeepControl()
		mu.Lock()
		defer mu.Unlock()
		arrivals = append(arrivals, time.Now())
		return &kmsg.ProduceResponse{
			Version: request.GetVersion(), ThrottleMillis: int32(throttle.Milliseconds()),
			Topics: []kmsg.ProduceResponseTopic{{Partitions: []kmsg.ProduceResponseTopicPartition{{}}}},
		}, nil, true
	})
	topic := open(t, b, "status")
	testkit.Check(topic.Send(t.Context(), nil, []byte("first")))
	testkit.Check(topic.Send(t.Context(), nil, []byte("second")))
	mu.Lock()
	defer mu.Unlock()
	if len(arrivals) != 2 || arrivals[1].Sub(arrivals[0]) < throttle {
		t.Error(arrivals)
	}
}

func TestBrokersThatGiveNoProducerIDAreWrittenToWithAWarning(t *testing.T) {
	t.Parallel()
	b := testkit.NewBroker(t)
	b.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.InitProducerID}, Err: kerr.ClusterAuthorizationFailed, Count: -1})
	topic, warning := open(t, b, "status"), ""
	topic.options.Warn = func(text string) { warning = text }
	testkit.Check(topic.Send(t.Context(), nil, []byte("value")))
	if b.Size("status") != 1 || !strings.Contains(warning, "IdempotentWrite") {
		t.Error(b.Size("status"), warning)
	}
}

func TestADeadLetterIsCutToFit(t *testing.T) {
	t.Parallel()
	b := testkit.NewBroker(t)
	b.Remake("dead", map[string]string{"max.message.bytes": "3000"})
	noise := make([]byte, 20_000)
	testkit.Must(rand.NewChaCha8([32]byte{}).Read(noise))
	rejects := []formats.Reject{
		{Message: formats.Message{Offset: 0, Value: []byte("small")}},
		{Message: formats.Message{Offset: 1, Key: []byte("key"), Value: noise}},
		{Message: formats.Message{Offset: 2, Value: noise[:2000]}},
		{Message: formats.Message{Offset: 3, Key: noise}},
	}
	for i := range rejects {
		rejects[i].Err = errors.New("malformed")
	}
	dead, edges := open(t, b, "dead"), open(t, b, "edges")
	testkit.Check(dead.Bury(t.Context(), edges, rejects))
	letters := b.Records("dead")
	if len(letters) != len(rejects) {
		t.Fatalf("%d letters", len(letters))
	}
	for i, letter := range letters {
		was, last := rejects[i], letter.Headers[len(letter.Headers)-1]
		isCut := len(letter.Key)+len(letter.Value) < len(was.Key)+len(was.Value)
		isStart := bytes.HasPrefix(was.Key, letter.Key) && bytes.HasPrefix(was.Value, letter.Value) && (was.Value == nil) == (letter.Value == nil)
		if !isStart || isCut != (i%2 == 1) || isCut != (last.Key == "cliqueflow.truncated") {
			t.Errorf("letter %d has %d and %d bytes, and the last header %s", i, len(letter.Key), len(letter.Value), last.Key)
		}
	}

	b.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Produce}, Err: kerr.TopicAuthorizationFailed, Count: -1})
	if err := dead.Bury(t.Context(), edges, rejects[2:]); err == nil || !strings.Contains(err.Error(), "edges: partition 0, offset 2") {
		t.Error(err)
	}
}
