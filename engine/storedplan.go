package engine

import (
	"context"
	"errors"
	"fmt"
	"sort"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
	"github.com/cliqueflow/cliqueflow/engine/internal/search"
)

// StoredOptions adjusts the search of a StoredGraph. Its algorithm must be Auto, and
// it takes neither Containing nor Keep.
type StoredOptions struct {
	Options
	// Memory is the bytes that the search may hold besides the graph's own arrays.
	// It decides how many passes there are, and has no bearing on their outcome.
	Memory int64
	// KeepByNotes, if not nil, takes the place of Keep. It gets the notes of a clique's
	// edges, in the order of their lower ends and then of their higher ones.
	KeepByNotes func([]Note) bool
}

// MemoryError says that one root needs more than StoredOptions.Memory.
type MemoryError struct {
	// Needed is a value that would do for that root.
	Needed int64
}

func (e *MemoryError) Error() string {
	return fmt.Sprintf("the search of one vertex needs %d bytes", e.Needed)
}

// StoredPlan searches a StoredGraph, or a part of it. It takes as many vertex roots
// as fit in memory, makes their rows in one pass over the lists, searches them, and
// goes on to the next. The parts of one plan must be searched one after the other.
type StoredPlan struct {
	*partitioner
	// The plan has the roots of the partitioner from one rank up to another.
	from, to uint32
	core     *Plan // nil if there is none
	// It is part number part of so many.
	part, parts int
	largest     *Largest
}

// NewStoredPlan loads the core of a graph. Under Largest it searches for that size.
func NewStoredPlan(ctx context.Context, g *StoredGraph, options StoredOptions) (*StoredPlan, error) {
	s, err := options.resolve()
	if err != nil {
		return nil, err
	}
	if s.name != Auto || len(options.Containing) > 0 || options.Keep != nil {
		return nil, fmt.Errorf("%w: a stored graph is searched by %s, without Containing and Keep", ErrOptions, Auto)
	}
	s.run.Progress = nil
	p := &StoredPlan{to: uint32(g.Core), parts: 1}
	if p.core, err = g.planCore(ctx, s, options.KeepByNotes); err != nil {
		return nil, err
	}
	p.partitioner = newPartitioner(g, s, options, p.core)
	if options.Largest {
		err = p.narrowToLargest(ctx)
	}
	return p, err
}

// Threads returns the number of threads that a search uses.
func (p *StoredPlan) Threads() int { return p.settings.run.Threads }

// Estimate is that of a Plan. Outside the core it only goes by the number of edges.
func (p *StoredPlan) Estimate(ctx context.Context) (cliques, members uint64, err error) {
	if p.core != nil {
		cliques, members, err = p.core.Estimate(ctx)
	}
	var outer uint64
	for _, length := range p.g.Lengths[:p.g.Core] {
		if 1+int(length) >= p.settings.rules.Sizes.Least {
			outer += uint64(length)
		}
	}
	// An edge outside the core takes about as long as 16 members within it.
	p.coreShare = float64(members) / float64(members+16*outer+1)
	return cliques + outer, members + 3*outer, err
}

// Split returns the share of one shard of several, in so many parts. Each clique is
// in exactly one part of one shard. The parts depend only on the graph and the
// options, and neither on Threads nor on Memory.
func (p *StoredPlan) Split(ctx context.Context, shard, shards, parts int) ([]*StoredPlan, error) {
	if shard < 0 || shard >= shards || parts < 1 || shards*parts > 1 && p.settings.limit > 0 {
		return nil, fmt.Errorf("%w: cannot split into %d parts for shard %d of %d, or with a limit", ErrOptions, parts, shard, shards)
	}
	cores := make([]*Plan, shards*parts)
	if p.core != nil {
		var err error
		if cores, err = p.core.Split(ctx, shards*parts); err != nil {
			return nil, err
		}
	}
	own, largest := *p.partitioner, p.largest
	if shards*parts > 1 {
		largest = largest.forPart()
	}
	own.shard, own.shards, own.current = uint32(shard), uint32(shards), nil
	plans := make([]*StoredPlan, parts)
	total, before, v := p.g.offsetOf(p.g.Core)+int64(p.g.Core), int64(0), 0
	for i := range plans {
		plans[i] = &StoredPlan{partitioner: &own, from: uint32(v), core: cores[i*shards+shard], part: i, parts: parts, largest: largest}
		for ; before*int64(parts) < total*int64(i+1); v++ {
			before += int64(p.g.Lengths[v]) + 1
		}
		plans[i].to = uint32(v)
	}
	return plans, nil
}

