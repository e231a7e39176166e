package pipeline

import (
	"runtime/metrics"
	"sync"
	"sync/atomic"
)

// ballast spares a program the need for GOGC. A sink that may keep its batches gets new memory
// for each. Go collects whenever the heap has doubled, which with a small graph is after
// every few batches. The ballast makes the heap look larger. Nothing ever touches it.
type ballast struct {
	// isAffordable says that the job's budget has room for it, and for as much garbage.
	isAffordable bool
	members      atomic.Int64
	once         sync.Once
	weight       []byte
}

const ballastSize = 32 << 20

// count notes the members of a new batch. A job that has few needs no ballast. b may be nil.
func (b *ballast) count(members int) {
	const manyMembers = 1 << 20
	if b == nil || !b.isAffordable || b.members.Add(int64(members)) < manyMembers {
		return
	}
	b.once.Do(func() {
		heap := []metrics.Sample{{Name: "/gc/heap/goal:bytes"}, {Name: "/gc/heap/live:bytes"}}
		metrics.Read(heap)
		if goal, live := heap[0].Value.Uint64(), heap[1].Value.Uint64(); goal < live+ballastSize/2 {
			b.weight = make([]byte, ballastSize)
		}
	})
}
