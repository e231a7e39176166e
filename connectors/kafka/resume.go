package kafka

// This file lets one process after another keep a topic of cliques current.

import (
	"context"
	"math"
	"strings"
)

// Ledger is what a writer must remember of its output topic.
type Ledger struct {
	// Position is where the topic ended. It has an offset for each partition.
	Position
	// Spread is the number of partitions that keys are placed among.
	Spread int `json:"spread"`
}

// Resume makes the output go on from a ledger, which is zero if there is none. It
// fails with [ErrDiverged] if the topic was made anew, has lost messages, or has
// gained partitions. So do Check and Commit from then on.
func (s *Output) Resume(ctx context.Context, last Ledger) error {
	s.keepSpread(last)
	s.end, s.partitions = last.Position, len(last.Offsets)
	if err := s.Check(ctx); err != nil {
		return err
	}
	s.partitions = len(s.end.Offsets)
	policy, err := s.topic.setting(ctx, "cleanup.policy")
	if strings.Contains(policy, "delete") {
		s.topic.options.Warn(s.topic.location + " has cleanup.policy=" + policy + ", so retention will remove cliques that are still maximal; set it to compact")
	}
	return err
}

// Adopt is Resume for a topic that is taken as it now is, and then mended.
func (s *Output) Adopt(ctx context.Context, last Ledger) error {
	s.keepSpread(last)
	return s.Resume(ctx, Ledger{})
}

// keepSpread leaves each key in its partition, even if the topic has gained some. A
// key that moved would have a tombstone in one partition and a record in another,
// and a reader could meet those in either order.
func (s *Output) keepSpread(last Ledger) {
	t := s.topic
	isSameTopic := t.checkID(last.TopicID, idText(t.opened.topicID)) == nil
	if isSameTopic && last.Spread > 0 && last.Spread <= len(t.opened.leaders) {
		t.producer.spread = last.Spread
	}
}

// Check sees that the topic still has what it has acknowledged.
func (s *Output) Check(ctx context.Context) error {
	t := s.topic
	end, err := t.endAfter(ctx, s.end)
	if err != nil {
		return err
	}
	for partition, offset := range t.producer.acknowledged() {
		if end.Offsets[partition] < offset {
			if end, err = t.endAfter(ctx, Position{Offsets: t.producer.acknowledged()}); err != nil {
				return err
			}
		}
	}
	if s.partitions > 0 && len(end.Offsets) != s.partitions {
		return diverged(t.location, "the topic had %d partitions and has %d, so a key no longer tells where its clique is", s.partitions, len(end.Offsets))
	}
	s.end = end
	return nil
}

// Ledger returns the state of the output at the last Resume, Check or Commit.
func (s *Output) Ledger() Ledger { return Ledger{s.end, s.topic.producer.spread} }

// Succeed makes the output write as the successor of an earlier process, whose name is
// zero if there was none. A partition then refuses that one's late requests, from the
// first write on. The new name must be durable before anything is written.
func (s *Output) Succeed(ctx context.Context, last Producer) (next Producer, err error) {
	t := s.topic
	if last.Scope == t.scope() && last.ID >= 0 && last.Epoch < math.MaxInt16-1 {
		next = last
		next.Epoch++ // A producer without transactions may raise its own (KIP-360).
	} else if next, err = t.newProducer(ctx); err != nil {
		return next, err
	}
	t.producer.mu.Lock()
	defer t.producer.mu.Unlock()
	t.producer.name, t.producer.queues = &next, map[int]*queue{}
	return next, nil
}
