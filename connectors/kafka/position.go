package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/retry"
)

// ErrDiverged is wrapped by the errors which say that a topic no longer goes on from
// what was read or written: it was made anew, or has lost messages that count.
var ErrDiverged = errors.New("the topic has diverged")

// divergence is ErrDiverged in other words.
type divergence string

func (d divergence) Error() string        { return string(d) }
func (d divergence) Is(target error) bool { return target == ErrDiverged }

func diverged(place, format string, args ...any) error {
	return &formats.InputError{Place: place, Err: divergence(fmt.Sprintf(format, args...))}
}

func (t *Topic) place(partition int, offset int64) string {
	return fmt.Sprintf("%s: partition %d, offset %d", t.location, partition, offset)
}

// offsets gives an offset for each partition.
type offsets = map[int]int64

// Position is a place in each partition of a topic. Offsets alone cannot say in
// which log: a topic that is made anew, or cut back, uses them again.
type Position struct {
	// Offsets is 0 for a partition that it lacks.
	Offsets map[int]int64 `json:"offsets"`
	// TopicID is empty if it is not known.
	TopicID string `json:"topic_id,omitempty"`
	// LeaderEpochs gives, where that is known, a leader epoch in which the partition
	// reached as far as its offset.
	LeaderEpochs map[int]int32 `json:"leader_epochs,omitempty"`
}

func (p Position) epochOf(partition int) int32 {
	if epoch, isKnown := p.LeaderEpochs[partition]; isKnown {
		return epoch
	}
	return noEpoch
}

// bound is an offset of a partition that a broker can be asked for.
type bound struct {
	timestamp int64
	isolation kafkago.IsolationLevel
}

var (
	logStart = bound{kafkago.FirstOffset, kafkago.ReadUncommitted}
	// logEnd is the high watermark, and committedEnd the last stable offset. They
	// differ while a transaction is open.
	logEnd       = bound{kafkago.LastOffset, kafkago.ReadUncommitted}
	committedEnd = bound{kafkago.LastOffset, kafkago.ReadCommitted}
)

// list returns a bound of all partitions. It sends each leader one request.
func (t *Topic) list(ctx context.Context, which bound) (Position, error) {
	found := Position{Offsets: offsets{}, LeaderEpochs: map[int]int32{}} // A retry asks only for the rest.
	err := t.retry(ctx, func(ctx context.Context) error {
		l, err := t.layout(ctx)
		if err != nil {
			return err
		}
		found.TopicID = idText(l.topicID)
		byBroker := map[int32][]int{}
		for partition := range l.leaders {
			if _, isKnown := found.Offsets[partition]; isKnown {
				continue
			}
			if leader, leaderErr := l.leaderOf(partition); leaderErr == nil {
				byBroker[leader.broker] = append(byBroker[leader.broker], partition)
			} else {
				err = leaderErr
			}
		}
		var mu sync.Mutex
		var asking sync.WaitGroup
		for broker, partitions := range byBroker {
			asking.Go(func() {
				some, brokerErr := t.listAt(ctx, l, broker, partitions, which)
				mu.Lock()
				defer mu.Unlock()
				maps.Copy(found.Offsets, some.Offsets)
				maps.Copy(found.LeaderEpochs, some.LeaderEpochs)
				err = cmp.Or(err, brokerErr)
			})
		}
		asking.Wait()
		if err == nil && len(found.Offsets) < len(l.leaders) {
			return kafkago.OffsetNotAvailable
		}
		return err
	})
	return found, err
}

