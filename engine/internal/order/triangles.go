package order

import (
	"context"
	"sync/atomic"
)

// countTriangles gives each edge of the core its number of triangles as a key.
//
// A triangle u < v < w is found at its middle vertex v, as a w that follows v
// in the lists of both u and v. Atomic additions would be slow, so each thread
// has counts of its own, at 4 bytes an edge.
func countTriangles(ctx context.Context, g *Ranked, coreStart, threads int) ([]entry, error) {
	firstEdge := g.LaterStart[coreStart]
	supports := make([]entry, len(g.Later)-int(firstEdge))
	const mostThreads, edgesPerThread = 8, 1 << 14
	counts := make([][]uint32, max(1, min(threads, mostThreads, len(supports)/edgesPerThread)))
	vertices := Dealer{End: g.Vertices() - coreStart, Step: 64}
	var stopped atomic.Bool
	defer context.AfterFunc(ctx, func() { stopped.Store(true) })()
	Each(len(counts), func(thread int) {
		counts[thread] = make([]uint32, len(supports))
		c := triangleCounter{g: g, firstEdge: firstEdge, counts: counts[thread], place: make([]uint32, g.Vertices()), hits: make([]uint32, g.Degeneracy()+1)}
		for v := range vertices.All {
			if v%4096 == 0 {
				Report(ctx, float64(v)/float64(2*vertices.End))
			}
			if c.countAt(uint32(coreStart + v)); stopped.Load() {
				return
			}
		}
	})
	for _, own := range counts {
		for edge, count := range own {
			supports[edge].key += count
		}
	}
	return supports, ctx.Err()
}

type triangleCounter struct {
	g         *Ranked
	firstEdge uint32
	counts    []uint32
	// One more than a vertex's place among the later neighbours of v, or 0.
	// Slot 0 of hits takes the misses, which saves a branch on each of them.
	place, hits []uint32
}

func (c *triangleCounter) countAt(v uint32) {
	later, place, hits := c.g.LaterOf(v), c.place, c.hits
	for i, w := range later {
		place[w] = uint32(i + 1)
	}
	for _, span := range c.g.EarlierOf(v) {
		if span.From <= c.firstEdge {
			continue
		}
		theirs := c.counts[span.From-c.firstEdge : span.To-c.firstEdge]
		var closed uint32
		for j, w := range c.g.Later[span.From:span.To] {
			hit := min(place[w], 1)
			hits[place[w]] += hit
			theirs[j] += hit
			closed += hit
		}
		c.counts[span.From-1-c.firstEdge] += closed
	}
	own := c.counts[c.g.LaterStart[v]-c.firstEdge:]
	for i, w := range later {
		own[i] += hits[i+1]
		place[w], hits[i+1] = 0, 0
	}
}
