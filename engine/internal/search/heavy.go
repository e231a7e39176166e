package search

import (
	"context"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
	"github.com/cliqueflow/cliqueflow/engine/internal/order"
)

const (
	// A root with fewer candidates cannot be heavy.
	fewestHeavyCandidates = 40
	// Truss ordering costs about as much as one call for each pair of a vertex
	// root's candidates. A root is heavy if its search costs this many times
	// the square of their number, which makes the ordering a small surcharge.
	heavyCallsPerSquare = 8
	// At most one root in this many is tried, which bounds the wasted work.
	trialStride = 32
)

// HeavyCore returns the first vertex of the core that is worth edge branching,
// or the number of vertices if none is. It tries a sample of vertex roots, each
// up to a budget of calls, from the innermost core outwards and ever more
// sparsely. The result is the largest core in which a third are heavy. Call
// counts are the same on all hardware, and so is the result.
func HeavyCore(ctx context.Context, g *order.Ranked, rules Rules, kernels kernel.Set) (int, error) {
	c := newCrew(1)
	defer context.AfterFunc(ctx, func() { c.fail(ctx.Err()) })()
	s := newSearcher(g, rules, kernels, c)
	lastHeavy := g.Vertices()
	seen, heavy, tried, next := 0, 0, 0, trialStride/2
	for v := g.Vertices() - 1; v >= g.CoreStart(fewestHeavyCandidates) && ctx.Err() == nil; v-- {
		candidates := uint64(len(g.LaterOf(uint32(v))))
		if candidates < fewestHeavyCandidates {
			continue
		}
		if seen++; seen < next {
			continue
		}
		s.Calls, s.budget, s.stopped = 0, heavyCallsPerSquare*candidates*candidates, false
		s.searchVertexRoot(uint32(v))
		if s.Calls > s.budget {
			if heavy += seen - tried; 3*heavy >= seen {
				lastHeavy = v
			}
		}
		tried, next = seen, seen+max(trialStride, seen/8)
	}
	start := g.Vertices()
	for k := g.Degeneracy(); start > lastHeavy; k-- {
		start = g.CoreStart(k)
	}
	return start, ctx.Err()
}