// listAt returns what it has found even with an error.
func (t *Topic) listAt(ctx context.Context, l *layout, broker int32, partitions []int, which bound) (Position, error) {
	const firstWithEpochs = 4
	asked := kmsg.ListOffsetsRequestTopic{Topic: t.name}
	for _, partition := range partitions {
		// A leader refuses any epoch but its own. So an answer holds for this one.
		asked.Partitions = append(asked.Partitions, kmsg.ListOffsetsRequestTopicPartition{
			Partition: int32(partition), CurrentLeaderEpoch: l.leaders[partition].epoch, Timestamp: which.timestamp,
		})
	}
	request := kmsg.NewPtrListOffsetsRequest()
	request.IsolationLevel = int8(which.isolation)
	request.Topics = []kmsg.ListOffsetsRequestTopic{asked}
	answer, err := ask[*kmsg.ListOffsetsResponse](ctx, t.wire, broker, request)
	if err != nil || len(answer.Topics) != 1 {
		return Position{}, err
	}
	found := Position{Offsets: offsets{}, LeaderEpochs: map[int]int32{}}
	for _, p := range answer.Topics[0].Partitions {
		partition := int(p.Partition)
		err = cmp.Or(err, errorOf(p.ErrorCode))
		if p.ErrorCode != 0 || p.Offset < 0 || partition < 0 || partition >= len(l.leaders) {
			continue
		}
		found.Offsets[partition] = p.Offset
		if epoch := l.leaders[partition].epoch; epoch != noEpoch && answer.Version >= firstWithEpochs {
			found.LeaderEpochs[partition] = epoch
		}
	}
	return found, err
}

// endAfter returns the end of the topic. It fails unless the topic goes on from an
// earlier position.
func (t *Topic) endAfter(ctx context.Context, earlier Position) (end Position, err error) {
	// A leader that has just taken over may report an earlier end for a few seconds.
	policy := retry.Policy{FirstPause: 100 * time.Millisecond, LongestPause: 2 * time.Second, Attempts: 8}
	err = policy.Do(ctx, func() (err error) {
		if end, err = t.list(ctx, logEnd); err != nil {
			return retry.Permanent(err) // list has retried by itself.
		}
		if err := t.confirm(ctx, earlier, end); err != nil {
			return retry.Permanent(err)
		}
		for partition, offset := range earlier.Offsets {
			hasGoneBack := end.epochOf(partition) != noEpoch && end.epochOf(partition) < earlier.epochOf(partition)
			if end.Offsets[partition] < offset || hasGoneBack && offset > 0 {
				t.forgetLayout()
				return diverged(t.place(partition, offset), "the partition had reached this offset, and is now in an earlier state: the topic was made anew, or lost data")
			}
		}
		return nil
	})
	return end, err
}

