package watch

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/internal/faulty"
	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

const (
	burstSize = 6
	bursts    = 4
)

var errCaughtUp = errors.New("the topic has no more messages")

// burstyTopic has one partition, which grows by a burst of events whenever it is
// asked what is pending. So a restart never finds the boundary that a lost
// attempt drew, unless that was recorded.
type burstyTopic struct {
	fault    *faulty.Fault
	messages []formats.Message
	end      int64
}

func newBurstyTopic() *burstyTopic {
	t, random := &burstyTopic{fault: new(faulty.Fault)}, rand.New(rand.NewPCG(1, 2))
	for offset := range int64(bursts * burstSize) {
		value := fmt.Appendf(nil, `{"src":%d,"dst":%d,"op":"%c"}`, random.IntN(6), random.IntN(6), "cccd"[random.IntN(4)])
		t.messages = append(t.messages, formats.Message{Offset: offset, Value: value})
	}
	return t
}

func (*burstyTopic) Describe(starts, ends map[int]int64) formats.Input {
	return formats.Input{Name: "kafka://broker/edges", Format: "kafka", Starts: starts, Offsets: ends}
}

func (*burstyTopic) WarnOfStarts(*formats.Report, map[int]int64) {}

func (t *burstyTopic) Starts(context.Context) (map[int]int64, error) {
	return nil, t.fault.Call(func() error { return nil })
}

func (t *burstyTopic) After(_ context.Context, position kafka.Position) (kafka.Span, error) {
	from := position.Offsets
	return faulty.Result(t.fault, func() (kafka.Span, error) {
		t.end = min(t.end+burstSize, int64(len(t.messages)))
		if from[0] == t.end {
			return kafka.Span{}, errCaughtUp
		}
		return kafka.Span{From: from, To: map[int]int64{0: t.end}}, nil
	})
}

func (t *burstyTopic) ReadSpan(_ context.Context, span kafka.Span, _ *formats.Report, emit func(arrow.Record) error) (map[int]int64, error) {
	return span.To, t.fault.Call(func() error { return emit(t.decode(span.From[0], span.To[0])) })
}

func (t *burstyTopic) decode(from, to int64) arrow.Record {
	events, _ := testkit.Must(formats.NewDecoder("edges", formats.ReadOptions{}, new(formats.Report))).Decode(t.messages[from:to])
	return events
}

// cliquesAt returns what a batch job finds in the messages before an offset.
func (t *burstyTopic) cliquesAt(ctx context.Context, offset int64) []string {
	found := newCompacted()
	testkit.Must(pipeline.Run(ctx, pipeline.Job{}, batchSource{t.decode(0, offset)}, found))
	return found.cliques()
}

type batchSource struct{ batch arrow.Record }

func (s batchSource) Read(_ context.Context, _ *formats.Report, emit func(arrow.Record) error) error {
	return emit(s.batch)
}

// compacted is an output topic after compaction. As with a real one, what is
// written may stay although it is never committed.
type compacted struct {
	fault *faulty.Fault
	mu    sync.Mutex
	live  map[string]bool
}

func newCompacted() *compacted { return &compacted{fault: new(faulty.Fault), live: map[string]bool{}} }

func (c *compacted) cliques() []string { return slices.Sorted(maps.Keys(c.live)) }

func (*compacted) Open(context.Context, *arrow.Schema) error { return nil }
func (*compacted) Abort()                                    {}
func (c *compacted) Commit(context.Context) error            { return c.fault.Call(func() error { return nil }) }

func (c *compacted) Write(_ context.Context, batch arrow.Record) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.fault.Call(func() error {
		members := batch.Column(batch.Schema().FieldIndices(formats.Members)[0])
		ops := batch.Schema().FieldIndices(formats.Op)
		for row := range members.Len() {
			clique := members.ValueStr(row)
			if keys := batch.Schema().FieldIndices("k"); keys != nil {
				clique = batch.Column(keys[0]).ValueStr(row) + clique
			}
			if ops != nil && batch.Column(ops[0]).ValueStr(row) == formats.OpDelete {
				delete(c.live, clique)
			} else {
				c.live[clique] = true
			}
		}
		return nil
	})
}
