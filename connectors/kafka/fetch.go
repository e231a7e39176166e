package kafka

import (
	"context"
	"errors"
	"fmt"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/cliqueflow/cliqueflow/formats"
)

var errNoProgress = errors.New("the broker sends nothing from this offset, though the partition goes on; its tiered storage may be slow, or a quota used up")

// partitionReader reads a range of one partition.
//
// It moves past an offset only when the broker has sent a batch that holds it, or
// one that lies beyond it. An empty answer says nothing: a broker also gives one
// when a read from tiered storage is slow or over its quota.
type partitionReader struct {
	topic *Topic
	batchReader
	// epoch is a leader epoch in which the partition reached the end of the range.
	epoch int32
}

// read returns the next committed records, which may be none. It always gets further.
func (r *partitionReader) read(ctx context.Context, limits readLimits) ([]record, error) {
	if !r.hasWholeBatch() {
		if err := r.fetch(ctx, limits.fetched); err != nil {
			return nil, err
		}
	}
	records, err := r.batchReader.read(limits.inflated)
	if err != nil {
		return nil, &formats.InputError{Place: r.topic.place(r.partition, r.next), Err: err}
	}
	return records, nil
}

func (r *partitionReader) fetch(ctx context.Context, bytes int) error {
	return r.topic.retry(ctx, func(ctx context.Context) error {
		p, err := r.fetchOnce(ctx, bytes)
		if errors.Is(err, kafkago.OffsetOutOfRange) {
			return diverged(r.topic.place(r.partition, r.next), "the offset is needed and is gone: retention has removed it, or the topic was made anew")
		}
		if err == nil {
			r.load(p.RecordBatches, p.AbortedTransactions)
		}
		if err == nil && !r.hasWholeBatch() {
			err = errNoProgress
		}
		if errors.Is(err, errNoProgress) {
			return fmt.Errorf("partition %d, offset %d: %w", r.partition, r.next, err)
		}
		return err
	})
}

func (r *partitionReader) fetchOnce(ctx context.Context, bytes int) (*kmsg.FetchResponseTopicPartition, error) {
	t := r.topic
	l, err := t.layout(ctx)
	if err != nil {
		return nil, err
	}
	leader, err := l.leaderOf(r.partition)
	if err != nil {
		return nil, err
	}
	if r.epoch != noEpoch && leader.epoch > r.epoch {
		if err := t.confirmPartition(ctx, l, r.partition, r.to, r.epoch); err != nil {
			return nil, err
		}
	}
	r.epoch = max(r.epoch, leader.epoch)

	answer, err := ask[*kmsg.FetchResponse](ctx, t.wire, leader.broker, r.request(l, bytes))
	if err != nil {
		return nil, err
	}
	if err := errorOf(answer.ErrorCode); err != nil {
		return nil, err
	}
	if answer.Version < firstByID && idText(l.topicID) != "" {
		// The answer was found by the topic's name, so see that it is still the same topic.
		t.forgetLayout()
		if _, err := t.layout(ctx); err != nil {
			return nil, err
		}
	}
	if len(answer.Topics) != 1 || len(answer.Topics[0].Partitions) != 1 { // A quota is used up.
		return nil, errNoProgress
	}
	p := &answer.Topics[0].Partitions[0]
	return p, errorOf(p.ErrorCode)
}

func (r *partitionReader) request(l *layout, bytes int) *kmsg.FetchRequest {
	partition := kmsg.NewFetchRequestTopicPartition()
	partition.Partition = int32(r.partition)
	partition.CurrentLeaderEpoch = r.epoch // Any other leader refuses it.
	partition.FetchOffset = r.next
	partition.PartitionMaxBytes = int32(bytes)

	request := kmsg.NewPtrFetchRequest()
	request.MaxWaitMillis = 500
	request.MinBytes = 1
	request.MaxBytes = int32(bytes)
	request.IsolationLevel = int8(kafkago.ReadCommitted)
	request.SessionEpoch = -1
	request.Topics = []kmsg.FetchRequestTopic{{Topic: r.topic.name, TopicID: l.topicID, Partitions: []kmsg.FetchRequestTopicPartition{partition}}}
	if idText(l.topicID) == "" {
		request.Version = firstByID - 1
	}
	return request
}
