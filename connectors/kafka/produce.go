package kafka

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	kafkago "github.com/segmentio/kafka-go"
	"golang.org/x/sync/errgroup"

	"github.com/cliqueflow/cliqueflow/formats"
)

// produce returns once all in-sync replicas have the messages. Those of one key
// keep their order, and go where Java's producer would put them.
func (t *Topic) produce(ctx context.Context, messages []kafkago.Message) error {
	if len(messages) == 0 {
		return nil
	}
	var numbers []int
	err := t.retry(ctx, func(ctx context.Context) error {
		count, err := t.partitions(ctx)
		for p := range count {
			numbers = append(numbers, p)
		}
		return err
	})
	if err != nil {
		return err
	}
	byPartition := make([][]kafkago.Message, len(numbers))
	for _, m := range messages {
		p := kafkago.Murmur2Balancer{Consistent: true}.Balance(m, numbers...)
		byPartition[p] = append(byPartition[p], m)
	}
	all, ctx := errgroup.WithContext(ctx)
	all.SetLimit(16)
	for p, own := range byPartition {
		if len(own) > 0 {
			all.Go(func() error { return t.produceTo(ctx, p, own) })
		}
	}
	return all.Wait()
}

// produceTo halves a batch until the broker takes it.
func (t *Topic) produceTo(ctx context.Context, partition int, messages []kafkago.Message) error {
	err := t.retry(ctx, func(ctx context.Context) error {
		records := make([]kafkago.Record, len(messages))
		for i, m := range messages {
			records[i] = kafkago.Record{Key: kafkago.NewBytes(m.Key), Value: kafkago.NewBytes(m.Value), Headers: m.Headers}
		}
		answer, err := t.client.Produce(ctx, &kafkago.ProduceRequest{
			Topic: t.name, Partition: partition, RequiredAcks: kafkago.RequireAll, Compression: kafkago.Snappy, Records: kafkago.NewRecordReader(records...),
		})
		if err != nil {
			return err
		}
		return answer.Error
	})
	switch half := len(messages) / 2; {
	case !errors.Is(err, kafkago.MessageSizeTooLarge) && !errors.Is(err, kafkago.RecordListTooLarge):
		return err
	case half == 0:
		return &formats.InputError{Place: t.location, Err: fmt.Errorf("a message of %d bytes is too large; raise the topic's max.message.bytes", len(messages[0].Value))}
	default:
		if err := t.produceTo(ctx, partition, messages[:half]); err != nil {
			return err
		}
		return t.produceTo(ctx, partition, messages[half:])
	}
}

// Send writes one message.
func (t *Topic) Send(ctx context.Context, key, value []byte) error {
	return t.produce(ctx, []kafkago.Message{{Key: key, Value: value}})
}

// Bury writes malformed messages of another topic as they were, with headers
// that say where they are from and what is wrong.
func (t *Topic) Bury(ctx context.Context, origin *Topic, rejects []formats.Reject) error {
	messages := make([]kafkago.Message, len(rejects))
	for i, r := range rejects {
		messages[i] = kafkago.Message{Key: r.Key, Value: r.Value, Headers: []kafkago.Header{
			{Key: "cliqueflow.topic", Value: []byte(origin.name)},
			{Key: "cliqueflow.partition", Value: []byte(strconv.Itoa(r.Partition))},
			{Key: "cliqueflow.offset", Value: strconv.AppendInt(nil, r.Offset, 10)},
			{Key: "cliqueflow.error", Value: []byte(r.Err.Error())},
		}}
	}
	return t.produce(ctx, messages)
}
