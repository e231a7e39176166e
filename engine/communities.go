package engine

// This file finds k-clique communities, in the way that each k allows.

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
	"github.com/cliqueflow/cliqueflow/engine/internal/percolate"
	"github.com/cliqueflow/cliqueflow/engine/internal/search"
	"github.com/cliqueflow/cliqueflow/engine/large"
)

// CommunityOptions says which k-clique communities to find. Two cliques of k vertices are
// adjacent if they share k-1. A community is the vertices of all that a chain of adjacent ones joins.
type CommunityOptions struct {
	// LeastK is at least 2. MostK is the same by default.
	LeastK, MostK int
	// Memory, unless it is 0, is the bytes that the work may hold beside the plan.
	Memory int64
	// Reserve, if not nil, is called once with the bytes that it will hold, and may wait for them.
	Reserve func(ctx context.Context, bytes int64) error
}

// Communities calls visit with each community, from the largest k down, and on one thread. The
// members ascend, and are valid only during the call. The plan's MinSize and MaxSize have
// no bearing, and it takes neither Largest nor Limit. It must be no part of a Split.
//
// For k = 2 and 3 it goes by the edges. For any other k, or under Keep, it holds the maximal
// cliques of at least k vertices, which the Result describes. It counts them first, and returns
// a *CommunityMemoryError if they do not fit. Under a time limit, all communities that it visits are right.
func (p *Plan) Communities(ctx context.Context, options CommunityOptions, visit func(k int, members []uint32) error) (*Result, error) {
	if err := refuseChoices(p.settings, p.largest); err != nil {
		return nil, err
	}
	if p.roots.Share != nil {
		return nil, errCommunitiesOfPart
	}
	g := p.roots.Graph
	c := percolation{
		settings: p.settings, isKept: p.settings.keep != nil, original: g.Original, edges: len(g.Later),
		lists: func(context.Context) (start, later []uint32, err error) { return g.LaterStart, g.Later, nil },
		eachList: func(_ context.Context, visit func(uint32, []uint32)) error {
			for v := range uint32(g.Vertices()) {
				visit(v, g.LaterOf(v))
			}
			return nil
		},
		planFor: func(s settings) cliqueSearch {
			own := *p
			own.settings, own.roots.Rules.Sizes = s, s.rules.Sizes
			return &own
		},
	}
	for v := range uint32(g.Vertices()) {
		c.longest = max(c.longest, len(g.LaterOf(v)))
	}
	return c.run(ctx, options, visit)
}

// Communities is that of a Plan.
func (p *StoredPlan) Communities(ctx context.Context, options CommunityOptions, visit func(k int, members []uint32) error) (*Result, error) {
	if err := refuseChoices(p.settings, p.largest); err != nil {
		return nil, err
	}
	if p.parts > 1 || p.shards > 1 {
		return nil, errCommunitiesOfPart
	}
	edges := p.g.offsetOf(len(p.g.Lengths))
	c := percolation{
		settings: p.settings, isKept: p.keep != nil, original: p.g.Original, edges: int(edges), longest: p.longest,
		lists: p.g.loadLists, bytesOfLists: 4*edges + 4*int64(len(p.g.Lengths)), bytesOfSearch: p.memory + p.reserved,
		eachList: func(ctx context.Context, visit func(uint32, []uint32)) error {
			return p.g.EachList(ctx, false, func(v uint32, later []uint32, _ []Note) error {
				visit(v, later)
				return nil
			})
		},
		planFor: p.withSettings,
	}
	c.settings.run.Progress = p.progress
	return c.run(ctx, options, visit)
}

var errCommunitiesOfPart = fmt.Errorf("%w: communities need a whole plan, and not a part", ErrOptions)

func (p *StoredPlan) withSettings(s settings) cliqueSearch {
	own, partitions := *p, *p.partitioner
	partitions.progress, s.run.Progress = s.run.Progress, nil
	partitions.settings, partitions.current, partitions.headway = s, nil, headway{}
	own.partitioner = &partitions
	if p.core != nil {
		core := *p.core
		core.settings.run.Found = s.run.Found
		own.core = &core
	}
	return &own
}

// loadLists returns all lists back to back, and where each starts.
func (g *StoredGraph) loadLists(ctx context.Context) (start, later []uint32, err error) {
	start = large.Plain[uint32](len(g.Lengths) + 1)
	for v, length := range g.Lengths {
		start[v+1] = start[v] + length
	}
	later = large.Plain[uint32](int(start[len(g.Lengths)]))
	return start, later, g.EachList(ctx, false, func(v uint32, own []uint32, _ []Note) error {
		copy(later[start[v]:], own)
		return nil
	})
}

// cliqueSearch is a Plan or a StoredPlan.
type cliqueSearch interface {
	Count(ctx context.Context) (*Result, error)
	ListBatches(ctx context.Context, visit func(thread int, batch Batch) error) (*Result, error)
}

