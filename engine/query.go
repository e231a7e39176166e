package engine

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
)

// around returns some vertices and their common neighbours, ascending. Every
// maximal clique among those has the vertices, and is maximal in g. If the
// vertices are no clique it returns nothing.
func around(g order.Adjacency, vertices []uint32) ([]uint32, error) {
	if highest := slices.Max(vertices); int(highest) >= g.Vertices() {
		return nil, fmt.Errorf("%w: the graph has no vertex %d", ErrOptions, highest)
	}
	sparsest := slices.MinFunc(vertices, func(u, v uint32) int { return len(g.Of(u)) - len(g.Of(v)) })
	common := append(slices.Clone(g.Of(sparsest)), sparsest)
	slices.Sort(common)
	for _, v := range vertices {
		common = slices.DeleteFunc(common, func(u uint32) bool { return u != v && !contains(g.Of(v), u) })
	}
	if slices.ContainsFunc(vertices, func(v uint32) bool { return !contains(common, v) }) {
		return nil, nil
	}
	return common, nil
}

func contains(ascending []uint32, v uint32) bool {
	_, found := slices.BinarySearch(ascending, v)
	return found
}

// eachCommon calls visit with the place in a of each vertex that b has too. Both
// ascend. It takes time in proportion to the shorter, or little more.
func eachCommon(a, b []uint32, visit func(at int)) {
	const lopsided = 16
	for i, j := 0, 0; i < len(a) && j < len(b); {
		switch {
		case a[i] == b[j]:
			visit(i)
			i, j = i+1, j+1
		case a[i] < b[j] && len(a) > lopsided*len(b):
			step, _ := slices.BinarySearch(a[i:], b[j])
			i += step
		case a[i] < b[j]:
			i++
		case len(b) > lopsided*len(a):
			step, _ := slices.BinarySearch(b[j:], a[i])
			j += step
		default:
			j++
		}
	}
}

// induced returns the graph among some ascending vertices, numbered by their place.
func induced(neighbours func(v uint32) []uint32, vertices []uint32) order.Adjacency {
	g := order.Adjacency{Start: make([]int, 1, len(vertices)+1)}
	for _, v := range vertices {
		eachCommon(vertices, neighbours(v), func(at int) { g.Neighbours = append(g.Neighbours, uint32(at)) })
		g.Start = append(g.Start, len(g.Neighbours))
	}
	return g
}

// divideAmong is divide for the graph among some ascending vertices.
func (p *Plan) divideAmong(ctx context.Context, neighbours func(v uint32) []uint32, vertices []uint32) error {
	if err := p.divide(ctx, induced(neighbours, vertices)); err != nil {
		return err
	}
	for rank, v := range p.roots.Graph.Original {
		p.roots.Graph.Original[rank] = vertices[v]
	}
	p.tau = -1
	return nil
}

var errLimit = errors.New("the limit is reached")

// listFiltered is List under Keep or Limit, which the search's own tally ignores.
func (p *Plan) listFiltered(ctx context.Context, visit func(thread int, clique []uint32) error) (*Result, error) {
	keep, limit, listed := p.settings.keep, p.settings.limit, uint64(0)
	counts := make([][]uint64, p.Threads())
	for thread := range counts {
		counts[thread] = make([]uint64, p.Degeneracy()+2, p.Degeneracy()+16) // no two share a cache line
	}
	run, tell := p.settings.run, p.settings.run.Found
	run.Found = nil
	run.Visit = func(thread int, clique []uint32) error {
		if keep != nil && !keep(clique) {
			return nil
		}
		if limit > 0 {
			if listed++; listed > limit {
				return errLimit
			}
		}
		const cliquesBetweenNews = 256
		counts[thread][len(clique)]++
		if tell != nil && counts[thread][len(clique)]%cliquesBetweenNews == 0 {
			tell(cliquesBetweenNews)
		}
		if visit == nil {
			return nil
		}
		return visit(thread, clique)
	}
	outcome, err := p.roots.Search(ctx, run)
	if err != nil && !errors.Is(err, errLimit) {
		return nil, err
	}
	outcome.Histogram = make([]big.Int, p.Degeneracy()+2)
	for size := range outcome.Histogram {
		var total uint64
		for _, own := range counts {
			total += own[size]
		}
		outcome.Histogram[size].SetUint64(total)
	}
	result := newResult(outcome)
	result.Complete = result.Complete && err == nil
	return result, nil
}
