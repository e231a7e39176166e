package kafka

// Compaction removes an insert when it meets the tombstone that follows, and the
// tombstone itself delete.retention.ms later. A reader that had the insert, and comes
// later than that, keeps it for ever. This file notices when that may have happened.

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"sync"
	"time"

	"github.com/cliqueflow/cliqueflow/formats"
)

// pass is one reading of a span.
type pass struct {
	// reached is where the next span starts.
	reached    offsets
	messages   int64
	hasSeenGap bool
}

// readMessages calls visit with the messages of a span, in the order of the merger,
// for as long as room is positive. It returns where the next span starts.
func (t *Topic) readMessages(ctx context.Context, span Span, room func() int64, visit func([]formats.Message) error) (offsets, error) {
	began := time.Now()
	p, err := t.readOnce(ctx, span, room, visit)
	switch {
	case err != nil:
		return nil, err
	case !p.hasSeenGap: // Nothing was removed, and so no tombstone.
		return p.reached, nil
	case span.CaughtUpAt != nil:
		return p.reached, t.checkLaterRead(ctx, *span.CaughtUpAt, span.LifeWhenCaughtUp)
	default:
		return p.reached, t.checkFirstRead(ctx, span, p, began)
	}
}

func unlimited() int64 { return math.MaxInt64 }

func (t *Topic) readOnce(ctx context.Context, span Span, room func() int64, visit func([]formats.Message) error) (p pass, err error) {
	const batchMessages = 1 << 13
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	m, err := t.merge(ctx, span)
	if err != nil {
		return p, err
	}
	for room() > 0 {
		messages, err := m.next(ctx, int(min(room(), batchMessages)))
		if err != nil {
			return p, err
		}
		if len(messages) == 0 {
			break
		}
		p.messages += int64(len(messages))
		if err := visit(messages); err != nil {
			return p, err
		}
	}
	p.reached, p.hasSeenGap = m.reached, m.hasSeenGap
	return p, nil
}

// tombstoneLife returns delete.retention.ms, or a negative time if the brokers will not tell it.
func (t *Topic) tombstoneLife(ctx context.Context) (time.Duration, error) {
	text, err := t.setting(ctx, "delete.retention.ms")
	milliseconds, notNumber := strconv.ParseInt(text, 10, 64)
	if notNumber != nil {
		return -1, err
	}
	return time.Duration(min(milliseconds, math.MaxInt64/int64(time.Millisecond))) * time.Millisecond, nil
}

// lifeCache holds the last answer of tombstoneLife.
type lifeCache struct {
	mu      sync.Mutex
	life    time.Duration
	askedAt time.Time
}

// recentTombstoneLife is tombstoneLife for a caller that asks all the time. Its answer may
// be a minute old, and is nil if the brokers will not tell.
func (t *Topic) recentTombstoneLife(ctx context.Context) (*time.Duration, error) {
	cache := &t.lifeCache
	cache.mu.Lock()
	defer cache.mu.Unlock()
	if time.Since(cache.askedAt) > time.Minute {
		life, err := t.tombstoneLife(ctx)
		if err != nil {
			return nil, err
		}
		cache.life, cache.askedAt = life, time.Now()
	}
	if cache.life < 0 {
		return nil, nil
	}
	return new(cache.life), nil
}

// checkLaterRead is for a read that goes on from earlier ones, and has met a gap. Raising
// delete.retention.ms brings no tombstone back, so its value at caughtUpAt counts too.
func (t *Topic) checkLaterRead(ctx context.Context, caughtUpAt time.Time, lifeThen *time.Duration) error {
	const removed = "compaction has removed messages that were not yet read, and tombstones may be among them: "
	life, err := t.tombstoneLife(ctx)
	switch behind := time.Since(caughtUpAt); {
	case err != nil:
		return err
	case life < 0:
		return diverged(t.location, removed+"the brokers will not tell delete.retention.ms, which takes the permission DescribeConfigs")
	case caughtUpAt.IsZero():
		return diverged(t.location, removed+"it is not known when the topic was last read to its end")
	case behind >= life:
		return diverged(t.location, removed+"the topic was last read to its end %v ago, and delete.retention.ms is %v", behind.Round(time.Millisecond), life)
	case lifeThen != nil && behind >= *lifeThen:
		return diverged(t.location, removed+"the topic was last read to its end %v ago, when delete.retention.ms was %v", behind.Round(time.Millisecond), *lifeThen)
	default:
		return nil
	}
}

// checkFirstRead is for a read from the start that has met a gap. If it took too long
// to be sure, a second one shows whether anything was removed meanwhile.
func (t *Topic) checkFirstRead(ctx context.Context, span Span, first pass, began time.Time) error {
	life, err := t.tombstoneLife(ctx)
	if err != nil || time.Since(began) < life {
		return err
	}
	span.To = first.reached
	second, err := t.readOnce(ctx, span, unlimited, func([]formats.Message) error { return nil })
	if err == nil && second.messages != first.messages {
		return fmt.Errorf("%s: compaction removed messages while the topic was read, and tombstones may be among them; try again, or raise delete.retention.ms", t.location)
	}
	return err
}
