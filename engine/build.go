package engine

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sort"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
	"github.com/cliqueflow/cliqueflow/engine/large"
)

// builder sorts edges into ascending lists without a comparison, by three
// counting sorts. In the first two, a thread takes a stretch of the input and
// has counters of its own, which turn into its places in each list. So the
// outcome is that of one thread, and nothing is atomic.
type builder struct {
	ctx      context.Context // it lasts for one call
	vertices int
	counts   [][]uint32 // by thread and vertex
}

func newBuilder(ctx context.Context, vertices, edges int) *builder {
	// A thread's counters cost as much as some edges for each vertex.
	const edgesPerThread = 1 << 15
	threads := max(min(runtime.GOMAXPROCS(0), edges/edgesPerThread, edges/(vertices+1)), 1)
	b := &builder{ctx: ctx, vertices: vertices, counts: make([][]uint32, threads)}
	all := large.Plain[uint32](threads * vertices)
	for thread := range b.counts {
		b.counts[thread] = all[thread*vertices:][:vertices]
	}
	return b
}

// each gives each thread its counters, and its share of a number of items.
func (b *builder) each(items int, work func(counts []uint32, from, to int)) {
	threads := len(b.counts)
	order.Each(threads, func(t int) { work(b.counts[t], items*t/threads, items*(t+1)/threads) })
}

// eachRange shares out the vertices by the lengths of their lists.
func (b *builder) eachRange(start []int, work func(thread int, from, to uint32)) {
	threads := len(b.counts)
	bound := func(t int) uint32 { return uint32(sort.SearchInts(start, start[b.vertices]*t/threads)) }
	order.Each(threads, func(t int) { work(t, bound(t), bound(t+1)) })
}

// settle turns the counts for a vertex into places from a first one, and
// returns the end.
func (b *builder) settle(v int, place uint32) uint32 {
	for _, counts := range b.counts {
		counts[v], place = place, place+counts[v]
	}
	return place
}

// groupByHigherEnd lists for each vertex the lower ends of its edges, unsorted
// and with repeats.
func (b *builder) groupByHigherEnd(edges []Edge) (order.Adjacency, error) {
	stray := make(chan int, len(b.counts))
	b.each(len(edges), func(counts []uint32, from, to int) {
		for i := from; i < to && !order.Cancelled(b.ctx, i); i++ {
			if high := max(edges[i].U, edges[i].V); int(high) >= len(counts) {
				stray <- i
				return
			} else if edges[i].U != edges[i].V {
				counts[high]++
			}
		}
	})
	if len(stray) > 0 {
		i := <-stray
		return order.Adjacency{}, fmt.Errorf("edge %d names vertex %d, but the graph has %d vertices", i, max(edges[i].U, edges[i].V), b.vertices)
	}
	if err := b.ctx.Err(); err != nil {
		return order.Adjacency{}, err
	}
	start, total := large.Plain[int](b.vertices+1), uint32(0)
	for v := range b.vertices {
		total = b.settle(v, total)
		start[v+1] = int(total)
	}
	order.Report(b.ctx, 0.05)
	lower := large.Plain[uint32](int(total))
	b.each(len(edges), func(places []uint32, from, to int) {
		for i := from; i < to && !order.Cancelled(b.ctx, i); i++ {
			if e := edges[i]; e.U != e.V {
				place := &places[max(e.U, e.V)]
				lower[*place] = min(e.U, e.V)
				*place++
			}
		}
	})
	return order.Adjacency{Start: start, Neighbours: lower}, b.ctx.Err()
}

// foldRepeats moves the distinct entries of each list to its front, and returns
// how many they are. It counts how often each vertex is among them.
func (b *builder) foldRepeats(lower order.Adjacency) []uint32 {
	order.Report(b.ctx, 0.3)
	sizes := make([]uint32, b.vertices)
	b.eachRange(lower.Start, func(thread int, from, to uint32) {
		// Side by side, they take one cache miss. No list 0 has an entry, so 0 means never.
		seen := make([]struct{ lastAt, times uint32 }, to)
		for v := from; v < to && !order.Cancelled(b.ctx, int(v)); v++ {
			list, kept := lower.Of(v), uint32(0)
			for _, u := range list {
				if s := &seen[u]; s.lastAt != v {
					s.lastAt, s.times, list[kept] = v, s.times+1, u
					kept++
				}
			}
			sizes[v] = kept
		}
		clear(b.counts[thread])
		for u, s := range seen {
			b.counts[thread][u] = s.times
		}
	})
	return sizes
}

// mirror builds the full lists. Appending v to the lists of its neighbours for
// ascending v sorts them: one pass fills the higher part of each list, and a
// second one the lower part.
func (b *builder) mirror(lower order.Adjacency, sizes []uint32) (order.Adjacency, error) {
	if err := b.ctx.Err(); err != nil {
		return order.Adjacency{}, err
	}
	start := large.Plain[int](b.vertices + 1)
	for v, size := range sizes {
		start[v+1] = int(b.settle(v, uint32(start[v])+size))
	}
	order.Report(b.ctx, 0.4)
	all := large.Plain[uint32](start[b.vertices])
	b.eachRange(lower.Start, func(thread int, from, to uint32) {
		places := b.counts[thread]
		for v := from; v < to && !order.Cancelled(b.ctx, int(v)); v++ {
			for _, u := range lower.Of(v)[:sizes[v]] {
				all[places[u]] = v
				places[u]++
			}
		}
	})
	if err := b.ctx.Err(); err != nil {
		return order.Adjacency{}, err
	}
	order.Report(b.ctx, 0.7)
	// The higher parts ascend, so here a thread can pick out a range of lists to fill.
	places := b.counts[0]
	b.eachRange(lower.Start, func(_ int, from, to uint32) {
		for u := from; u < to; u++ {
			places[u] = uint32(start[u])
		}
		for v := uint32(0); v < to && !order.Cancelled(b.ctx, int(v)); v++ {
			higher := all[start[v]+int(sizes[v]) : start[v+1]]
			if v < from {
				first, _ := slices.BinarySearch(higher, from)
				higher = higher[first:]
			}
			for i := 0; i < len(higher) && higher[i] < to; i++ {
				all[places[higher[i]]] = v
				places[higher[i]]++
			}
		}
	})
	return order.Adjacency{Start: start, Neighbours: all}, b.ctx.Err()
}
