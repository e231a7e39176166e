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
	// First is the first vertex with a root. Those before it are only there to be excluded.
	First int
	// CoreStart is the first vertex that is no vertex root.
	CoreStart int
	// Truss, if not nil, makes each edge of the core a root.
	Truss *order.Truss
	// Whole makes the core one root. With neither, the core needs none: it is
	// empty, or all adjacent to a pivot.
	Whole bool
	// Share, if not nil, limits the search to some of the roots.
	Share *Share

	// Gathered, if not nil, takes the place of all those roots. The search then
	// has its roots from First up to End, and Graph needs no lists.
	Gathered *Gathered
	End      int
	// InOrder searches one root after the other, so that where Gathered begins and
	// ends has no bearing on the order of the cliques.
	InOrder bool
}

// Run says how to carry out a plan. None of it but Floor changes the outcome.
type Run struct {
	Threads int
	Kernels kernel.Set
	// Visit, if not nil, gets each clique on the thread that found it.
	Visit func(thread int, clique []uint32) error
	// VisitBatch, if not nil, gets them in batches instead.
	VisitBatch func(thread int, batch *Batch) error
	// ByVertex, if not nil, takes the place of both. Each clique is added to the totals of its members.
	ByVertex *Totals
	// Progress, if not nil, gets the share of the roots that are done.
	Progress func(done float64)
	// Found, if not nil, is told now and then, by any thread, how many more cliques there are.
	Found func(more float64)
	// Floor, if not nil, is asked after each Visit for the least size that is
	// still wanted. The search then visits no smaller cliques, or only a few.
	Floor func() int
}

// Outcome is what a search found. If it failed, only the counters hold.
type Outcome struct {
	Histogram []big.Int // by clique size
	Counters
	// TimedOut says that the time limit of the context ended the search.
	TimedOut bool
}

// Counters count branches.
type Counters struct {
	VertexRoots, EdgeRoots int64
	Calls                  uint64
	// PlexBranches counts those whose candidates were found to be a plex, and
	// Terminated those of them that ended there.
	PlexBranches, Terminated uint64
}

func (c *Counters) add(other Counters) {
	c.VertexRoots += other.VertexRoots
	c.EdgeRoots += other.EdgeRoots
	c.Calls += other.Calls
	c.PlexBranches += other.PlexBranches
	c.Terminated += other.Terminated
}

// Search runs the plan. When it returns, all its threads have ended.
func (p *Plan) Search(ctx context.Context, run Run) (Outcome, error) {
	if err := ctx.Err(); err != nil {
		return Outcome{}, err
	}
	limited, cancel := Limited(ctx)
	defer cancel()
	if IsTimeUp(limited) {
		return Outcome{TimedOut: true}, nil
	}
	c := newCrew(run.Threads)
	defer context.AfterFunc(limited, func() {
		if IsTimeUp(limited) {
			c.stop.Store(true)
		} else {
			c.fail(limited.Err())
		}
	})()
	chunks := newSchedule(p, run.Progress)
	searchers := make([]*searcher, run.Threads)
	order.Each(run.Threads, func(thread int) {
		s := newSearcher(p.Graph, p.Rules, run.Kernels, c)
		searchers[thread], s.headway.tell = s, run.Found
		flush := s.listTo(run, thread)
		for from, to, ok := chunks.take(); ok && !c.stop.Load(); from, to, ok = chunks.take() {
			s.searchRoots(p, from, to)
			chunks.finish()
		}
		s.help()
		if c.failure() == nil {
			flush()
			s.tellFound()
		}
	})
	outcome := Outcome{Histogram: make([]big.Int, p.Graph.Degeneracy()+2)}
	for _, s := range searchers {
		s.tally.addTo(outcome.Histogram)
		outcome.add(s.Counters)
		s.release()
	}
	for size := range outcome.Histogram {
		if !p.Rules.Sizes.holds(size) {
			outcome.Histogram[size].SetInt64(0)
		}
	}
	isStopped, err := c.stop.Load(), c.failure()
	outcome.TimedOut = isStopped && err == nil
	return outcome, err
}

// batches keeps the memory of batches for the next search, as a job may have very many small graphs.
var batches = sync.Pool{New: func() any { return new(Batch) }}

// listTo gives the searcher the taker that a run asks for. It returns the function that hands on the last cliques.
func (s *searcher) listTo(run Run, thread int) (flush func()) {
	switch {
	case run.ByVertex != nil:
		s.byColumn = &columnCounts{cache: run.ByVertex.NewCache()}
		return s.byColumn.cache.Flush
	case run.VisitBatch != nil:
		batch := batches.Get().(*Batch) //nolint:forcetypeassert // the pool has nothing else
		batch.Kernels = run.Kernels
		p := &packer{searcher: s, batch: batch, visit: func(b *Batch) error { return run.VisitBatch(thread, b) }}
		s.taker = p
		return func() {
			if err := p.flush(); err != nil {
				s.crew.fail(err)
			}
			batches.Put(batch)
		}
	case run.Visit != nil:
		s.narrow.found.limit = 1
		s.taker = &lister{searcher: s, visit: func(clique []uint32) error {
			err := run.Visit(thread, clique)
			if run.Floor != nil {
				s.sizes.Least, s.bounded = max(s.sizes.Least, run.Floor()), true
				s.crew.floor.Store(int64(s.sizes.Least))
			}
			return err
		}}
	}
	return func() {}
}

// searchRoots searches the roots that belong to a range of vertices.
func (s *searcher) searchRoots(p *Plan, from, to int) {
	for v := uint32(from); int(v) < to && !s.crew.stop.Load(); v++ {
		switch {
		case p.Gathered != nil:
			s.searchGatheredRoot(p.Gathered, int(v))
		case !p.Share.touches(v):
		case int(v) >= p.CoreStart && p.Truss != nil:
			s.searchEdgeRoots(p.Truss, v, p.Share)
		case p.Share.pathsOf(vertexRoot(v)) != nil:
			if p.Share.has(vertexRoot(v)) {
				s.VertexRoots++
			}
			s.searchPaths(p.Share.pathsOf(vertexRoot(v)), func() *wideBranch { return s.openVertexRoot(v) })
		case !p.Share.has(vertexRoot(v)):
		case int(v) < p.CoreStart:
			s.prefetchAfter(v, p.Share.stride())
			s.searchVertexRoot(v)
		case int(v) == p.CoreStart && p.Whole:
			s.searchCore(p.CoreStart)
		}
	}
}
