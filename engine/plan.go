package engine

import (
	"context"
	"math/big"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
	"github.com/cliqueflow/cliqueflow/engine/internal/search"
)

// Plan is a graph, ordered and divided into roots, ready to be searched any
// number of times. It does not keep the Graph that it was made from.
type Plan struct {
	settings settings
	roots    search.Plan
	tau      int // -1 if the ordering did not yield it
}

// reducedCore is the core that the paper's graph reduction leaves, which
// reports and removes vertices of degree 2 or less until there are none.
const reducedCore = 3

// NewPlan orders a graph. That takes time linear in its size, and
// O(degeneracy * edges) for the part that gets edge roots.
func NewPlan(ctx context.Context, g *Graph, options Options) (*Plan, error) {
	s, err := options.resolve()
	if err != nil {
		return nil, err
	}
	ranked, err := order.ByDegeneracy(ctx, g.adjacency)
	if err != nil {
		return nil, err
	}
	p := &Plan{settings: s, roots: search.Plan{Graph: ranked, Rules: s.rules}, tau: -1}
	lowest, highest := reducedCore, reducedCore
	if s.roots == heavyEdgeRoots {
		highest = ranked.Degeneracy()
	}
	if start, found := plexCore(ranked, s.rules.Plex, lowest, highest); found {
		p.roots.CoreStart = start
		return p, nil
	}
	p.roots.CoreStart = ranked.CoreStart(reducedCore)
	if s.roots == heavyEdgeRoots {
		p.roots.CoreStart, err = search.HeavyCore(ctx, ranked, s.rules, s.run.Kernels)
		if err != nil {
			return nil, err
		}
		if p.roots.CoreStart == ranked.Vertices() {
			return p, nil
		}
	}
	if p.roots.Truss, err = order.ByTruss(ctx, ranked, p.roots.CoreStart); err != nil {
		return nil, err
	}
	if s.roots == edgeRoots {
		p.tau = max(p.roots.Truss.Tau, reducedTau(ranked, p.roots.CoreStart))
	}
	return p, nil
}

// plexCore finds the largest k-core, for k in a range, that is a t-plex. No
// vertex of a k-core has fewer than k neighbours in it, so its size tells.
func plexCore(g *order.Ranked, t, lowest, highest int) (start int, found bool) {
	for k := lowest; k <= g.Degeneracy() && g.CoreStart(k) <= g.CoreStart(highest); k++ {
		if start = g.CoreStart(k); g.Vertices()-start <= k+t {
			return start, true
		}
	}
	return 0, false
}

// reducedTau is what the reduced vertices add to tau: 1 if one is in a triangle.
func reducedTau(g *order.Ranked, coreStart int) int {
	for v := range uint32(coreStart) {
		if later := g.LaterOf(v); len(later) == 2 {
			if _, closed := g.Edge(later[0], later[1]); closed {
				return 1
			}
		}
	}
	return 0
}

// Algorithm returns the algorithm that the plan follows.
func (p *Plan) Algorithm() Algorithm { return p.settings.name }

// Threads returns the number of threads that a search uses.
func (p *Plan) Threads() int { return p.settings.run.Threads }

// Degeneracy returns the graph's largest core number.
func (p *Plan) Degeneracy() int { return p.roots.Graph.Degeneracy() }

// Tau returns the graph's tau, if the plan ordered all of the graph by truss.
// Measure computes it for any graph.
func (p *Plan) Tau() (tau int, known bool) { return max(p.tau, 0), p.tau >= 0 }

// Result describes a finished search.
type Result struct {
	// Histogram[k] is the number of cliques with k members. It ends at the
	// largest size found, and is empty if there are no cliques.
	Histogram []*big.Int
	// VertexRoots and EdgeRoots count the root branches of each kind. A core
	// that is a plex is searched whole, and counts as one vertex root.
	VertexRoots, EdgeRoots int64
	// Calls counts all branches, roots included. It does not depend on the
	// threads or the processor.
	Calls uint64
}

// Cliques returns the number of cliques of all sizes.
func (r *Result) Cliques() *big.Int {
	total := new(big.Int)
	for _, count := range r.Histogram {
		total.Add(total, count)
	}
	return total
}

// Count counts the maximal cliques exactly. It multiplies out plexes instead of
// listing them, so it can finish where List never would. If ctx ends first it
// returns the context's error.
func (p *Plan) Count(ctx context.Context) (*Result, error) { return p.List(ctx, nil) }

// List calls visit once for each maximal clique, in no particular order, with
// its vertices ascending. The slice is valid only during the call.
//
// Calls with the same thread, which is below Threads, never overlap; others do.
// If visit returns an error, or ctx ends, the search stops and List returns
// that error.
func (p *Plan) List(ctx context.Context, visit func(thread int, clique []uint32) error) (*Result, error) {
	run := p.settings.run
	run.Visit = visit
	outcome, err := p.roots.Search(ctx, run)
	if err != nil {
		return nil, err
	}
	r := &Result{Calls: outcome.Calls, VertexRoots: outcome.VertexRoots, EdgeRoots: outcome.EdgeRoots}
	for size := range outcome.Histogram {
		r.Histogram = append(r.Histogram, &outcome.Histogram[size])
	}
	for len(r.Histogram) > 0 && r.Histogram[len(r.Histogram)-1].Sign() == 0 {
		r.Histogram = r.Histogram[:len(r.Histogram)-1]
	}
	return r, nil
}
