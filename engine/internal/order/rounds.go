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
	r := &Ranked{coreStart: []int{0}, LaterStart: p.later, earlierStart: p.earlier}
	peeling := Within(ctx, 0, 0.45)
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
	return r, r.fillLists(Within(ctx, 0.45, 1), g, p.states, threads, kernels)
}

// vertexPeeler holds what is left of a graph.
type vertexPeeler struct {
	g     Adjacency
	order []uint32
	// left has a bit for each vertex that is in no round yet.
	left []uint64
	// states has the rank of each other vertex. For those that are left, it has isLeft and
	// the number of their neighbours that are left too. So it is then above every rank.
	states []uint32
	// later and earlier count the neighbours of each rank, one place after it.
	later, earlier []uint32
	level          uint32 // the k of the rounds
	workers        []peelWorker

	// For sorting a round:
	marked  []uint64
	byValue []uint32
	places  []int
}

const isLeft = 1 << 31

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
		g: g, order: large.Plain[uint32](n)[:0], states: large.Plain[uint32](n),
		later: large.Plain[uint32](n + 1), earlier: large.Plain[uint32](n + 1),
		left: make([]uint64, (n+63)/64), marked: make([]uint64, (n+63)/64),
		workers: make([]peelWorker, ThreadsFor(len(g.Neighbours), threads)),
	}
	EachRange(len(p.workers), n, 1<<14, func(_, from, to int) {
		for v := from; v < to; v++ {
			p.states[v] = isLeft | uint32(g.Start[v+1]-g.Start[v])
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
		p.workers[thread].due, least[thread] = appendLowest(p.workers[thread].due, least[thread], p.left[from:to], p.states, 64*from)
	})
	p.level = slices.Min(least) &^ isLeft
	for thread, lowest := range least {
		if lowest > isLeft|p.level {
			p.workers[thread].due = p.workers[thread].due[:0]
		}
	}
}

// appendLowest goes on with a list of the vertices of the lowest state, over some words of a set.
func appendLowest(vertices []uint32, lowest uint32, set []uint64, states []uint32, first int) ([]uint32, uint32) {
	for w, word := range set {
		for own := states[first+64*w:]; word != 0; word &= word - 1 {
			bit := bits.TrailingZeros64(word)
			if own[bit] > lowest {
				continue
			}
			if own[bit] < lowest {
				vertices, lowest = vertices[:0], own[bit]
			}
			vertices = append(vertices, uint32(first+64*w+bit))
		}
	}
	return vertices, lowest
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
	lowest := isLeft | p.level
	for _, v := range due {
		lowest = min(lowest, p.states[v])
		p.left[v/64] &^= 1 << (v % 64)
	}
	first := len(p.order)
	p.places = append(p.places[:0], make([]int, isLeft+p.level-lowest+2)...)
	p.places[0] = first
	for _, v := range due {
		p.places[p.states[v]-lowest+1]++
	}
	for i := 1; i < len(p.places); i++ {
		p.places[i] += p.places[i-1]
	}
	p.order = p.order[:first+len(due)]
	for _, v := range due {
		rank := &p.places[p.states[v]-lowest]
		p.order[*rank], p.states[v] = v, uint32(*rank)
		*rank++
	}
	return p.order[first:]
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
			rank, later := p.states[v], uint32(0)
			for neighbours := range slices.Chunk(p.g.Of(v), touchedAtOnce) {
				later += w.touch(neighbours, p.states, rank)
				if len(w.touched) >= touchedAtOnce {
					p.lowerDegrees(w, threads > 1)
				}
			}
			p.later[rank+1], p.earlier[rank+1] = later, uint32(len(p.g.Of(v)))-later
		}
		p.lowerDegrees(w, threads > 1)
	})
}

const touchedAtOnce = 512

// touch notes the neighbours that are left, and returns how many come after a rank. Which are
// left cannot be predicted, so it writes each, and counts only those.
//
//go:noinline
func (w *peelWorker) touch(neighbours, states []uint32, rank uint32) (later uint32) {
	count := uint(len(w.touched))
	touched := slices.Grow(w.touched, len(neighbours))[:int(count)+len(neighbours)]
	var after uint64
	for _, v := range neighbours {
		state := uint64(atomic.LoadUint32(&states[v]))
		touched[count] = v
		count += uint(state >> 31)
		after += (uint64(rank) - state) >> 63
	}
	w.touched = touched[:count]
	return uint32(after)
}

// lowerDegrees makes each touched vertex due whose degree comes down to the level.
func (p *vertexPeeler) lowerDegrees(w *peelWorker, isShared bool) {
	states, isDue := p.states, isLeft|p.level
	for _, v := range w.touched {
		var state uint32
		if isShared {
			state = atomic.AddUint32(&states[v], math.MaxUint32)
		} else {
			state = states[v] - 1
			states[v] = state
		}
		if state == isDue {
			w.due = append(w.due, v)
		}
	}
	w.touched = w.touched[:0]
}
