package search

import (
	"math/big"
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/cliqueflow/cliqueflow/engine/large"
)

// Totals holds, by the caller's number of each vertex, its number of cliques and the
// size of the largest. Any number of threads may add to it.
type Totals struct {
	// Counts holds the lowest 64 bits, and Excess the rest of the few counts that have more.
	Counts  []uint64
	Excess  map[uint32]*big.Int
	Largest []uint32

	mu sync.Mutex
}

// NewTotals takes 12 bytes for each vertex.
func NewTotals(vertices int) *Totals {
	return &Totals{Counts: large.Plain[uint64](vertices), Largest: large.Plain[uint32](vertices), Excess: map[uint32]*big.Int{}}
}

func (t *Totals) add(v uint32, count uint64, largest uint32) {
	if atomic.AddUint64(&t.Counts[v], count) < count {
		t.addExcess(v, big.NewInt(1))
	}
	for seen := atomic.LoadUint32(&t.Largest[v]); seen < largest && !atomic.CompareAndSwapUint32(&t.Largest[v], seen, largest); {
		seen = atomic.LoadUint32(&t.Largest[v])
	}
}

func (t *Totals) addBig(v uint32, count *big.Int, largest uint32) {
	if count.IsUint64() {
		t.add(v, count.Uint64(), largest)
		return
	}
	high, low := new(big.Int).DivMod(count, new(big.Int).Lsh(big.NewInt(1), 64), new(big.Int))
	t.add(v, low.Uint64(), largest)
	t.addExcess(v, high)
}

// addExcess adds so many times 2^64.
func (t *Totals) addExcess(v uint32, times *big.Int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if before := t.Excess[v]; before != nil {
		times.Add(times, before)
	}
	t.Excess[v] = times
}

// TotalsCache stands between one thread and the Totals. Most cliques are made of a few
// vertices, for whose totals the threads would otherwise take turns.
type TotalsCache struct {
	totals  *Totals
	entries []cachedTotal
}

type cachedTotal struct {
	vertex, largest uint32
	count           uint64
}

// NewCache returns one that must be flushed in the end.
func (t *Totals) NewCache() *TotalsCache {
	const mostEntries = 1 << 13
	return &TotalsCache{t, make([]cachedTotal, min(1<<bits.Len(uint(len(t.Counts))), mostEntries))}
}

// Add adds up to 2^63 cliques to a vertex.
func (c *TotalsCache) Add(v uint32, count uint64, largest uint32) {
	e := &c.entries[int(v)&(len(c.entries)-1)]
	if e.vertex != v || e.count >= 1<<63 {
		c.evict(e)
		e.vertex = v
	}
	e.count, e.largest = e.count+count, max(e.largest, largest)
}

func (c *TotalsCache) evict(e *cachedTotal) {
	if e.count > 0 {
		c.totals.add(e.vertex, e.count, e.largest)
	}
	e.count, e.largest = 0, 0
}

// Flush moves all that the cache holds to the Totals.
func (c *TotalsCache) Flush() {
	for i := range c.entries {
		c.evict(&c.entries[i])
	}
}
