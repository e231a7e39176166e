package kafka

// This file writes messages. Each batch has a producer id and sequence numbers, so a
// broker drops a request that timed out and arrives after its retry.

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
	"golang.org/x/sync/errgroup"

	"github.com/cliqueflow/cliqueflow/formats"
)

// ErrTooLarge is wrapped by the error about a message that a topic will not take for its size.
var ErrTooLarge = errors.New("too large")

// Producer is the name under which a Topic writes. Once a partition has a batch of
// some epoch, it refuses those with the same id and an earlier one.
type Producer struct {
	// Scope names the cluster and the topic that it is for.
	Scope string `json:"scope"`
	// ID is -1 if the brokers give none.
	ID    int64 `json:"id"`
	Epoch int16 `json:"epoch"`
}

// producer is a Topic's state as a writer.
type producer struct {
	mu sync.Mutex
	// name is nil until the first write.
	name *Producer
	// spread is the number of partitions that keys are placed among. It never changes
	// after the first write, so that the messages of a key stay together.
	spread int
	queues map[int]*queue
}

// queue lets one batch at a time go to a partition.
type queue struct {
	mu        sync.Mutex
	partition int
	// sequence is that of the next batch.
	sequence int32
	// unanswered is a batch that was given up, and may yet arrive. It is sent again
	// before any other, which the broker would otherwise take for its repeat.
	unanswered []kafkago.Message
	// acknowledged is the offset after the last batch.
	acknowledged int64
}

func (t *Topic) scope() string { return t.opened.clusterID + "/" + idText(t.opened.topicID) }

func (t *Topic) newProducer(ctx context.Context) (Producer, error) {
	name := Producer{Scope: t.scope(), ID: -1, Epoch: -1}
	err := t.retry(ctx, func(ctx context.Context) error {
		request := kmsg.NewPtrInitProducerIDRequest()
		request.TransactionTimeoutMillis = math.MaxInt32 // It has no transactions.
		answer, err := ask[*kmsg.InitProducerIDResponse](ctx, t.wire, anyBroker, request)
		if err == nil {
			err = errorOf(answer.ErrorCode)
		}
		if err == nil {
			name.ID, name.Epoch = answer.ProducerID, answer.ProducerEpoch
		}
		return err
	})
	if errors.Is(err, kafkago.ClusterAuthorizationFailed) || errors.Is(err, kafkago.UnsupportedVersion) {
		t.options.Warn(t.location + ": the brokers give no producer id, so a write that timed out could land after a later one; " +
			"before Kafka 2.8 that takes the permission IdempotentWrite")
		return name, nil
	}
	return name, err
}

// route returns the producer's name, and the queue that each message belongs in. That
// is where Java's producer would put it.
func (t *Topic) route(ctx context.Context, messages []kafkago.Message) (Producer, map[*queue][]kafkago.Message, error) {
	p := &t.producer
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.name == nil {
		name, err := t.newProducer(ctx)
		if err != nil {
			return name, nil, err
		}
		p.name = &name
	}
	routed := map[*queue][]kafkago.Message{}
	partitions := t.spreadPartitions()
	for _, m := range messages {
		partition := m.Partition
		if partition == byKey {
			partition = partitionOf(m.Key, partitions)
		}
		q := p.queues[partition]
		if q == nil {
			q = &queue{partition: partition}
			p.queues[partition] = q
		}
		routed[q] = append(routed[q], m)
	}
	return *p.name, routed, nil
}

// byKey is the Partition of a message whose key decides where it goes.
const byKey = -1

// spreadPartitions lists those that keys are placed among.
func (t *Topic) spreadPartitions() []int {
	partitions := make([]int, t.producer.spread)
	for i := range partitions {
		partitions[i] = i
	}
	return partitions
}

func partitionOf(key []byte, partitions []int) int {
	return kafkago.Murmur2Balancer{Consistent: true}.Balance(kafkago.Message{Key: key}, partitions...)
}

// produce returns once all in-sync replicas have the messages. Those of one
// partition keep their order.
func (t *Topic) produce(ctx context.Context, messages []kafkago.Message) error {
	const requestsAtOnce = 16
	if len(messages) == 0 {
		return nil
	}
	name, routed, err := t.route(ctx, messages)
	if err != nil {
		return err
	}
	all, ctx := errgroup.WithContext(ctx)
	all.SetLimit(requestsAtOnce)
	for q, own := range routed {
		all.Go(func() error {
			q.mu.Lock()
			defer q.mu.Unlock()
			if q.unanswered != nil {
				if err := t.produceTo(ctx, name, q, q.unanswered); err != nil {
					return err
				}
			}
			return t.produceTo(ctx, name, q, own)
		})
	}
	return all.Wait()
}

