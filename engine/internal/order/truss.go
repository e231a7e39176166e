package order

import (
	"context"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
	"github.com/cliqueflow/cliqueflow/engine/large"
)

// Truss is the truss-based ordering of the edges in a core: each edge has the
// fewest triangles among the edges from it onwards (Wang, Yu and Long).
type Truss struct {
	// Rank gives each edge its place, from 1. Edges with an end outside the
	// core have 0: they come before all others.
	Rank []uint32
	// Tail gives the earlier end of each edge.
	Tail []uint32
	// Tau is the most triangles that an edge has left at its turn.
	Tau int
}

func newTruss(g *Ranked) *Truss {
	return &Truss{Rank: large.Plain[uint32](len(g.Later)), Tail: tailsOf(g, 1)}
}

func tailsOf(g *Ranked, threads int) []uint32 {
	tails := large.Plain[uint32](len(g.Later))
	EachRange(ThreadsFor(len(g.Later), threads), g.Vertices(), 1<<12, func(_, from, to int) {
		for v := from; v < to; v++ {
			for edge := g.LaterStart[v]; edge < g.LaterStart[v+1]; edge++ {
				tails[edge] = uint32(v)
			}
		}
	})
	return tails
}

// ByTruss orders the edges among the vertices from coreStart onwards. It takes
// O(degeneracy * edges) steps, a few of them binary searches, and never holds
// a list of triangles. Only the edges that are in a triangle are peeled, which one thread does.
func ByTruss(ctx context.Context, g *Ranked, coreStart, threads int) (*Truss, error) {
	t := &Truss{Rank: large.Plain[uint32](len(g.Later))}
	// Until an edge has its rank, that place holds its triangles.
	if err := countTriangles(ctx, g, coreStart, t.Rank, threads); err != nil {
		return nil, err
	}
	ends, supports := t.rankFreeEdges(g, coreStart, threads)
	p := newEdgePeeler(g.Vertices()-coreStart, ends, newPeelQueue(supports))
	for step := range supports {
		item, support := p.queue.pop()
		t.Tau = max(t.Tau, int(support))
		if step%lookAhead == 0 {
			p.prefetch(ends)
		}
		p.remove(ends[item][0], ends[item][1], support)
		if Advance(ctx, step, len(supports)+step, 2*len(supports)) {
			return nil, ctx.Err()
		}
	}
	ranks := t.Rank[g.LaterStart[coreStart]:]
	free := uint32(len(ranks) - len(supports))
	EachRange(ThreadsFor(len(ranks), threads), len(ranks), 1<<14, func(_, from, to int) {
		for i := from; i < to; i++ {
			if ranks[i]&isPeeled != 0 {
				ranks[i] = free + supports[ranks[i]&^isPeeled].position + 1
			}
		}
	})
	t.Tail = tailsOf(g, threads) // They come last, when the memory of the peeling is free.
	return t, nil
}

// isPeeled marks, in place of its rank, the number of an edge among those that are peeled.
const isPeeled = 1 << 31

// rankFreeEdges ranks the edges of the core that are in no triangle, by their numbers. It
// returns the ends of the others, counted from the start of the core, and their triangles as keys.
func (t *Truss) rankFreeEdges(g *Ranked, coreStart, threads int) (ends [][2]uint32, supports []entry) {
	const piece = 1 << 14
	first := g.LaterStart[coreStart]
	ranks, heads := t.Rank[first:], g.Later[first:]
	threads = ThreadsFor(len(ranks), threads)
	before := make([]int, len(ranks)/piece+2) // by piece: the edges before it that are in a triangle
	EachRange(threads, len(ranks), piece, func(_, from, to int) {
		count := 0
		for _, triangles := range ranks[from:to] {
			count += int(min(triangles, 1))
		}
		before[from/piece+1] = count
	})
	for i := 1; i < len(before); i++ {
		before[i] += before[i-1]
	}
	ends, supports = large.Plain[[2]uint32](before[len(before)-1]), large.Plain[entry](before[len(before)-1])
	EachRange(threads, len(ranks), piece, func(_, from, to int) {
		item := before[from/piece]
		tail, _ := slices.BinarySearch(g.LaterStart[1:], first+uint32(from)+1)
		for i := from; i < to; i++ {
			if ranks[i] == 0 {
				ranks[i] = uint32(i - item + 1)
				continue
			}
			for g.LaterStart[tail+1] <= first+uint32(i) {
				tail++
			}
			ends[item] = [2]uint32{uint32(tail - coreStart), heads[i] - uint32(coreStart)}
			supports[item].key, ranks[i] = ranks[i], isPeeled|uint32(item)
			item++
		}
	})
	return ends, supports
}

// edgePeeler holds what is left of the core. It numbers its vertices from 0, and so the
// edges that began in a triangle.
type edgePeeler struct {
	queue *peelQueue
	arcs  []arc
	lists []arcList // by vertex
	// If lookup[w].vertex is v, then lookup[w].edge joins v and w. That holds
	// for every neighbour of indexed, and old entries stay true.
	lookup  []arc
	indexed uint32
	pairs   [][2]uint32 // the other edges of some triangles
}

type arc struct{ vertex, edge uint32 }

// arcList is a stretch of arcs, ascending, of the edges that began in a
// triangle. Removed ones linger until they make up a quarter.
type arcList struct{ from, size, dead uint32 }

func (p *edgePeeler) arcsOf(v uint32) []arc { return p.arcs[p.lists[v].from:][:p.lists[v].size] }

