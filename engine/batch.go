package engine

import (
	"context"

	"github.com/cliqueflow/cliqueflow/engine/internal/search"
)

// Batch is some cliques that are not yet written out. Cliques that were found together
// are made of the same few vertices. So a caller translates each of those once, to
// whatever it writes, and Spread then copies that to every member.
type Batch struct{ packed *search.Batch }

// Vertices returns those that the cliques are made of. One may be there several times.
// The caller may change the entries.
func (b Batch) Vertices() []uint32 { return b.packed.Vertices }

// Sizes returns the size of each clique.
func (b Batch) Sizes() []int32 { return b.packed.Sizes }

// Members returns the sum of the sizes.
func (b Batch) Members() int { return b.packed.Members }

// Spread takes a value for each entry of Vertices, of a width of 1, 2 or 4 bytes. It
// appends the value of each member: clique after clique, and by ascending vertex within each.
func (b Batch) Spread(to, values []byte, width int) []byte {
	if width != 1 && width != 2 && width != 4 {
		panic("engine: a value of Spread has 1, 2 or 4 bytes")
	}
	return b.packed.Spread(to, values, width)
}

// ListBatches is List with many cliques in each call, which is several times as fast.
// A batch is valid only during the call.
func (p *Plan) ListBatches(ctx context.Context, visit func(thread int, batch Batch) error) (*Result, error) {
	if p.settings.keep != nil || p.settings.limit > 0 {
		return inBatches(ctx, p.settings.run, p.List, visit)
	}
	run := p.settings.run
	run.VisitBatch = func(thread int, packed *search.Batch) error { return visit(thread, Batch{packed}) }
	return p.largest.orBest(func() (*Result, error) { return p.search(ctx, run) }, toBatches(run, visit))
}

// ListBatches is that of a Plan.
func (p *StoredPlan) ListBatches(ctx context.Context, visit func(thread int, batch Batch) error) (*Result, error) {
	if p.settings.limit > 0 {
		return inBatches(ctx, p.settings.run, p.List, visit)
	}
	list := func() (*Result, error) {
		return p.sum(ctx, func(plan *Plan) (*Result, error) { return plan.ListBatches(ctx, visit) })
	}
	return p.largest.orBest(list, toBatches(p.settings.run, visit))
}

// listing is the method List of a plan.
type listing func(ctx context.Context, visit func(thread int, clique []uint32) error) (*Result, error)

// inBatches collects the cliques of a search that has to look at each.
func inBatches(ctx context.Context, run search.Run, list listing, visit func(thread int, batch Batch) error) (*Result, error) {
	batches := make([]*search.Batch, run.Threads)
	for thread := range batches {
		batches[thread] = &search.Batch{Kernels: run.Kernels}
	}
	result, err := list(ctx, func(thread int, clique []uint32) error {
		packed := batches[thread]
		packed.Add(clique)
		if !packed.IsFull() {
			return nil
		}
		defer packed.Reset()
		return visit(thread, Batch{packed})
	})
	for thread := 0; thread < len(batches) && err == nil; thread++ {
		if batches[thread].Members > 0 {
			err = visit(thread, Batch{batches[thread]})
		}
	}
	if err != nil {
		return nil, err
	}
	return result, nil
}
