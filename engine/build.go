package engine

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sort"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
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
	return &builder{ctx: ctx, vertices: vertices, counts: order.NewCounts(threads, vertices)}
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

// layOut returns where the lists start, and turns the counts into places. Each list begins
// with room for so many entries that no thread has counted, unless that is nil.
func (b *builder) layOut(room []uint32) []int {
	start := large.Plain[int](b.vertices + 1)
	roomOf := func(v int) uint32 {
		if room == nil {
			return 0
		}
		return room[v]
	}
	order.EachRange(len(b.counts), b.vertices, 1<<14, func(_, from, to int) {
		for v := from; v < to; v++ {
			size := roomOf(v)
			for _, counts := range b.counts {
				size += counts[v]
			}
			start[v+1] = int(size)
		}
	})
	for v := range b.vertices {
		start[v+1] += start[v]
	}
	order.PlaceLists(b.counts, func(v int) uint32 { return uint32(start[v]) + roomOf(v) })
	return start
}

// edgeEnds holds those of a few edges.
type edgeEnds struct{ lower, higher [order.MostAtOnce]uint32 }

// split takes the edges that are no self-loops, and returns their number.
func (ends *edgeEnds) split(edges []Edge) (count uint) {
	for _, e := range edges {
		ends.lower[count%order.MostAtOnce], ends.higher[count%order.MostAtOnce] = min(e.U, e.V), max(e.U, e.V)
		if e.U != e.V {
			count++
		}
	}
	return count
}

// groupByHigherEnd lists for each vertex the lower ends of its edges, unsorted
// and with repeats.
func (b *builder) groupByHigherEnd(edges []Edge) (order.Adjacency, error) {
	stray := make(chan int, len(b.counts))
	b.each(len(edges), func(counts []uint32, from, to int) {
		var ends edgeEnds
		for ; from < to && b.ctx.Err() == nil; from += order.MostAtOnce {
			some := edges[from:min(from+order.MostAtOnce, to)]
			if i := slices.IndexFunc(some, func(e Edge) bool { return int(max(e.U, e.V)) >= len(counts) }); i >= 0 {
				stray <- from + i
				return
			}
			order.CountLists(counts, ends.higher[:ends.split(some)])
		}
	})
	if len(stray) > 0 {
		i := <-stray
		return order.Adjacency{}, fmt.Errorf("edge %d names vertex %d, but the graph has %d vertices", i, max(edges[i].U, edges[i].V), b.vertices)
	}
	if err := b.ctx.Err(); err != nil {
		return order.Adjacency{}, err
	}
	start := b.layOut(nil)
	order.Report(b.ctx, 0.05)
	lower := large.Plain[uint32](start[b.vertices])
	b.each(len(edges), func(places []uint32, from, to int) {
		lists := order.NewScatter(lower, places)
		var ends edgeEnds
		for ; from < to && b.ctx.Err() == nil; from += order.MostAtOnce {
			count := ends.split(edges[from:min(from+order.MostAtOnce, to)])
			copy(lists.Room(ends.higher[:count]), ends.lower[:])
		}
		lists.Flush()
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
		seen := large.Plain[struct{ lastAt, times uint32 }](int(to))
		for v := from; v < to && !order.Cancelled(b.ctx, int(v)); v++ {
			const ahead = 8
			if v%ahead == 0 && v+2*ahead <= to && to > 1<<17 { // Fewer stay in the cache.
				kernel.Prefetch(seen, lower.Neighbours[lower.Start[v+ahead]:min(lower.Start[v+2*ahead], lower.Start[v+ahead]+512)])
			}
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
	start := b.layOut(sizes)
	order.Report(b.ctx, 0.4)
	all := large.Plain[uint32](start[b.vertices])
	b.eachRange(lower.Start, func(thread int, from, to uint32) {
		lists := order.NewScatter(all, b.counts[thread])
		for v := from; v < to && !order.Cancelled(b.ctx, int(v)); v++ {
			lists.AppendToAll(lower.Of(v)[:sizes[v]], v)
		}
		lists.Flush()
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
		lists := order.NewScatter(all, places)
		for v := uint32(0); v < to && !order.Cancelled(b.ctx, int(v)); v++ {
			higher := all[start[v]+int(sizes[v]) : start[v+1]]
			if v < from {
				first, _ := slices.BinarySearch(higher, from)
				higher = higher[first:]
			}
			if len(higher) > 0 && higher[len(higher)-1] >= to {
				end, _ := slices.BinarySearch(higher, to)
				higher = higher[:end]
			}
			lists.AppendToAll(higher, v)
		}
		lists.Flush()
	})
	return order.Adjacency{Start: start, Neighbours: all}, b.ctx.Err()
}
