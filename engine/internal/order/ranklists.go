package order

// This file makes the lists of a graph whose vertices have been put in order.

import (
	"context"
	"slices"
	"sort"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
	"github.com/cliqueflow/cliqueflow/engine/large"
)

// fillLists completes a graph that has its Original, and the length of each list in place of its end.
func (r *Ranked) fillLists(ctx context.Context, g Adjacency, ranks []uint32, threads int, kernels kernel.Set) error {
	n, edges := g.Vertices(), len(g.Neighbours)/2
	threads = ThreadsFor(len(g.Neighbours), threads)
	for v := range n {
		r.LaterStart[v+1] += r.LaterStart[v]
		r.earlierStart[v+1] += r.earlierStart[v]
	}
	r.Later = large.Plain[uint32](edges)
	r.fillLater(ctx, g, ranks, threads, kernels)
	if err := ctx.Err(); err != nil {
		return err
	}
	Report(ctx, 0.5)
	r.earlier = large.Plain[kernel.Span](edges)
	r.fillEarlier(ctx, threads)
	return ctx.Err()
}

// eachStretch deals out the vertices in stretches with about as many neighbours, until ctx is done.
func (a Adjacency) eachStretch(ctx context.Context, threads int, work func(from, to uint32)) {
	bound := func(at int) uint32 {
		return uint32(sort.Search(a.Vertices(), func(v int) bool { return a.Start[v]+v >= at }))
	}
	EachRange(threads, len(a.Neighbours)+a.Vertices(), 1<<16, func(_, from, to int) {
		if ctx.Err() == nil {
			work(bound(from), bound(to))
		}
	})
}

func (r *Ranked) fillLater(ctx context.Context, g Adjacency, ranks []uint32, threads int, kernels kernel.Set) {
	const ahead = 16
	g.eachStretch(ctx, threads, func(from, to uint32) {
		var keys, places kernel.Keys
		var spans [ahead]kernel.Span
		for ; from < to; from += ahead {
			some := ranks[from:min(from+ahead, to)]
			for i, rank := range some {
				spans[i] = r.LaterSpan(rank)
			}
			kernel.PrefetchSpans(r.Later, spans[:len(some)])
			for i, rank := range some {
				later := r.Later[spans[i].From:spans[i].To]
				if len(later) > kernel.PlaceLimit {
					findLater(later, g.Of(from+uint32(i)), ranks, rank)
					slices.Sort(later)
					continue
				}
				findLater(keys[:len(later)], g.Of(from+uint32(i)), ranks, rank)
				kernels.Place(&places, &keys, len(later))
				for j, place := range places[:len(later)] {
					later[place] = keys[j]
				}
			}
		}
	})
}

// findLater fills a list with the ranks of the neighbours that come after a rank.
// It writes each, and counts only those.
func findLater(later, neighbours, ranks []uint32, rank uint32) {
	for i, count := 0, 0; count < len(later); i++ {
		other := ranks[neighbours[i]]
		later[count] = other
		count += int((rank - other) >> 31)
	}
}

// fillEarlier gives each vertex its spans, in the order of its earlier neighbours. A thread takes
// a stretch of the edges. Its counters, which cost as much as some edges for each vertex,
// turn into its places in each list.
func (r *Ranked) fillEarlier(ctx context.Context, threads int) {
	n := r.Vertices()
	threads = max(min(threads, len(r.Later)/(n+1)), 1)
	bound := func(t int) uint32 {
		return uint32(sort.Search(n, func(v int) bool { return int(r.LaterStart[v]) >= len(r.Later)*t/threads }))
	}
	places := NewCounts(threads, n)
	if threads > 1 {
		Each(threads, func(t int) { CountLists(places[t], r.Later[r.LaterStart[bound(t)]:r.LaterStart[bound(t+1)]]) })
	}
	PlaceLists(places, func(v int) uint32 { return r.earlierStart[v] })
	Each(threads, func(t int) {
		lists := NewScatter(r.earlier, places[t])
		for u, end := bound(t), bound(t+1); u < end && !Cancelled(ctx, int(u)); u++ {
			for own := r.LaterSpan(u); own.From < own.To; {
				spans := lists.Room(r.Later[own.From:own.To])
				for i := range spans {
					own.From++
					spans[i] = own
				}
			}
		}
		lists.Flush()
	})
}
