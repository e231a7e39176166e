package engine

// This file orders a graph whose edges can only be streamed. Each round ranks the
// vertices whose degree is at most the mean, and one pass then drops their edges. So
// no list is longer than about twice the degeneracy. What is left once it is small is
// ordered exactly. The order depends on the graph alone.

import (
	"context"
	"iter"
	"math/bits"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
	"github.com/cliqueflow/cliqueflow/engine/large"
)

// EdgeStream gives distinct edges, none of which is a self-loop, in batches.
type EdgeStream interface {
	// Each calls visit with all edges that are left.
	Each(ctx context.Context, visit func([]Edge)) error
	// Sift does so too, and leaves only those that keep returns. That may reuse the batch.
	Sift(ctx context.Context, keep func([]Edge) []Edge) error
}

// OrderInPasses orders a graph in a few passes over its edges, with 8 bytes for each
// vertex. It holds the last ones in memory, once they and their edges number at most coreSize.
func OrderInPasses(ctx context.Context, vertices int, edges EdgeStream, coreSize int) (*StoredGraph, error) {
	p := &peeler{
		g:       &StoredGraph{Original: large.Make[uint32](vertices)[:0]},
		degrees: large.Make[uint32](vertices),
		left:    make([]uint64, (vertices+63)/64),
	}
	for v := range vertices {
		p.left[v/64] |= 1 << (v % 64)
	}
	if err := edges.Each(ctx, p.count); err != nil {
		return nil, err
	}
	p.rankUpTo(0)
	p.g.Isolated = len(p.g.Original)
	for p.edges > 0 && p.edges+int64(p.verticesLeft()) > int64(coreSize) {
		p.rankUpTo(p.threshold())
		p.edges = 0
		clear(p.degrees)
		if err := edges.Sift(ctx, p.sift); err != nil {
			return nil, err
		}
		p.rankUpTo(0)
	}
	return p.g, p.rankExactly(ctx, edges)
}

// peeler holds what is left of the graph.
type peeler struct {
	g       *StoredGraph
	left    []uint64 // a bit for each vertex that has no rank yet
	degrees []uint32
	edges   int64
}

func (p *peeler) verticesLeft() int { return len(p.degrees) - len(p.g.Original) }

func (p *peeler) eachLeft() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for w, word := range p.left {
			for ; word != 0; word &= word - 1 {
				if !yield(uint32(64*w + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}

func (p *peeler) count(edges []Edge) {
	p.edges += int64(len(edges))
	for _, e := range edges {
		p.degrees[e.U]++
		p.degrees[e.V]++
	}
}

func (p *peeler) sift(edges []Edge) []Edge {
	kept := 0
	for _, e := range edges {
		edges[kept] = e
		kept += int(p.left[e.U/64] >> (e.U % 64) & (p.left[e.V/64] >> (e.V % 64)) & 1)
	}
	p.count(edges[:kept])
	return edges[:kept]
}

// histogram counts the vertices that are left, for each degree up to a highest one.
func (p *peeler) histogram(highest int) []int {
	counts := make([]int, highest+1)
	for v := range p.eachLeft() {
		if int(p.degrees[v]) <= highest {
			counts[p.degrees[v]]++
		}
	}
	return counts
}

// threshold returns the highest degree that a round takes. That is the mean, or more
// if a quarter of the vertices would not go: a grid would take a round for each ring.
func (p *peeler) threshold() int {
	vertices := int64(p.verticesLeft())
	mean := int(2 * p.edges / vertices)
	// Some vertex of every subgraph has at most degeneracy edges to its name.
	p.g.Degeneracy[0] = max(p.g.Degeneracy[0], int((p.edges+vertices-1)/vertices))
	taken := 0
	for degree, count := range p.histogram(2*mean + 2) {
		if taken == 0 && count > 0 {
			p.g.Degeneracy[0] = max(p.g.Degeneracy[0], degree)
		}
		taken += count
		if degree >= mean && 4*int64(taken) >= vertices {
			return degree
		}
	}
	panic("over half of the vertices cannot have twice the mean degree")
}

// rankUpTo ranks the vertices of at most some degree, the lowest degrees first.
func (p *peeler) rankUpTo(highest int) {
	next, end := p.histogram(highest), len(p.g.Original)
	for degree, count := range next {
		next[degree], end = end, end+count
	}
	p.g.Original = p.g.Original[:end]
	for v := range p.eachLeft() {
		if degree := p.degrees[v]; int(degree) <= highest {
			p.g.Original[next[degree]] = v
			next[degree]++
			p.left[v/64] &^= 1 << (v % 64)
		}
	}
}

// rankExactly ranks all that are left in degeneracy order.
func (p *peeler) rankExactly(ctx context.Context, edges EdgeStream) error {
	vertices, places := slices.Collect(p.eachLeft()), p.degrees
	for place, v := range vertices {
		places[v] = uint32(place)
	}
	rest := make([]Edge, 0, p.edges)
	err := edges.Each(ctx, func(batch []Edge) {
		for _, e := range batch {
			rest = append(rest, Edge{places[e.U], places[e.V]})
		}
	})
	if err != nil {
		return err
	}
	graph, err := NewGraph(ctx, len(vertices), rest)
	if err != nil {
		return err
	}
	ranked, err := order.ByDegeneracy(ctx, graph.adjacency)
	if err != nil {
		return err
	}
	p.g.Peeled = len(p.g.Original)
	p.g.Degeneracy[0] = max(p.g.Degeneracy[0], ranked.Degeneracy())
	for _, place := range ranked.Original {
		p.g.Original = append(p.g.Original, vertices[place])
	}
	return nil
}
