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
		t.Tau = max(t.Tau, int(support))
		p.remove(t.Tail[edge]-uint32(coreStart), g.Later[edge]-uint32(coreStart), support)
		if Cancelled(ctx, step) {
			return nil, ctx.Err()
		}
	}
	return t, nil
}

// edgePeeler holds what is left of the core, whose vertices and edges it
// numbers from 0.
type edgePeeler struct {
	queue *peelQueue
	lists [][]arc  // ascending; removed edges linger until they make up a quarter
	dead  []uint32 // how many linger in each list
	// If lookup[w].vertex is v, then lookup[w].edge joins v and w. That holds
	// for every neighbour of indexed, and old entries stay true.
	lookup  []arc
	indexed uint32
}

type arc struct{ vertex, edge uint32 }

const noVertex = ^uint32(0)

func newEdgePeeler(g *Ranked, coreStart int, queue *peelQueue) *edgePeeler {
	size, firstEdge := g.Vertices()-coreStart, g.LaterStart[coreStart]
	p := &edgePeeler{
		queue: queue, lists: make([][]arc, size), dead: make([]uint32, size),
		lookup: make([]arc, size), indexed: noVertex,
	}
	earlier := make([]int, size)
	for _, w := range g.Later[firstEdge:] {
		earlier[int(w)-coreStart]++
	}
	arcs := make([]arc, 2*len(queue.items))
	for v := range size {
		degree := earlier[v] + len(g.LaterOf(uint32(coreStart+v)))
		p.lists[v], arcs = arcs[:0:degree], arcs[degree:]
		p.lookup[v].vertex = noVertex
	}
	var edge uint32
	for v := range uint32(size) {
		for _, w := range g.LaterOf(uint32(coreStart) + v) {
			w -= uint32(coreStart)
			p.lists[v] = append(p.lists[v], arc{w, edge})
			p.lists[w] = append(p.lists[w], arc{v, edge})
			edge++
		}
	}
	return p
}

// remove takes one triangle from both other edges of each triangle on (u,v).
func (p *edgePeeler) remove(u, v, triangles uint32) {
	if triangles > 0 {
		// Beyond this ratio, searching the long list beats reading it.
		const lopsided = 24
		if len(p.lists[u]) > len(p.lists[v]) {
			u, v = v, u
		}
		switch {
		case p.indexed == v:
			p.breakByLookup(u, triangles)
		case len(p.lists[v]) > lopsided*len(p.lists[u]):
			p.breakBySearch(u, v, triangles)
		case p.indexed == u:
			p.breakByLookup(v, triangles)
		default:
			p.indexed = v
			for _, a := range p.lists[v] {
				p.lookup[a.vertex] = arc{v, a.edge}
			}
			p.breakByLookup(u, triangles)
		}
	}
	p.sweep(u)
	p.sweep(v)
}

func (p *edgePeeler) breakByLookup(u, triangles uint32) {
	queue, lookup, indexed := p.queue, p.lookup, p.indexed
	for _, a := range slices.Backward(p.lists[u]) {
		if b := lookup[a.vertex]; b.vertex == indexed && queue.holds(a.edge) && queue.holds(b.edge) {
			queue.decrement(a.edge)
			queue.decrement(b.edge)
			if triangles--; triangles == 0 {
				return
			}
		}
	}
}

func (p *edgePeeler) breakBySearch(u, v, triangles uint32) {
	long := p.lists[v]
	for _, a := range slices.Backward(p.lists[u]) {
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
	p.dead[v]++
	if 4*int(p.dead[v]) > len(p.lists[v])+16 {
		p.lists[v] = slices.DeleteFunc(p.lists[v], func(a arc) bool { return !p.queue.holds(a.edge) })
		p.dead[v] = 0
	}
}
