package kafka

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/cliqueflow/cliqueflow/formats"
)

// member runs its job apart from the generations of the group. So it never
// holds up a rebalance, and loses no work if it keeps the partition.
type member struct {
	*Topic
	Group
	membership membership
	job        *job

	// These are about the partitions of the current generation.
	position Position
	// isNew has those that have no commit, and so lose nothing by starting late.
	isNew map[int]bool
	// spent has the time that went into the message at each position.
	spent map[int]time.Duration
}

type job struct {
	formats.Message
	// epoch is a leader epoch in which the partition had the message.
	epoch int32
	// began lies back by the time that earlier members have spent.
	began  time.Time
	cancel context.CancelFunc
	done   chan struct{}
	err    error
}

// commitNote is the metadata of a committed offset. A reset of the offsets clears it.
type commitNote struct {
	TopicID     string `json:"topic_id,omitempty"`
	LeaderEpoch int32  `json:"leader_epoch"`
	// Seconds have gone into the message at the offset.
	Seconds float64 `json:"seconds,omitempty"`
}

func (m *member) abandon() {
	if m.job != nil {
		m.job.cancel()
		<-m.job.done
		m.job = nil
	}
}

// serve works for one generation, which within lasts for.
func (m *member) serve(ctx, within context.Context, partitions []int) error {
	if err := m.loadCommits(within, partitions); err != nil {
		return groupError{err}
	}
	m.options.Outage(nil)
	if m.job != nil {
		if offset, kept := m.position.Offsets[m.job.Partition]; !kept || offset > m.job.Offset {
			m.abandon()
		}
	}
	for {
		if m.job == nil {
			message, epoch, err := m.await(within)
			if err != nil {
				return m.withAdvice(err)
			}
			m.start(ctx, message, epoch)
		}
		if err := m.finish(within); err != nil {
			return err
		}
	}
}

func (m *member) withAdvice(err error) error {
	if !errors.Is(err, ErrDiverged) {
		return err
	}
	return fmt.Errorf("%w; a restart serves a new topic from its start, and one that was cut back needs the offsets of the group %s reset", err, m.ID)
}

func (m *member) loadCommits(ctx context.Context, partitions []int) error {
	topicID := idText(m.opened.topicID)
	m.position = Position{Offsets: offsets{}, TopicID: topicID, LeaderEpochs: map[int]int32{}}
	m.isNew, m.spent = map[int]bool{}, map[int]time.Duration{}
	for _, partition := range partitions {
		m.position.Offsets[partition], m.isNew[partition] = 0, true
	}
	commits, err := m.membership.committed(ctx, partitions)
	for _, commit := range commits {
		partition, note := int(commit.Partition), commitNote{LeaderEpoch: noEpoch}
		if commit.Metadata != nil {
			_ = json.Unmarshal([]byte(*commit.Metadata), &note) // That of another program tells nothing.
		}
		// Deleting a topic removes its commits, but one may have come just after.
		if !m.isNew[partition] || m.checkID(note.TopicID, topicID) != nil {
			continue
		}
		m.position.Offsets[partition], m.isNew[partition] = commit.Offset, false
		m.spent[partition] = time.Duration(note.Seconds * float64(time.Second))
		if note.LeaderEpoch != noEpoch {
			m.position.LeaderEpochs[partition] = note.LeaderEpoch
		}
	}
	return err
}

func (m *member) start(ctx context.Context, message formats.Message, epoch int32) {
	var spent time.Duration
	if message.Offset == m.position.Offsets[message.Partition] {
		spent = m.spent[message.Partition]
	}
	own, cancel := context.WithCancel(ctx)
	j := &job{Message: message, epoch: epoch, began: time.Now().Add(-spent), cancel: cancel, done: make(chan struct{})}
	m.job = j
	go func() {
		defer close(j.done)
		m.Spent(spent)
		j.err = m.Handle(own, message)
	}()
}

// finish waits for the job and commits it. If the generation ends first, the next
// one goes on with it, unless the partition has moved.
func (m *member) finish(ctx context.Context) error {
	j := m.job
	// Now and then it commits the time that is spent, so that a crash does not set that back.
	for pause := time.Second; ; pause = min(2*pause, 10*time.Second) {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
			if err := m.commit(ctx, j.Offset, time.Since(j.began)); err != nil {
				return err
			}
		case <-j.done:
			if j.err != nil {
				return j.err
			}
			if err := m.commit(ctx, j.Offset+1, 0); err != nil {
				return err
			}
			m.abandon()
			return nil
		}
	}
}

// commit is for the partition of the job.
func (m *member) commit(ctx context.Context, offset int64, spent time.Duration) error {
	partition := m.job.Partition
	note, err := json.Marshal(commitNote{m.position.TopicID, m.job.epoch, spent.Round(time.Millisecond).Seconds()})
	if err != nil {
		return err
	}
	if err := m.membership.commit(ctx, partition, offset, string(note)); err != nil {
		return groupError{fmt.Errorf("committing an offset: %w", err)}
	}
	m.moveTo(partition, offset, m.job.epoch)
	m.isNew[partition], m.spent[partition] = false, spent
	return nil
}

func (m *member) moveTo(partition int, offset int64, epoch int32) {
	if offset != m.position.Offsets[partition] {
		delete(m.spent, partition)
	}
	m.position.Offsets[partition] = offset
	if epoch != noEpoch {
		m.position.LeaderEpochs[partition] = epoch
	}
}

// await returns the oldest message that waits, and a leader epoch in which it was there.
func (m *member) await(ctx context.Context) (formats.Message, int32, error) {
	for {
		span, err := m.waiting(ctx)
		if err != nil {
			return formats.Message{}, noEpoch, err
		}
		m.Lag(span.Size())
		m.Blocked(span.To, span.Blocked)
		reading, stop := context.WithCancel(ctx)
		merged, err := m.merge(reading, span)
		var messages []formats.Message
		if err == nil {
			messages, err = merged.next(reading, 1)
		}
		stop()
		if err != nil {
			return formats.Message{}, noEpoch, err
		}
		if len(messages) > 0 {
			return messages[0], span.End().epochOf(messages[0].Partition), nil
		}
		for partition, end := range span.To { // It had only markers and aborted messages, if any.
			m.moveTo(partition, end, span.End().epochOf(partition))
		}
		if err := sleep(ctx, 200*time.Millisecond); err != nil {
			return formats.Message{}, noEpoch, err
		}
	}
}

// waiting returns what is committed and unread on the member's partitions.
func (m *member) waiting(ctx context.Context) (Span, error) {
	span, err := m.after(ctx, m.position)
	if err != nil {
		return span, err
	}
	isOthers := func(partition int, _ int64) bool {
		_, isOwn := m.position.Offsets[partition]
		return !isOwn
	}
	maps.DeleteFunc(span.To, isOthers)
	maps.DeleteFunc(span.Blocked, isOthers)
	if span.Size() == 0 {
		return span, nil
	}
	start, err := m.list(ctx, logStart)
	if err != nil {
		return span, err
	}
	for partition, offset := range m.position.Offsets {
		first := min(start.Offsets[partition], span.To[partition])
		if offset >= first {
			continue
		}
		if !m.isNew[partition] {
			m.Lost(&formats.InputError{Place: m.place(partition, offset), Err: fmt.Errorf("retention has removed the messages up to offset %d unread", first)})
		}
		m.moveTo(partition, first, span.End().epochOf(partition))
	}
	span.From = m.position.Offsets
	return span, nil
}