// sum adds up the results of eachPlan, up to the first that is not complete.
func (p *StoredPlan) sum(ctx context.Context, do func(*Plan) (*Result, error)) (*Result, error) {
	limited, cancel := search.Limited(ctx)
	defer cancel()
	total, errIncomplete := &Result{Complete: true}, errors.New("the search ends here")
	var searchErr error
	err := p.eachPlan(limited, func(plan *Plan) error {
		var result *Result
		if result, searchErr = do(plan); searchErr != nil {
			return searchErr
		}
		total.add(result)
		if !result.Complete {
			return errIncomplete
		}
		return nil
	})
	switch {
	case err == nil || errors.Is(err, errIncomplete):
	case searchErr == nil && search.IsTimeUp(limited): // It ran out while a partition was loaded.
		total.add(timedOut())
	default:
		return nil, err
	}
	return total, nil
}

// eachPlan calls do with a plan for the core, and then with one for each partition.
func (p *StoredPlan) eachPlan(ctx context.Context, do func(*Plan) error) error {
	if p.core != nil {
		core := *p.core
		core.roots.Rules = p.settings.rules
		core.settings.run.Progress = func(done float64) { p.advance(&p.coreDone, (float64(p.part)+done)/float64(p.parts)) }
		if err := do(&core); err != nil {
			return err
		}
	}
	vertices := order.WithoutLists(p.g.Original, p.longest)
	for v := p.firstRootFrom(p.from); v < p.to; {
		partition, err := p.partitionWith(ctx, v)
		if err != nil {
			return err
		}
		rootAt := func(v uint32) int {
			return sort.Search(partition.Roots(), func(root int) bool { return partition.Vertex(root) >= v })
		}
		first, end := rootAt(v), rootAt(p.to)
		from, to := v, partition.Vertex(end)
		plan := &Plan{settings: p.settings, roots: search.Plan{
			Graph: vertices, Rules: p.settings.rules, Gathered: &partition.Gathered, First: first, End: end, InOrder: p.settings.limit > 0,
		}}
		plan.settings.keep = partition.notes.test(p.keep)
		plan.settings.run.Progress = func(done float64) { p.advance(&p.searched, p.between(from, to, done)) }
		if err := do(plan); err != nil {
			return err
		}
		v = to
	}
	return nil
}

// Count is that of a Plan.
func (p *StoredPlan) Count(ctx context.Context) (*Result, error) { return p.List(ctx, nil) }

// List is that of a Plan.
func (p *StoredPlan) List(ctx context.Context, visit func(thread int, clique []uint32) error) (*Result, error) {
	return p.largest.orBest(func() (*Result, error) { return p.list(ctx, visit) }, toVisit(visit))
}

func (p *StoredPlan) list(ctx context.Context, visit func(thread int, clique []uint32) error) (*Result, error) {
	room := p.settings.limit
	return p.sum(ctx, func(plan *Plan) (*Result, error) {
		switch {
		case p.settings.limit == 0:
			return plan.List(ctx, visit)
		case room == 0:
			return plan.lookForOneMore(ctx)
		}
		plan.settings.limit = room
		result, err := plan.List(ctx, visit)
		if err == nil {
			room -= result.Cliques().Uint64()
		}
		return result, err
	})
}

// lookForOneMore only tells whether a limit that is used up leaves out a clique.
func (p *Plan) lookForOneMore(ctx context.Context) (*Result, error) {
	errNoRoom := errors.New("a clique is left out for the limit")
	p.settings.limit = 1
	result, err := p.List(ctx, func(int, []uint32) error { return errNoRoom })
	if errors.Is(err, errNoRoom) {
		return &Result{Complete: false}, nil
	}
	return result, err
}
