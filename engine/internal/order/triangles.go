package order

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
	"github.com/cliqueflow/cliqueflow/engine/large"
)

// countTriangles gives each edge of the core its number of triangles. The counts of other edges stay as they are.
//
// A triangle u < v < w is found at its middle vertex v, as a w that follows v
// in the lists of both u and v.
func countTriangles(ctx context.Context, g *Ranked, coreStart int, counts []uint32, threads int) error {
	counters := make([]triangleCounter, ThreadsFor(len(g.Later)-int(g.LaterStart[coreStart]), threads))
	vertices := g.Vertices() - coreStart
	EachRange(len(counters), vertices, 64, func(thread, from, to int) {
		c := &counters[thread]
		if c.g == nil {
			*c = triangleCounter{
				g: g, firstEdge: g.LaterStart[coreStart], counts: counts, isShared: len(counters) > 1,
				place: large.Plain[uint32](g.Vertices()), own: make([]uint32, g.Degeneracy()+1),
			}
		}
		if from%4096 == 0 {
			Report(ctx, float64(from)/float64(2*vertices))
		}
		for v := from; v < to && ctx.Err() == nil; v++ {
			c.countAt(uint32(coreStart + v))
		}
	})
	return ctx.Err()
}

type triangleCounter struct {
	g         *Ranked
	firstEdge uint32
	counts    []uint32
	isShared  bool
	// place is one more than a vertex's place among the later neighbours of v, or 0.
	// own counts the triangles of the edges to those, likewise.
	place, own []uint32
	closing    []uint32
	_          [64]byte // keeps threads off each other's cache lines
}

func (c *triangleCounter) countAt(v uint32) {
	later, earlier := c.g.LaterOf(v), c.g.EarlierOf(v)
	if len(later) == 0 {
		return
	}
	for i, w := range later {
		c.place[w] = uint32(i + 1)
	}
	for spans := range slices.Chunk(earlier, 32) {
		kernel.PrefetchSpans(c.g.Later, spans)
		closing := c.closing[:0]
		for _, span := range spans {
			if span.From <= c.firstEdge {
				continue
			}
			before := len(closing)
			closing = appendPlaced(closing, c.g.Later[span.From:span.To], span.From, c.place)
			if len(closing) > before {
				c.add(span.From-1, uint32(len(closing)-before))
			}
		}
		c.closing = closing
		if c.isShared {
			kernel.Prefetch(c.counts, closing) // The misses of atomic additions do not overlap.
		}
		for _, edge := range closing {
			c.add(edge, 1)
			c.own[c.place[c.g.Later[edge]]]++
		}
	}
	for i, w := range later {
		if c.own[i+1] > 0 {
			c.add(c.g.LaterStart[v]+uint32(i), c.own[i+1])
		}
		c.place[w], c.own[i+1] = 0, 0
	}
}

func (c *triangleCounter) add(edge, triangles uint32) {
	if c.isShared {
		atomic.AddUint32(&c.counts[edge], triangles)
	} else {
		c.counts[edge] += triangles
	}
}

// appendPlaced appends those edges of a list, from a first one on, whose ends have a place.
// Which they are cannot be predicted, so it writes each, and counts only those.
//
//go:noinline
func appendPlaced(edges, list []uint32, edge uint32, place []uint32) []uint32 {
	count := len(edges)
	edges = slices.Grow(edges, len(list))[:count+len(list)]
	for _, w := range list {
		edges[count] = edge
		edge++
		count += int(-place[w] >> 31)
	}
	return edges[:count]
}
