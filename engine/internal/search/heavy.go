package search

import (
	"context"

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
func HeavyCore(ctx context.Context, g *order.Ranked, rules Rules, run Run) (int, error) {
	trials := trialsOf(g)
	c := newCrew(run.Threads)
	defer context.AfterFunc(ctx, func() { c.fail(ctx.Err()) })()
	rules.Subsets = rules.TrialSubsets
	dealer := order.Dealer{End: len(trials), Step: 1}
	order.Each(min(run.Threads, len(trials)), func(int) {
		var s *searcher
		for i := range dealer.All {
			if s == nil {
				s = newSearcher(g, rules, run.Kernels, c)
			}
			candidates := uint64(len(g.LaterOf(trials[i].vertex)))
			s.Calls, s.budget, s.stopped = 0, heavyCallsPerSquare*candidates*candidates, false
			s.searchVertexRoot(trials[i].vertex)
			trials[i].isHeavy = s.Calls > s.budget
		}
	})

	lastHeavy, heavy, tried := g.Vertices(), 0, 0
	for _, t := range trials {
		if t.isHeavy {
			heavy += t.seen - tried
			if 3*heavy >= t.seen {
				lastHeavy = int(t.vertex)
			}
		}
		tried = t.seen
	}
	start := g.Vertices()
	for k := g.Degeneracy(); start > lastHeavy; k-- {
		start = g.CoreStart(k)
	}
	return start, ctx.Err()
}

// trial is a root that is tried. It stands for those that were seen since the last.
type trial struct {
	vertex uint32
	// seen counts the roots that could be heavy, from the innermost up to this one.
	seen    int
	isHeavy bool
}

func trialsOf(g *order.Ranked) (trials []trial) {
	seen, next := 0, trialStride/2
	for v := g.Vertices() - 1; v >= g.CoreStart(fewestHeavyCandidates); v-- {
		if len(g.LaterOf(uint32(v))) < fewestHeavyCandidates {
			continue
		}
		seen++
		if seen >= next {
			trials, next = append(trials, trial{vertex: uint32(v), seen: seen}), seen+max(trialStride, seen/8)
		}
	}
	return trials
}
