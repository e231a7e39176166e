package engine

import (
	"context"
	"fmt"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
	"github.com/cliqueflow/cliqueflow/engine/internal/search"
)

// Estimate roughly guesses the number of cliques and the sum of their sizes,
// without regard to Keep and Limit. Neither is above 2^56. They depend only on
// the graph and the options, and not on Threads.
func (p *Plan) Estimate(ctx context.Context) (cliques, members uint64, err error) {
	size, err := p.roots.Estimate(ctx, p.settings.run)
	return size.Cliques, size.Members, err
}

// Split divides a plan into parts that take about equally long to list. Each
// clique is in exactly one. The parts depend only on the graph and the options,
// and not on Threads, so separate machines can each list some of them. A root
// that is too heavy for one part is divided by its first branches.
func (p *Plan) Split(ctx context.Context, parts int) ([]*Plan, error) {
	switch {
	case parts == 1:
		return []*Plan{p}, nil
	case parts < 1 || p.settings.limit > 0 || p.roots.Share != nil:
		return nil, fmt.Errorf("%w: only a whole plan without a limit can be split, into one part or more", ErrOptions)
	}
	whole := *p
	if p.roots.Whole {
		// A plex with many cliques has to be broken up after all.
		const manyMembers = 1 << 20
		_, members, err := p.Estimate(ctx)
		if err == nil && members > manyMembers {
			whole.roots.Truss, err = order.ByTruss(ctx, p.roots.Graph, p.roots.CoreStart, p.Threads())
		}
		if err != nil {
			return nil, err
		}
	}
	shares, err := whole.shares(ctx, parts)
	if err != nil {
		return nil, err
	}
	plans := make([]*Plan, parts)
	for i, share := range shares {
		plans[i] = new(whole)
		plans[i].roots.Share, plans[i].largest = share, p.largest.forPart()
	}
	return plans, nil
}

func (p *Plan) shares(ctx context.Context, count int) ([]*search.Share, error) {
	if p.settings.wholeRoots && !p.settings.serialOrder && !p.roots.Whole {
		if shares := p.roots.Deal(count); shares != nil {
			return shares, nil
		}
	}
	return p.roots.Split(ctx, count, p.settings.wholeRoots, p.settings.run)
}