const noVertex = ^uint32(0)

func newEdgePeeler(size int, ends [][2]uint32, queue *peelQueue) *edgePeeler {
	p := &edgePeeler{queue: queue, lists: large.Plain[arcList](size), lookup: large.Plain[arc](size), indexed: noVertex}
	eachEdge := func(visit func(v, w, edge uint32)) {
		for edge, both := range ends {
			visit(both[0], both[1], uint32(edge))
		}
	}
	eachEdge(func(v, w, _ uint32) { p.lists[v].size++; p.lists[w].size++ })
	var total uint32
	for v, list := range p.lists {
		p.lists[v], p.lookup[v].vertex, total = arcList{from: total}, noVertex, total+list.size
	}
	p.arcs = large.Plain[arc](int(total))
	eachEdge(func(v, w, edge uint32) {
		lower, higher := &p.lists[v], &p.lists[w]
		p.arcs[lower.from+lower.size], p.arcs[higher.from+higher.size] = arc{w, edge}, arc{v, edge}
		lower.size, higher.size = lower.size+1, higher.size+1
	})
	return p
}

// lookAhead is how many edges of the queue are prefetched at a time.
const lookAhead = 4

// prefetch asks for what the next edges will read, if the front of the queue stays as it is.
// Each step of the way from an edge to its lists is asked for one turn before the next.
func (p *edgePeeler) prefetch(ends [][2]uint32) {
	next := p.queue.items[p.queue.removed:]
	if len(next) < 3*lookAhead {
		return
	}
	kernel.Prefetch(ends, next[2*lookAhead:3*lookAhead])
	kernel.Prefetch(p.queue.entries, next[lookAhead:2*lookAhead])
	var vertices [2 * lookAhead]uint32
	var spans [2 * lookAhead]kernel.Span
	for i := range vertices {
		vertices[i] = ends[next[lookAhead+i/2]][i%2]
		list := p.lists[ends[next[i/2]][i%2]]
		spans[i] = kernel.Span{From: list.from, To: list.from + min(list.size, 8)}
	}
	kernel.Prefetch(p.lists, vertices[:])
	kernel.PrefetchSpans(p.arcs, spans[:])
}

// remove takes one triangle from both other edges of each triangle on (u,v).
func (p *edgePeeler) remove(u, v, triangles uint32) {
	if triangles > 0 {
		// Beyond this ratio, searching the long list beats reading it.
		const lopsided = 10
		if p.lists[u].size > p.lists[v].size {
			u, v = v, u
		}
		switch {
		case p.indexed == v:
			p.breakByLookup(u)
		case int(p.lists[v].size) > lopsided*int(p.lists[u].size):
			p.breakBySearch(u, v, triangles)
		case p.indexed == u:
			p.breakByLookup(v)
		default:
			p.indexed = v
			lookup := p.lookup
			for _, a := range p.arcsOf(v) {
				lookup[a.vertex] = arc{v, a.edge}
			}
			p.breakByLookup(u)
		}
	}
	p.sweep(u)
	p.sweep(v)
}

// breakByLookup narrows a list down in two passes that have no jump to
// mispredict, so that their cache misses overlap.
func (p *edgePeeler) breakByLookup(u uint32) {
	p.pairs = slices.Grow(p.pairs[:0], int(p.lists[u].size))[:p.lists[u].size]
	pairs := p.pairs[:pairUp(p.pairs, p.arcsOf(u), p.lookup, p.indexed)]
	pairs = pairs[:p.queue.keepHeld(pairs)]
	p.queue.decrementPairs(pairs)
}

// pairUp writes the two edges to each neighbour that a list has in common with the indexed vertex.
// On its own, the loop keeps all in registers.
//
//go:noinline
func pairUp(pairs [][2]uint32, arcs, lookup []arc, indexed uint32) (count int) {
	for _, a := range arcs {
		b := lookup[a.vertex]
		pairs[count] = [2]uint32{a.edge, b.edge}
		count -= (int(b.vertex^indexed) - 1) >> 63
	}
	return count
}

func (p *edgePeeler) breakBySearch(u, v, triangles uint32) {
	long := p.arcsOf(v)
	for _, a := range slices.Backward(p.arcsOf(u)) {
		if !p.queue.holds(a.edge) {
			continue
		}
		at := arcsBelow(long, a.vertex)
		if at < len(long) && long[at].vertex == a.vertex && p.queue.holds(long[at].edge) {
			p.queue.decrement(a.edge)
			p.queue.decrement(long[at].edge)
			if triangles--; triangles == 0 {
				return
			}
		}
		long = long[:at]
	}
}

// arcsBelow returns how many of some ascending arcs lead to a lower vertex. It has no jump to mispredict.
func arcsBelow(arcs []arc, vertex uint32) (count int) {
	for size := len(arcs) + 1; size > 1; size -= size / 2 {
		count += size / 2 & ((int(arcs[count+size/2-1].vertex) - int(vertex)) >> 63)
	}
	return count
}

// sweep notes that v has lost an edge, and now and then shortens its list.
func (p *edgePeeler) sweep(v uint32) {
	list := &p.lists[v]
	if list.dead++; list.dead > list.size/4+4 {
		arcs, kept := p.arcsOf(v), 0
		for _, a := range arcs {
			arcs[kept] = a
			kept += p.queue.count(a.edge)
		}
		list.size, list.dead = uint32(kept), 0
	}
}
