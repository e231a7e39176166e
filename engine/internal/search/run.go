package search

import (
	"context"
	"math/big"
	"sync"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
	"github.com/cliqueflow/cliqueflow/engine/internal/order"
)

// Plan gives every maximal clique of a graph exactly one root.
type Plan struct {
	Graph *order.Ranked
	Rules Rules
	// CoreStart is the first vertex that is no vertex root.
	CoreStart int
	// Truss makes each edge of the core a root. If it is nil the core is a
	// plex, or empty, and is searched as one branch.
	Truss *order.Truss
}

// Run says how to carry out a plan. None of it changes the outcome.
type Run struct {
	Threads int
	Kernels kernel.Set
	// Visit, if not nil, gets each clique on the thread that found it.
	Visit func(thread int, clique []uint32) error
	// Progress, if not nil, gets the share of the roots that are done.
	Progress func(done float64)
}

// Outcome is what a complete search found.
type Outcome struct {
	Histogram []big.Int // by clique size
	Counters
}

// Counters count branches.
type Counters struct {
	VertexRoots, EdgeRoots int64
	Calls                  uint64
}

func (c *Counters) add(other Counters) {
	c.VertexRoots += other.VertexRoots
	c.EdgeRoots += other.EdgeRoots
	c.Calls += other.Calls
}

// Search runs the plan. When it returns, all its threads have ended.
func (p *Plan) Search(ctx context.Context, run Run) (Outcome, error) {
	if err := ctx.Err(); err != nil {
		return Outcome{}, err
	}
	c := newCrew(run.Threads)
	defer context.AfterFunc(ctx, func() { c.fail(ctx.Err()) })()
	chunks := newSchedule(p, run.Progress)
	searchers := make([]*searcher, run.Threads)
	var threads sync.WaitGroup
	for thread := range searchers {
		threads.Go(func() {
			s := newSearcher(p.Graph, p.Rules, run.Kernels, c)
			searchers[thread] = s
			if run.Visit != nil {
				s.lister = &lister{searcher: s, visit: func(clique []uint32) error { return run.Visit(thread, clique) }}
			}
			for from, to, ok := chunks.take(); ok && !c.stop.Load(); from, to, ok = chunks.take() {
				s.searchRoots(p, from, to)
				chunks.finish()
			}
			s.help()
		})
	}
	threads.Wait()
	if c.stop.Load() {
		return Outcome{}, c.err
	}
	outcome := Outcome{Histogram: make([]big.Int, p.Graph.Degeneracy()+2)}
	for _, s := range searchers {
		s.tally.addTo(outcome.Histogram)
		outcome.add(s.Counters)
	}
	return outcome, nil
}

// searchRoots searches the roots that belong to a range of vertices.
func (s *searcher) searchRoots(p *Plan, from, to int) {
	for v := from; v < to && !s.crew.stop.Load(); v++ {
		switch {
		case v < p.CoreStart:
			s.searchVertexRoot(uint32(v))
		case p.Truss != nil:
			s.searchEdgeRoots(p.Truss, uint32(v))
		case v == p.CoreStart:
			s.searchPlexCore(v)
		}
	}
}
