package kafka

import (
	"cmp"
	"container/heap"
	"context"
	"maps"

	"github.com/cliqueflow/cliqueflow/formats"
)

// merger reads ranges of several partitions as one sequence. Each partition
// keeps its order, and among them the earliest timestamp goes first. So the
// last event for an edge wins even if its producer has not keyed it.
type merger struct {
	waiting []*cursor // a heap
	// reached is where a later read would go on.
	reached offsets
}

type cursor struct {
	partition int
	end       int64
	records   []record
	fetched   chan fetched
}

type fetched struct {
	records []record
	err     error
}

// merge starts to fetch, and goes on until the context ends.
func (t *Topic) merge(ctx context.Context, from, to offsets) (*merger, error) {
	const allBuffers, requestsAtOnce = 32 << 20, 16
	bytes, turns := min(max(allBuffers/max(len(to), 1), 64<<10), 2<<20), make(chan struct{}, requestsAtOnce)
	m := &merger{reached: offsets{}}
	maps.Copy(m.reached, from)
	var cursors []*cursor
	for partition, end := range to {
		if m.reached[partition] = from[partition]; from[partition] >= end {
			continue
		}
		c := &cursor{partition: partition, end: end, fetched: make(chan fetched)}
		cursors = append(cursors, c)
		go func(next int64) {
			for f := (fetched{}); next < end && f.err == nil; {
				turns <- struct{}{}
				f.records, next, f.err = t.fetch(ctx, partition, next, end, bytes)
				<-turns
				select {
				case c.fetched <- f:
				case <-ctx.Done():
					return
				}
			}
			close(c.fetched)
		}(from[partition])
	}
	for _, c := range cursors {
		if more, err := m.refill(ctx, c); err != nil {
			return nil, err
		} else if more {
			heap.Push(m, c)
		}
	}
	return m, nil
}

func (m *merger) refill(ctx context.Context, c *cursor) (more bool, err error) {
	for len(c.records) == 0 {
		select {
		case f, open := <-c.fetched:
			if !open {
				m.reached[c.partition] = c.end
			}
			if c.records = f.records; !open || f.err != nil {
				return false, f.err
			}
		case <-ctx.Done():
			return false, ctx.Err()
		}
	}
	return true, nil
}

// next returns up to so many messages, and none at the end.
func (m *merger) next(ctx context.Context, most int) (messages []formats.Message, err error) {
	const mostBytes = 4 << 20
	for bytes := 0; len(m.waiting) > 0 && len(messages) < most && bytes < mostBytes; {
		c := m.waiting[0]
		if messages == nil {
			messages = make([]formats.Message, 0, min(most, len(c.records)*len(m.waiting)))
		}
		messages, bytes, c.records = append(messages, c.records[0].Message), bytes+len(c.records[0].Value), c.records[1:]
		if more, err := m.refill(ctx, c); err != nil {
			return nil, err
		} else if more {
			heap.Fix(m, 0)
		} else {
			heap.Pop(m)
		}
	}
	for _, c := range m.waiting {
		m.reached[c.partition] = c.records[0].Offset
	}
	return messages, nil
}

func (m *merger) Len() int      { return len(m.waiting) }
func (m *merger) Swap(i, j int) { m.waiting[i], m.waiting[j] = m.waiting[j], m.waiting[i] }
func (m *merger) Push(c any)    { m.waiting = append(m.waiting, c.(*cursor)) } //nolint:forcetypeassert // only merge pushes

func (m *merger) Pop() any {
	m.waiting = m.waiting[:len(m.waiting)-1]
	return nil
}

func (m *merger) Less(i, j int) bool {
	a, b := m.waiting[i], m.waiting[j]
	return cmp.Or(cmp.Compare(a.records[0].time, b.records[0].time), a.partition-b.partition) < 0
}