// percolation is what the communities need of either kind of plan.
type percolation struct {
	CommunityOptions
	settings settings
	// isKept says that only some maximal cliques count, so that the edges do not tell.
	isKept         bool
	original       []uint32
	edges, longest int

	eachList func(ctx context.Context, visit func(v uint32, later []uint32)) error
	lists    func(ctx context.Context) (start, later []uint32, err error)
	planFor  func(settings) cliqueSearch
	// These are the bytes that lists and a search take, if the plan does not hold them already.
	bytesOfLists, bytesOfSearch int64
}

func (c percolation) run(ctx context.Context, options CommunityOptions, visit func(k int, members []uint32) error) (*Result, error) {
	c.CommunityOptions = options
	c.MostK, c.Memory = cmp.Or(c.MostK, c.LeastK), cmp.Or(c.Memory, math.MaxInt64)
	if c.LeastK < 2 || c.MostK < c.LeastK {
		return nil, fmt.Errorf("%w: k runs from at least 2 upwards, and not from %d to %d", ErrOptions, c.LeastK, c.MostK)
	}
	limited, cancel := search.Limited(ctx)
	defer cancel()
	var visitErr error
	result, err := c.findAll(limited, func(k int) percolate.Visit {
		return func(members []uint32) error {
			visitErr = visit(k, members)
			return visitErr
		}
	})
	if err != nil && visitErr == nil && ctx.Err() == nil && search.IsTimeUp(limited) {
		return timedOut(), nil
	}
	return result, err
}

// findAll makes sure of the memory for every k, before it visits any.
func (c percolation) findAll(ctx context.Context, visitFor func(k int) percolate.Visit) (*Result, error) {
	fromK := max(c.LeastK, 4) // the least k that goes by cliques
	if c.isKept {
		fromK = c.LeastK
	}
	wants := func(k int) bool { return c.LeastK <= k && k <= min(c.MostK, fromK-1) }
	var bytes int64
	if wants(2) {
		bytes = percolate.BytesOfComponents(len(c.original))
	}
	if wants(3) {
		if c.edges >= math.MaxUint32 {
			return nil, fmt.Errorf("%w: communities for k = 3 take at most %d edges", ErrOptions, uint32(math.MaxUint32-1))
		}
		bytes = max(bytes, c.bytesOfLists+percolate.BytesOfTriangles(len(c.original), c.edges, c.settings.run.Threads))
	}
	if bytes > c.Memory {
		return nil, &CommunityMemoryError{Needed: bytes}
	}
	result, kept := &Result{Complete: true}, keptCliques{}
	if fromK <= c.MostK {
		var err error
		if kept, err = c.countCliques(ctx, fromK); err != nil {
			return nil, err
		}
	}
	if c.Reserve != nil {
		if err := c.Reserve(ctx, max(bytes, kept.bytes)); err != nil {
			return nil, err
		}
	}
	var err error
	if kept.Cliques > 0 {
		result, err = c.joinCliques(ctx, kept, visitFor)
	}
	if err == nil && wants(3) {
		err = c.joinTriangles(ctx, visitFor(3))
	}
	if err == nil && wants(2) {
		eachList := func(visit func(uint32, []uint32)) error { return cmp.Or(c.eachList(ctx, visit), ctx.Err()) }
		err = percolate.Components(ctx, c.original, eachList, visitFor(2))
	}
	return result, err
}

func (c percolation) joinTriangles(ctx context.Context, visit percolate.Visit) error {
	start, later, err := c.lists(ctx)
	if err != nil {
		return err
	}
	return percolate.Triangles(ctx, c.original, start, later, c.settings.run.Threads, visit)
}

// joinCliques lists the cliques once, for all k that go by them.
func (c percolation) joinCliques(ctx context.Context, kept keptCliques, visitFor func(k int) percolate.Visit) (*Result, error) {
	cliques, s := percolate.NewCliques(kept.Size, c.original), c.settings
	s.rules.Sizes, s.run.Found = search.Sizes{Least: kept.LeastK}, nil
	result, err := finished(ctx)(c.planFor(s).ListBatches(ctx, func(_ int, batch Batch) error {
		cliques.Rank(batch.Vertices())
		return cliques.Add(batch.Sizes(), func(members []uint32) {
			copy(large.Bytes(members), batch.Spread(slices.Clip(large.Bytes(members))[:0], large.Bytes(batch.Vertices()), 4))
		})
	}))
	if err == nil {
		err = cliques.Index(ctx)
	}
	if err != nil {
		return nil, err
	}
	mostK := min(c.MostK, len(result.Histogram)-1)
	share := 1 / float64(mostK-kept.LeastK+1)
	for k := mostK; k >= kept.LeastK && err == nil; k-- {
		done := float64(mostK-k) * share
		err = cliques.Communities(order.Within(ctx, done, done+share), k, kept.threads, visitFor(k))
	}
	return result, err
}

// finished turns a search that has timed out into an error. ctx is one from search.Limited.
func finished(ctx context.Context) func(*Result, error) (*Result, error) {
	return func(result *Result, err error) (*Result, error) {
		if err == nil && result.TimedOut {
			<-ctx.Done() // It has the same deadline as the search.
			return nil, ctx.Err()
		}
		return result, err
	}
}