// produceTo halves a batch until the broker takes it.
func (t *Topic) produceTo(ctx context.Context, name Producer, q *queue, messages []kafkago.Message) error {
	q.unanswered = messages
	err := t.retry(ctx, func(ctx context.Context) error {
		err := t.produceOnce(ctx, name, q, messages)
		if errors.Is(err, kafkago.UnknownProducerId) && q.sequence != 0 {
			q.sequence = 0 // The broker has forgotten an idle producer, and wants it to begin again.
			return t.produceOnce(ctx, name, q, messages)
		}
		return err
	})
	isTooLarge := errors.Is(err, kafkago.MessageSizeTooLarge) || errors.Is(err, kafkago.RecordListTooLarge)
	if err == nil || isTooLarge || errors.Is(err, kafkago.InvalidRecord) {
		q.unanswered = nil
	}
	switch half := len(messages) / 2; {
	case errors.Is(err, kafkago.OutOfOrderSequenceNumber):
		// Another try of the job may well succeed, so this is no InputError.
		return fmt.Errorf("%s: partition %d: %w", t.location, q.partition, divergence("the brokers have lost messages that they had acknowledged"))
	case errors.Is(err, kafkago.InvalidProducerEpoch):
		return fmt.Errorf("a later process has taken over the writing: %w", err)
	case !isTooLarge:
		return err
	case half == 0:
		size := len(messages[0].Key) + len(messages[0].Value)
		return &formats.InputError{Place: t.location, Err: fmt.Errorf("a message of %d bytes is %w; raise the topic's max.message.bytes", size, ErrTooLarge)}
	default:
		if err := t.produceTo(ctx, name, q, messages[:half]); err != nil {
			return err
		}
		return t.produceTo(ctx, name, q, messages[half:])
	}
}

func (t *Topic) produceOnce(ctx context.Context, name Producer, q *queue, messages []kafkago.Message) error {
	l, err := t.layout(ctx)
	if err != nil {
		return err
	}
	leader, err := l.leaderOf(q.partition)
	if err != nil {
		return err
	}
	request := kmsg.NewPtrProduceRequest()
	request.Acks = int16(kafkago.RequireAll)
	request.TimeoutMillis = int32(t.wire.timeout.Milliseconds() * 5 / 6)
	request.Topics = []kmsg.ProduceRequestTopic{{Topic: t.name, TopicID: l.topicID, Partitions: []kmsg.ProduceRequestTopicPartition{{
		Partition: int32(q.partition), Records: encodeBatch(messages, name, q.sequence, time.Now()),
	}}}}
	if idText(l.topicID) == "" {
		request.Version = firstByID - 1
	}
	answer, err := ask[*kmsg.ProduceResponse](ctx, t.wire, leader.broker, request)
	if err != nil {
		return err
	}
	if len(answer.Topics) != 1 || len(answer.Topics[0].Partitions) != 1 {
		return kafkago.Unknown
	}
	p := answer.Topics[0].Partitions[0]
	switch err := errorOf(p.ErrorCode); {
	case err == nil:
		q.acknowledged = max(q.acknowledged, p.BaseOffset+int64(len(messages)))
	case errors.Is(err, kafkago.DuplicateSequenceNumber): // An earlier try has arrived.
	case p.ErrorMessage != nil && *p.ErrorMessage != "":
		return fmt.Errorf("%w (%s)", err, *p.ErrorMessage)
	default:
		return err
	}
	q.sequence = int32((int64(q.sequence) + int64(len(messages))) & math.MaxInt32) // It wraps round to 0.
	return nil
}

// acknowledged returns the offsets that the partitions have reached, as far as the answers tell.
func (p *producer) acknowledged() offsets {
	p.mu.Lock()
	defer p.mu.Unlock()
	reached := offsets{}
	for partition, q := range p.queues {
		q.mu.Lock()
		reached[partition] = q.acknowledged
		q.mu.Unlock()
	}
	return reached
}

// Send writes one message.
func (t *Topic) Send(ctx context.Context, key, value []byte) error {
	return t.produce(ctx, []kafkago.Message{{Partition: byKey, Key: key, Value: value}})
}
