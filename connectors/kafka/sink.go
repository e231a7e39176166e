package kafka

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	kafkago "github.com/segmentio/kafka-go"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/rowkind"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Sink returns a sink for edges or any result, which can be opened any number of
// times. A row's value is its JSON. The key of a clique or a community is its id, and
// a clique that is deleted gets a tombstone. An edge's key is its JSON without direction
// or weight, and that of a vertex its JSON without the figures.
//
// The sink is an [*Output].
func (t *Topic) Sink() pipeline.Sink { return &Output{topic: t} }

// Output is a topic as a pipeline.Sink.
type Output struct {
	topic *Topic
	// end is where the topic was last seen to end.
	end Position
	// partitions, unless 0, is the number that the topic must keep.
	partitions int

	mu      sync.Mutex
	pending []kafkago.Message
	bytes   int
}

// NeedsIDs makes a job give each clique the id that is its record's key.
func (*Output) NeedsIDs() bool { return true }

// PublishesAtOnce keeps the rows of a search that was cut short from replacing those with the same keys.
func (*Output) PublishesAtOnce() bool { return true }

// WritesText lets a count have any length.
func (*Output) WritesText() bool { return true }

func (s *Output) Open(_ context.Context, schema *arrow.Schema) error {
	switch {
	case schema.HasField(formats.Src) || rowkind.IsVertices(schema):
		return nil
	case !schema.HasField(formats.Members):
		return fmt.Errorf("%w: a topic takes a record for each clique or community, and so no long layout", pipeline.ErrOptions)
	case rowkind.IsCommunities(schema):
		return nil
	case !schema.HasField(formats.CliqueID):
		return fmt.Errorf("%w: the key of a clique's record is its clique_id, which these rows lack; Job.IDs adds it", pipeline.ErrOptions)
	default:
		return nil
	}
}

func (s *Output) Write(ctx context.Context, batch arrow.Record) error {
	return s.send(ctx, messagesOf(batch))
}

// send may keep the messages until there are enough for a request.
func (s *Output) send(ctx context.Context, messages []kafkago.Message) error {
	const flushAt = 1 << 20
	bytes := 0
	for i := range messages {
		bytes += len(messages[i].Key) + len(messages[i].Value)
	}
	s.mu.Lock()
	s.pending, s.bytes = append(s.pending, messages...), s.bytes+bytes
	messages = s.take(flushAt)
	s.mu.Unlock()
	return s.topic.produce(ctx, messages)
}

func (s *Output) take(least int) (messages []kafkago.Message) {
	if s.bytes >= least {
		messages, s.pending, s.bytes = s.pending, nil, 0
	}
	return messages
}

// Commit also sees that the topic still has what was written.
func (s *Output) Commit(ctx context.Context) error {
	if err := s.topic.produce(ctx, s.take(0)); err != nil {
		return err
	}
	return s.Check(ctx)
}

func (s *Output) Abort() { s.take(0) }

func messagesOf(batch arrow.Record) (messages []kafkago.Message) {
	var appendKey func(text []byte, row int) []byte
	ids := textColumn(batch, formats.CliqueID)
	if rowkind.IsCommunities(batch.Schema()) {
		ids = textColumn(batch, formats.Community)
	}
	switch {
	case ids != nil:
		appendKey = func(text []byte, row int) []byte { return append(text, ids.Value(row)...) }
	case rowkind.IsVertices(batch.Schema()):
		appendKey = formats.JSONRows(without(batch, formats.Cliques, formats.Largest))
	default:
		appendKey = edgeKeys(without(batch, formats.Weight))
	}
	appendValue, ops := formats.JSONRows(without(batch, formats.Op, formats.Epoch)), textColumn(batch, formats.Op)
	messages = make([]kafkago.Message, batch.NumRows())
	var text []byte
	for row := range messages {
		messages[row].Partition = byKey
		start := len(text)
		text = appendKey(text, row)
		if messages[row].Key, start = text[start:], len(text); ops == nil || ops.Value(row) != formats.OpDelete {
			text = appendValue(text, row)
			messages[row].Value = text[start:]
		}
	}
	return messages
}

// edgeKeys is formats.JSONRows, with the lesser end first.
func edgeKeys(batch arrow.Record) func(text []byte, row int) []byte {
	columns := slices.Clone(batch.Columns())
	columns[0], columns[1] = columns[1], columns[0]
	forward, backward := formats.JSONRows(batch), formats.JSONRows(array.NewRecord(batch.Schema(), columns, batch.NumRows()))
	src, integers := batch.Column(0).(*array.Int64)
	dst, _ := batch.Column(1).(*array.Int64)
	return func(text []byte, row int) []byte {
		if integers && src.Value(row) > dst.Value(row) || !integers && batch.Column(0).ValueStr(row) > batch.Column(1).ValueStr(row) {
			return backward(text, row)
		}
		return forward(text, row)
	}
}

func textColumn(batch arrow.Record, name string) (column *array.String) {
	if at := batch.Schema().FieldIndices(name); len(at) > 0 {
		column, _ = batch.Column(at[0]).(*array.String)
	}
	return column
}

func without(batch arrow.Record, names ...string) arrow.Record {
	var fields []arrow.Field
	var columns []arrow.Array
	for i, field := range batch.Schema().Fields() {
		if !slices.Contains(names, field.Name) {
			fields, columns = append(fields, field), append(columns, batch.Column(i))
		}
	}
	return array.NewRecord(arrow.NewSchema(fields, nil), columns, batch.NumRows())
}