// confirm fails if the topic was made anew between two positions, or if a new
// leader has cut a partition back to before the earlier one.
func (t *Topic) confirm(ctx context.Context, earlier, later Position) error {
	if err := t.checkID(earlier.TopicID, later.TopicID); err != nil {
		return err
	}
	for _, partition := range slices.Sorted(maps.Keys(earlier.LeaderEpochs)) {
		offset, epoch := earlier.Offsets[partition], earlier.epochOf(partition)
		if offset == 0 || later.epochOf(partition) <= epoch {
			continue
		}
		err := t.retry(ctx, func(ctx context.Context) error {
			l, err := t.layout(ctx)
			if err != nil {
				return err
			}
			return t.confirmPartition(ctx, l, partition, offset, epoch)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// confirmPartition asks the leader where an earlier leader epoch ends in its log
// (KIP-320). If that is before an offset which the epoch had reached, the log was cut.
func (t *Topic) confirmPartition(ctx context.Context, l *layout, partition int, offset int64, epoch int32) error {
	leader, err := l.leaderOf(partition)
	if err != nil {
		return err
	}
	request := kmsg.NewPtrOffsetForLeaderEpochRequest()
	request.ReplicaID = -1
	request.Topics = []kmsg.OffsetForLeaderEpochRequestTopic{{Topic: t.name, Partitions: []kmsg.OffsetForLeaderEpochRequestTopicPartition{{
		Partition: int32(partition), CurrentLeaderEpoch: leader.epoch, LeaderEpoch: epoch,
	}}}}
	answer, err := ask[*kmsg.OffsetForLeaderEpochResponse](ctx, t.wire, leader.broker, request)
	if err != nil {
		return err
	}
	if len(answer.Topics) != 1 || len(answer.Topics[0].Partitions) != 1 {
		return kafkago.OffsetNotAvailable
	}
	p := answer.Topics[0].Partitions[0]
	if err := errorOf(p.ErrorCode); err != nil {
		return err
	}
	// A negative end says that the log has no later epoch, and so nothing in place of what it had.
	if p.EndOffset >= 0 && p.EndOffset < offset {
		return diverged(t.place(partition, offset), "the partition had reached this offset in leader epoch %d, and a later leader has cut it back to offset %d", epoch, p.EndOffset)
	}
	return nil
}

// Span is some of a topic. A partition that From lacks starts at 0.
type Span struct {
	From, To map[int]int64
	// TopicID and LeaderEpochs, if known, are those of the Position of To.
	TopicID      string
	LeaderEpochs map[int]int32
	// SeenAt is a time at which the topic had nothing committed beyond To.
	SeenAt time.Time
	// TombstoneLife is the topic's delete.retention.ms at about that time, or nil if it is not known.
	TombstoneLife *time.Duration
	// Blocked gives, for each partition that has any, the number of offsets beyond To
	// that wait behind an open transaction.
	Blocked map[int]int64

	// These say how to read it.

	// MostEvents, unless 0, ends it after the message that reaches this number.
	MostEvents int64
	// IsFull, if not nil, is asked after each batch of events, and may end it.
	IsFull func() bool
	// NeedsTimes and TimeColumn set the decoder's fields of those names.
	NeedsTimes bool
	TimeColumn string
	// IntegerIDs makes a message malformed if it has any other id.
	IntegerIDs bool
	// FirstRules sets the read option of that name.
	FirstRules bool
	// History, if not nil, takes the place of the Source's, and is kept current.
	History *formats.History
	// CaughtUpAt, if not nil, is the last time at which the reader had all that was
	// committed. The read then fails if compaction may have removed a tombstone that
	// came since. It is nil for a reader that has read nothing before.
	CaughtUpAt *time.Time
	// LifeWhenCaughtUp is the TombstoneLife of the span that was seen at CaughtUpAt.
	LifeWhenCaughtUp *time.Duration

	// hasAllEdges is the decoder's field of that name.
	hasAllEdges bool
	// memory is that of the Source.
	memory uint64
}

// Size returns the number of offsets.
func (s Span) Size() (size int64) {
	for partition, to := range s.To {
		size += to - s.From[partition]
	}
	return size
}

// End returns the position of To.
func (s Span) End() Position { return Position{s.To, s.TopicID, s.LeaderEpochs} }

// after returns what is committed after a position. For a topic with nothing new,
// it sends each leader one request.
func (t *Topic) after(ctx context.Context, from Position) (Span, error) {
	seenAt := time.Now()
	end, err := t.endAfter(ctx, from)
	if err != nil {
		return Span{}, err
	}
	span := Span{From: from.Offsets, To: end.Offsets, TopicID: end.TopicID, LeaderEpochs: end.LeaderEpochs, SeenAt: seenAt}
	if span.Size() == 0 {
		return span, nil
	}
	// This comes second, so that a message which arrives meanwhile does not count as blocked.
	committed, err := t.list(ctx, committedEnd)
	if err == nil && !maps.Equal(committed.LeaderEpochs, end.LeaderEpochs) {
		err = t.confirm(ctx, from, committed)
	}
	if err != nil {
		return Span{}, err
	}
	span.To, span.LeaderEpochs, span.Blocked = committed.Offsets, committed.LeaderEpochs, offsets{}
	for partition, offset := range committed.Offsets {
		span.To[partition] = max(offset, from.Offsets[partition]) // A new leader's may lag.
		if blocked := end.Offsets[partition] - span.To[partition]; blocked > 0 {
			span.Blocked[partition] = blocked
		}
	}
	return span, nil
}
