package order

// This file orders a graph on many threads. A round ranks all vertices that have at
// most k neighbours left, and k rises only when there are none. So no vertex has more
// later neighbours than its core number, just as in the order of ByDegeneracy.

import (
	"context"
	"math"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
	"github.com/cliqueflow/cliqueflow/engine/large"
)

// InRounds orders a graph by degeneracy. Within a round the vertices go by the
// neighbours that they have left, and then by their numbers, whatever the threads.
func InRounds(ctx context.Context, g Adjacency, threads int, kernels kernel.Set) (*Ranked, error) {
	p := newVertexPeeler(g, threads)
	r := &Ranked{coreStart: []int{0}}
	peeling := Within(ctx, 0, 0.4)
	for rounds := 0; len(p.order) < g.Vertices(); {
		p.raiseLevel()
		for len(r.coreStart) <= int(p.level) {
			r.coreStart = append(r.coreStart, len(p.order))
		}
		for round := p.nextRound(); len(round) > 0; round = p.nextRound() {
			p.remove(ctx, round)
			if rounds++; rounds%16 == 0 {
				Report(peeling, float64(len(p.order))/float64(g.Vertices()))
			}
			if err := ctx.Err(); err != nil {
				return nil, err
			}
		}
	}
	r.Original = p.order
	return r, r.fillLists(Within(ctx, 0.4, 1), g, p.degrees, threads, kernels)
}

// vertexPeeler holds what is left of a graph.
type vertexPeeler struct {
	g     Adjacency
	order []uint32
	// left has a bit for each vertex that is in no round yet, and degrees counts its neighbours among those.
	left    []uint64
	degrees []uint32
	level   uint32 // the k of the rounds
	workers []peelWorker

	// For sorting a round:
	marked  []uint64
	byValue []uint32
	places  []int
}

// peelWorker is the state of one thread.
type peelWorker struct {
	// due holds the vertices that it has found for the next round.
	due []uint32
	// touched holds neighbours that are still to lose one from their degree.
	touched, starts []uint32
	_               [64]byte // keeps threads off each other's cache lines
}

func newVertexPeeler(g Adjacency, threads int) *vertexPeeler {
	n := g.Vertices()
	p := &vertexPeeler{
		g: g, order: large.Plain[uint32](n)[:0], degrees: large.Plain[uint32](n),
		left: make([]uint64, (n+63)/64), marked: make([]uint64, (n+63)/64),
		workers: make([]peelWorker, ThreadsFor(len(g.Neighbours), threads)),
	}
	EachRange(len(p.workers), n, 1<<14, func(_, from, to int) {
		for v := from; v < to; v++ {
			p.degrees[v] = uint32(g.Start[v+1] - g.Start[v])
			p.left[v/64] |= 1 << (v % 64)
		}
	})
	return p
}

// raiseLevel goes on to the least degree that is left, and makes its vertices due.
func (p *vertexPeeler) raiseLevel() {
	least := slices.Repeat([]uint32{math.MaxUint32}, len(p.workers))
	threads := ThreadsFor(p.g.Vertices()-len(p.order)+len(p.left), len(p.workers))
	EachRange(threads, len(p.left), 256, func(thread, from, to int) {
		due, lowest := p.workers[thread].due, least[thread]
		for w := from; w < to; w++ {
			for word := p.left[w]; word != 0; word &= word - 1 {
				v := uint32(64*w + bits.TrailingZeros64(word))
				if p.degrees[v] < lowest {
					due, lowest = due[:0], p.degrees[v]
				}
				if p.degrees[v] == lowest {
					due = append(due, v)
				}
			}
		}
		p.workers[thread].due, least[thread] = due, lowest
	})
	p.level = slices.Min(least)
	for thread, lowest := range least {
		if lowest > p.level {
			p.workers[thread].due = p.workers[thread].due[:0]
		}
	}
}

