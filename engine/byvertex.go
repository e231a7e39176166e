package engine

import (
	"context"
	"fmt"
	"math/big"

	"github.com/cliqueflow/cliqueflow/engine/internal/search"
)

// VertexCounts holds, for each vertex, the number of cliques that it is in, and the size of the largest.
type VertexCounts struct{ totals *search.Totals }

// NewVertexCounts returns empty counts for the vertices below some number. They take 12 bytes for each.
func NewVertexCounts(vertices int) *VertexCounts { return &VertexCounts{search.NewTotals(vertices)} }

// Cliques returns the number of cliques of a vertex, unless that has more than 64 bits.
func (c *VertexCounts) Cliques(v uint32) (count uint64, fits bool) {
	return c.totals.Counts[v], c.totals.Excess[v] == nil
}

// BigCliques is Cliques for any number.
func (c *VertexCounts) BigCliques(v uint32) *big.Int {
	count := new(big.Int).SetUint64(c.totals.Counts[v])
	if excess := c.totals.Excess[v]; excess != nil {
		count.Add(count, new(big.Int).Lsh(excess, 64))
	}
	return count
}

// Largest returns the size of the largest clique of a vertex, or 0 if it is in none.
func (c *VertexCounts) Largest(v uint32) int { return int(c.totals.Largest[v]) }

// CountByVertex is Count, and also adds each clique to the counts of its members. Like
// Count, it lists nothing unless the options have Keep. It takes neither Largest nor Limit.
func (p *Plan) CountByVertex(ctx context.Context, to *VertexCounts) (*Result, error) {
	if err := refuseChoices(p.settings, p.largest); err != nil {
		return nil, err
	}
	if p.settings.keep == nil {
		run := p.settings.run
		run.ByVertex = to.totals
		return p.search(ctx, run)
	}
	caches := make([]*search.TotalsCache, p.Threads())
	for thread := range caches {
		caches[thread] = to.totals.NewCache()
		defer caches[thread].Flush()
	}
	return p.List(ctx, func(thread int, clique []uint32) error {
		for _, v := range clique {
			caches[thread].Add(v, 1, uint32(len(clique)))
		}
		return nil
	})
}

// CountByVertex is that of a Plan.
func (p *StoredPlan) CountByVertex(ctx context.Context, to *VertexCounts) (*Result, error) {
	if err := refuseChoices(p.settings, p.largest); err != nil {
		return nil, err
	}
	return p.sum(ctx, func(plan *Plan) (*Result, error) { return plan.CountByVertex(ctx, to) })
}

// refuseChoices refuses the options that choose a clique by the others.
func refuseChoices(s settings, largest *Largest) error {
	if s.limit > 0 || largest != nil {
		return fmt.Errorf("%w: counts by vertex and communities take neither Largest nor Limit", ErrOptions)
	}
	return nil
}
