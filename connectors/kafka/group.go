package kafka

import (
	"context"
	"errors"
	"fmt"
	"time"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Group says how to serve a topic as a member of a consumer group.
type Group struct {
	ID string
	// SessionTimeout is how soon the group replaces a member that has died. It is
	// 30 seconds by default.
	SessionTimeout time.Duration
	// Handle is called with one message at a time, whose offset is committed
	// when it returns nil. It may take any time. Its context ends if the
	// partition goes to another member, which then gets the message.
	Handle func(ctx context.Context, m formats.Message) error
	// Lag, if not nil, is told how many offsets wait for this member.
	Lag func(int64)
	// Lost, if not nil, is told of messages that retention has removed unread.
	Lost func(error)
}

// Serve runs until the context ends or Handle fails. A new group starts with
// the oldest message.
func (t *Topic) Serve(ctx context.Context, g Group) error {
	if g.ID == "" || g.Handle == nil {
		return fmt.Errorf("%w: a group needs an ID and a Handle", pipeline.ErrOptions)
	}
	if g.Lag == nil {
		g.Lag = func(int64) {}
	}
	if g.Lost == nil {
		g.Lost = func(error) {}
	}
	group, err := kafkago.NewConsumerGroup(kafkago.ConsumerGroupConfig{
		ID: g.ID, Brokers: t.brokers, Topics: []string{t.name}, StartOffset: kafkago.FirstOffset, WatchPartitionChanges: true,
		Dialer:         &kafkago.Dialer{ClientID: clientID, Timeout: 10 * time.Second, TLS: t.transport.TLS, SASLMechanism: t.transport.SASL},
		SessionTimeout: g.SessionTimeout, HeartbeatInterval: min(g.SessionTimeout/6, 3*time.Second), JoinGroupBackoff: time.Second,
	})
	if err != nil {
		return err
	}
	m := &member{Topic: t, Group: g}
	// The job ends before the member leaves, and another takes it on.
	defer group.Close()
	defer m.abandon()
	for {
		generation, err := group.Next(ctx)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case errors.Is(err, kafkago.GroupAuthorizationFailed), errors.Is(err, kafkago.InvalidSessionTimeout),
			errors.Is(err, kafkago.InvalidGroupId), errors.Is(err, kafkago.InconsistentGroupProtocol):
			return fmt.Errorf("joining the group %s: %w", g.ID, err)
		case err != nil:
			t.options.Outage(fmt.Errorf("joining the group %s: %w", g.ID, err))
			continue
		}
		t.options.Outage(nil)
		within, end := context.WithCancel(ctx)
		generation.Start(func(current context.Context) {
			defer end()
			select {
			case <-current.Done():
			case <-within.Done():
			}
		})
		err = m.serve(ctx, within, generation)
		rebalanced := within.Err() != nil
		if end(); err != nil && !rebalanced {
			return err
		}
	}
}

// member runs its job apart from the generations of the group. So it never
// holds up a rebalance, and loses no work if it keeps the partition.
type member struct {
	*Topic
	Group
	job *job
}

type job struct {
	formats.Message
	cancel context.CancelFunc
	done   chan struct{}
	err    error
}

func (m *member) abandon() {
	if m.job != nil {
		m.job.cancel()
		<-m.job.done
		m.job = nil
	}
}

// serve works for one generation. It returns nil to join the group again.
func (m *member) serve(ctx, within context.Context, generation *kafkago.Generation) error {
	position := offsets{}
	for _, assigned := range generation.Assignments[m.name] {
		position[assigned.ID] = assigned.Offset
	}
	if m.job != nil {
		if offset, kept := position[m.job.Partition]; !kept || offset > m.job.Offset {
			m.abandon()
		}
	}
	for {
		if m.job == nil {
			message, err := m.await(within, position)
			if err != nil {
				return err
			}
			own, cancel := context.WithCancel(ctx)
			j := &job{Message: message, cancel: cancel, done: make(chan struct{})}
			m.job = j
			go func() {
				defer close(j.done)
				j.err = m.Handle(own, message)
			}()
		}
		select {
		case <-within.Done():
			return nil
		case <-m.job.done:
		}
		if m.job.err != nil {
			return m.job.err
		}
		position[m.job.Partition] = m.job.Offset + 1
		if err := generation.CommitOffsets(map[string]offsets{m.name: {m.job.Partition: m.job.Offset + 1}}); err != nil {
			m.options.Outage(fmt.Errorf("committing an offset: %w", err))
			return sleep(within, time.Second) // the next generation commits it, unless the partition has moved
		}
		m.abandon()
	}
}

// await returns the oldest message that waits.
func (m *member) await(ctx context.Context, position offsets) (formats.Message, error) {
	for {
		span, err := m.waiting(ctx, position)
		if err != nil {
			return formats.Message{}, err
		}
		m.Lag(span.Size())
		reading, stop := context.WithCancel(ctx)
		merged, err := m.merge(reading, span.From, span.To)
		var messages []formats.Message
		if err == nil {
			messages, err = merged.next(reading, 1)
		}
		if stop(); err != nil {
			return formats.Message{}, err
		} else if len(messages) > 0 {
			return messages[0], nil
		}
		for partition, end := range span.To { // only markers and aborted messages
			position[partition] = end
		}
		if err := sleep(ctx, 200*time.Millisecond); err != nil {
			return formats.Message{}, err
		}
	}
}

func (m *member) waiting(ctx context.Context, position offsets) (Span, error) {
	starts, err := m.bounds(ctx, kafkago.FirstOffset)
	if err != nil {
		return Span{}, err
	}
	ends, err := m.bounds(ctx, kafkago.LastOffset)
	span := Span{From: position, To: offsets{}}
	for partition, offset := range position {
		if offset >= 0 && offset < starts[partition] {
			m.Lost(m.fault(partition, offset, fmt.Errorf("retention has removed the messages up to offset %d unread", starts[partition])))
		}
		position[partition] = max(offset, starts[partition])
		span.To[partition] = max(ends[partition], position[partition])
	}
	return span, err
}
