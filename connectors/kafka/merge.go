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
	// hasSeenGap says that compaction has removed some of what was fetched.
	hasSeenGap bool
	// batchBytes ends a batch of messages.
	batchBytes int
}

type cursor struct {
	partition int
	end       int64
	records   []record
	fetched   chan fetched
}

type fetched struct {
	records    []record
	hasSeenGap bool
	err        error
}

// readLimits bound the bytes that are held for one partition.
type readLimits struct {
	// fetched is what a fetch asks for. The broker sends at least one batch.
	fetched int
	// inflated is what its records may take. There is room for at least one.
	inflated int
}

// limitsFor takes the memory of the job, or 0.
func limitsFor(partitions int, memory uint64) readLimits {
	all := 32 << 20 // for all partitions, once as fetched and once inflated
	if memory > 0 {
		all = int(min(memory/64, uint64(all)))
	}
	partitions = max(partitions, 1)
	return readLimits{fetched: min(max(all/partitions, 64<<10), 2<<20), inflated: min(max(all/partitions, 64<<10), 8<<20)}
}

// merge starts to fetch, and goes on until the context ends.
func (t *Topic) merge(ctx context.Context, span Span) (*merger, error) {
	const readsAtOnce = 16
	limits, turns := limitsFor(len(span.To), span.memory), make(chan struct{}, readsAtOnce)
	m := &merger{reached: offsets{}, batchBytes: 4 << 20}
	if span.IsFull != nil && span.memory > 0 { // Events that are kept take some hundred times the bytes of short lines.
		m.batchBytes = int(min(max(span.memory>>10, 1), uint64(m.batchBytes)))
	}
	maps.Copy(m.reached, span.From)
	var cursors []*cursor
	for partition, end := range span.To {
		m.reached[partition] = span.From[partition]
		if span.From[partition] >= end {
			continue
		}
		c := &cursor{partition: partition, end: end, fetched: make(chan fetched)}
		cursors = append(cursors, c)
		reader := &partitionReader{
			topic: t, epoch: span.End().epochOf(partition),
			batchReader: batchReader{partition: partition, next: span.From[partition], to: end},
		}
		go c.feed(ctx, reader, limits, turns)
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

// feed reads one piece ahead of the merger.
func (c *cursor) feed(ctx context.Context, reader *partitionReader, limits readLimits, turns chan struct{}) {
	send := func(f fetched) bool {
		select {
		case c.fetched <- f:
			return f.err == nil
		case <-ctx.Done():
			return false
		}
	}
	for reader.next < reader.to {
		turns <- struct{}{}
		records, err := reader.read(ctx, limits)
		<-turns
		if !send(fetched{records, reader.hasSeenGap, err}) {
			return
		}
		// After a huge record it does not read ahead. The merger takes this empty
		// piece only when it has used up the last.
		isHuge := len(records) > 0 && sizeOf(&records[len(records)-1]) > limits.inflated
		if isHuge && !send(fetched{}) {
			return
		}
	}
	close(c.fetched)
}

func (m *merger) refill(ctx context.Context, c *cursor) (more bool, err error) {
	for len(c.records) == 0 {
		select {
		case f, open := <-c.fetched:
			if !open {
				m.reached[c.partition] = c.end
			}
			m.hasSeenGap = m.hasSeenGap || f.hasSeenGap
			c.records = f.records
			if !open || f.err != nil {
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
	for bytes := 0; len(m.waiting) > 0 && len(messages) < most && bytes < m.batchBytes; {
		c := m.waiting[0]
		if messages == nil {
			messages = make([]formats.Message, 0, min(most, len(c.records)*len(m.waiting)))
		}
		messages = append(messages, c.records[0])
		bytes += sizeOf(&c.records[0])
		c.records = c.records[1:]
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
	return cmp.Or(cmp.Compare(a.records[0].Time, b.records[0].Time), a.partition-b.partition) < 0
}