// nextRound ranks the vertices that are due, and returns them.
func (p *vertexPeeler) nextRound() []uint32 {
	due := p.byValue[:0]
	for i := range p.workers {
		due = append(due, p.workers[i].due...)
		p.workers[i].due = p.workers[i].due[:0]
	}
	p.byValue = due
	p.sortByNumber(due)

	// A counting sort by degree keeps that order among equals.
	lowest := p.level
	for _, v := range due {
		lowest = min(lowest, p.degrees[v])
		p.left[v/64] &^= 1 << (v % 64)
	}
	p.places = append(p.places[:0], make([]int, p.level-lowest+2)...)
	for _, v := range due {
		p.places[p.degrees[v]-lowest+1]++
	}
	for i := 1; i < len(p.places); i++ {
		p.places[i] += p.places[i-1]
	}
	p.order = p.order[:len(p.order)+len(due)]
	round := p.order[len(p.order)-len(due):]
	for _, v := range due {
		place := &p.places[p.degrees[v]-lowest]
		round[*place] = v
		*place++
	}
	return round
}

// sortByNumber goes through a bitmap of all vertices, unless there are too few to pay for that.
func (p *vertexPeeler) sortByNumber(vertices []uint32) {
	const wordsPerSortedVertex = 32
	if len(vertices)*wordsPerSortedVertex < len(p.marked) {
		slices.Sort(vertices)
		return
	}
	for _, v := range vertices {
		p.marked[v/64] |= 1 << (v % 64)
	}
	vertices = vertices[:0]
	for w, word := range p.marked {
		for ; word != 0; word &= word - 1 {
			vertices = append(vertices, uint32(64*w+bits.TrailingZeros64(word)))
		}
	}
	clear(p.marked)
}

// remove takes the edges of a round's vertices from those that are left.
func (p *vertexPeeler) remove(ctx context.Context, round []uint32) {
	const verticesAtOnce = 64
	// Each vertex has had as many neighbours as the level, and often far more.
	threads := ThreadsFor(4*len(round)*int(p.level+1), len(p.workers))
	EachRange(threads, len(round), verticesAtOnce, func(thread, from, to int) {
		if ctx.Err() != nil {
			return
		}
		w, some := &p.workers[thread], round[from:to]
		kernel.Prefetch(p.g.Start, some)
		w.starts = w.starts[:0]
		for _, v := range some {
			w.starts = append(w.starts, uint32(p.g.Start[v]), uint32(p.g.Start[v+1]))
		}
		kernel.Prefetch(p.g.Neighbours, w.starts)
		for _, v := range some {
			for neighbours := range slices.Chunk(p.g.Of(v), touchedAtOnce) {
				w.touched = appendLeft(w.touched, neighbours, p.left)
				if len(w.touched) >= touchedAtOnce {
					p.lowerDegrees(w, threads > 1)
				}
			}
		}
		p.lowerDegrees(w, threads > 1)
	})
}

const touchedAtOnce = 512

// appendLeft appends the vertices that are left. Which they are cannot be predicted, so
// it writes each, and counts only those.
func appendLeft(to, vertices []uint32, left []uint64) []uint32 {
	count := len(to)
	to = slices.Grow(to, len(vertices))[:count+len(vertices)]
	for _, v := range vertices {
		to[count] = v
		count += int(left[v/64] >> (v % 64) & 1)
	}
	return to[:count]
}

// lowerDegrees makes each touched vertex due whose degree comes down to the level.
func (p *vertexPeeler) lowerDegrees(w *peelWorker, isShared bool) {
	degrees, level, due := p.degrees, p.level, 0
	if isShared {
		kernel.Prefetch(degrees, w.touched) // The misses of atomic additions do not overlap.
	}
	for _, v := range w.touched {
		var degree uint32
		if isShared {
			degree = atomic.AddUint32(&degrees[v], math.MaxUint32)
		} else {
			degree = degrees[v] - 1
			degrees[v] = degree
		}
		w.touched[due] = v
		if degree == level {
			due++
		}
	}
	w.due, w.touched = append(w.due, w.touched[:due]...), w.touched[:0]
}
