package engine

// This file finds the size of the largest cliques, and what is known of it if time runs out.

import (
	"context"
	"math/big"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
	"github.com/cliqueflow/cliqueflow/engine/internal/search"
)

// Largest is what the search for the size has shown, under Options.Largest.
type Largest struct {
	// Size is that of the best clique that was found, and no wanted clique has more than AtMost members.
	Size, AtMost int
	// TimedOut says that the search did not finish.
	TimedOut bool

	// best is such a clique. It is nil if they were only counted.
	best []uint32
}

// Largest returns nil unless the options ask for the largest cliques.
func (p *Plan) Largest() *Largest { return p.largest }

// Largest is that of a Plan.
func (p *StoredPlan) Largest() *Largest { return p.largest }

// narrowToLargest wants only the cliques of the largest size.
func (p *Plan) narrowToLargest(ctx context.Context) (err error) {
	if p.largest, err = p.findLargest(ctx); err != nil {
		return err
	}
	if p.largest.TimedOut {
		p.largest.bound(colours(p.roots.Graph), p.roots.Rules.Sizes)
	}
	if size := p.largest.Size; size > 0 {
		p.roots.Rules.Sizes = search.Sizes{Least: size, Most: size}
	}
	return nil
}

func (p *StoredPlan) narrowToLargest(ctx context.Context) error {
	sizes, largest := &p.settings.rules.Sizes, new(Largest)
	result, err := p.sum(ctx, func(plan *Plan) (*Result, error) {
		own, err := plan.findLargest(ctx)
		if err != nil {
			return nil, err
		}
		if own.Size > largest.Size {
			largest, sizes.Least = own, own.Size+1
		}
		return &Result{Complete: !own.TimedOut, TimedOut: own.TimedOut}, nil
	})
	if err != nil {
		return err
	}
	p.largest, largest.TimedOut = largest, result.TimedOut
	if largest.TimedOut {
		largest.bound(p.g.Degeneracy[1]+1, *sizes)
	}
	if largest.Size > 0 {
		*sizes = search.Sizes{Least: largest.Size, Most: largest.Size}
	}
	if p.core != nil {
		p.core.roots.Rules.Sizes = *sizes
	}
	// The last partition lacks the roots that could give nothing larger.
	p.current, p.headway = nil, headway{}
	return nil
}

// bound takes a size that no clique of the graph passes.
func (l *Largest) bound(atMost int, wanted search.Sizes) {
	l.AtMost = atMost
	if wanted.Most > 0 {
		l.AtMost = min(atMost, wanted.Most)
	}
}

// findLargest is a search whose lower bound rises with each wanted clique that it finds.
func (p *Plan) findLargest(ctx context.Context) (*Largest, error) {
	var mu sync.Mutex
	var floor atomic.Int64
	largest, keep, run := new(Largest), p.settings.keep, p.settings.run
	run.Progress, run.Found = nil, nil
	run.Floor = func() int { return int(floor.Load()) + 1 }
	// Counting a plex is instant, and colours bound its odd cycles badly.
	if keep != nil || !p.roots.Whole || p.settings.plex == 0 {
		run.Visit = func(_ int, clique []uint32) error {
			if int64(len(clique)) <= floor.Load() || keep != nil && !keep(clique) {
				return nil
			}
			mu.Lock()
			defer mu.Unlock()
			if len(clique) > largest.Size {
				largest.Size, largest.best = len(clique), slices.Clone(clique)
				floor.Store(int64(len(clique)))
				p.settings.foundLarger(len(clique))
			}
			return nil
		}
	}
	outcome, err := p.roots.Search(ctx, run)
	if err != nil {
		return nil, err
	}
	if run.Visit == nil {
		largest.Size = max(len(newResult(outcome).Histogram)-1, 0)
	}
	largest.AtMost, largest.TimedOut = largest.Size, outcome.TimedOut
	return largest, nil
}

// colours returns how many a greedy colouring takes, from the last vertex to the first. No
// two members of a clique have the same, and they are at most one more than the degeneracy.
func colours(g *order.Ranked) (count int) {
	colourOf := make([]uint32, g.Vertices())
	barredFor := make([]int, g.Vertices()+1) // by colour: one more than the last vertex that may not have it
	for v := g.Vertices() - 1; v >= 0; v-- {
		for _, u := range g.LaterOf(uint32(v)) {
			barredFor[colourOf[u]] = v + 1
		}
		for barredFor[colourOf[v]] == v+1 {
			colourOf[v]++
		}
		count = max(count, int(colourOf[v])+1)
	}
	return count
}

// orBest runs a search for the cliques of the largest size. If time has run out before that
// gives any, the best clique so far takes their place. l may be nil.
func (l *Largest) orBest(find func() (*Result, error), give func(clique []uint32) error) (result *Result, err error) {
	if l != nil && l.TimedOut {
		result = timedOut()
	} else {
		result, err = find()
	}
	if l == nil || err != nil || !result.TimedOut || len(result.Histogram) > 0 || l.best == nil {
		return result, err
	}
	for range l.best {
		result.Histogram = append(result.Histogram, new(big.Int))
	}
	result.Histogram = append(result.Histogram, big.NewInt(1))
	if err := give(slices.Clone(l.best)); err != nil {
		return nil, err
	}
	return result, nil
}

// forPart returns what one of several parts knows. The best clique may be another part's.
func (l *Largest) forPart() *Largest {
	if l == nil {
		return nil
	}
	own := *l
	own.best = nil
	return &own
}

// toVisit adapts the argument of List, which may be nil, for orBest.
func toVisit(visit func(thread int, clique []uint32) error) func([]uint32) error {
	return func(clique []uint32) error {
		if visit == nil {
			return nil
		}
		return visit(0, clique)
	}
}

// toBatches adapts the argument of ListBatches for orBest.
func toBatches(run search.Run, visit func(thread int, batch Batch) error) func([]uint32) error {
	return func(clique []uint32) error {
		packed := &search.Batch{Kernels: run.Kernels}
		packed.Add(clique)
		return visit(0, Batch{packed})
	}
}
