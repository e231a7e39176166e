package order

import (
	"cmp"
	"context"
	"slices"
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
	t := &Truss{Rank: make([]uint32, len(g.Later)), Tail: make([]uint32, len(g.Later))}
	for v := range uint32(g.Vertices()) {
		for edge := g.LaterStart[v]; edge < g.LaterStart[v+1]; edge++ {
			t.Tail[edge] = v
		}
	}
	return t
}

// ByTruss orders the edges among the vertices from coreStart onwards. It takes
// O(degeneracy * edges) steps, a few of them binary searches, and never holds
// a list of triangles.
func ByTruss(ctx context.Context, g *Ranked, coreStart, threads int) (*Truss, error) {
	t := newTruss(g)
	supports, err := countTriangles(ctx, g, coreStart, threads)
	if err != nil {
		return nil, err
	}
	p := newEdgePeeler(g, coreStart, newPeelQueue(supports))
	firstEdge := g.LaterStart[coreStart]
	for step := range supports {
		item, support := p.queue.pop()
		edge := firstEdge + item
		t.Rank[edge] = uint32(step + 1)
		// Until the first triangle, the edges are those that the lists leave out.
		if t.Tau = max(t.Tau, int(support)); t.Tau > 0 {
			p.remove(t.Tail[edge]-uint32(coreStart), g.Later[edge]-uint32(coreStart), support)
		}
		if Advance(ctx, step, len(supports)+step, 2*len(supports)) {
			return nil, ctx.Err()
		}
	}
	return t, nil
}

// edgePeeler holds what is left of the core, whose vertices and edges it
// numbers from 0.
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

func newEdgePeeler(g *Ranked, coreStart int, queue *peelQueue) *edgePeeler {
	size, firstEdge := g.Vertices()-coreStart, g.LaterStart[coreStart]
	p := &edgePeeler{queue: queue, lists: make([]arcList, size), lookup: make([]arc, size), indexed: noVertex}
	eachEdge := func(visit func(v, w, edge uint32)) {
		for v := range uint32(size) {
			for edge := g.LaterStart[uint32(coreStart)+v]; edge < g.LaterStart[uint32(coreStart)+v+1]; edge++ {
				if queue.entries[edge-firstEdge].key > 0 {
					visit(v, g.Later[edge]-uint32(coreStart), edge-firstEdge)
				}
			}
		}
	}
	eachEdge(func(v, w, _ uint32) { p.lists[v].size++; p.lists[w].size++ })
	var total uint32
	for v, list := range p.lists {
		p.lists[v], p.lookup[v].vertex, total = arcList{from: total}, noVertex, total+list.size
	}
	p.arcs = make([]arc, total)
	eachEdge(func(v, w, edge uint32) {
		lower, higher := &p.lists[v], &p.lists[w]
		p.arcs[lower.from+lower.size], p.arcs[higher.from+higher.size] = arc{w, edge}, arc{v, edge}
		lower.size, higher.size = lower.size+1, higher.size+1
	})
	return p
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
	queue, lookup, indexed, pairs, common, left := p.queue, p.lookup, p.indexed, p.pairs, 0, 0
	for _, a := range p.arcsOf(u) {
		b := lookup[a.vertex]
		pairs[common] = [2]uint32{a.edge, b.edge}
		common -= (int(b.vertex^indexed) - 1) >> 63
	}
	for _, pair := range pairs[:common] {
		pairs[left] = pair
		left += queue.count(pair[0]) & queue.count(pair[1])
	}
	for _, pair := range slices.Backward(pairs[:left]) {
		queue.decrement(pair[0])
		queue.decrement(pair[1])
	}
}

func (p *edgePeeler) breakBySearch(u, v, triangles uint32) {
	long := p.arcsOf(v)
	for _, a := range slices.Backward(p.arcsOf(u)) {
		if !p.queue.holds(a.edge) {
			continue
		}
		at, found := slices.BinarySearchFunc(long, a.vertex, func(b arc, w uint32) int { return cmp.Compare(b.vertex, w) })
		if found && p.queue.holds(long[at].edge) {
			p.queue.decrement(a.edge)
			p.queue.decrement(long[at].edge)
			if triangles--; triangles == 0 {
				return
			}
		}
		long = long[:at]
	}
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
