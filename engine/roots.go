package engine

import (
	"context"
	"fmt"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
	"github.com/cliqueflow/cliqueflow/engine/internal/search"
)

// reducedCore is the core that the paper's graph reduction leaves, which
// reports and removes vertices of degree 2 or less until there are none.
const reducedCore = 3

// roundsPay reports whether a graph is ordered quicker in rounds. A small one stays in the cache,
// and one like a road map or a tree has only a few edges for each round. Tests replace it.
var roundsPay = func(vertices, edges int) bool { return edges >= 1<<19 && edges >= 3*vertices }

// rank puts the vertices in degeneracy order.
func (s *settings) rank(ctx context.Context, g order.Adjacency) (*order.Ranked, error) {
	if s.serialOrder || !roundsPay(g.Vertices(), len(g.Neighbours)/2) {
		return order.ByDegeneracy(ctx, g)
	}
	return order.InRounds(ctx, g, s.run.Threads, s.run.Kernels)
}

// divide gives each maximal clique of a graph its root.
func (p *Plan) divide(ctx context.Context, g order.Adjacency) error {
	s := &p.settings
	peeling := 0.4 // the share of the time, if an order of the edges follows
	if s.roots == heavyEdges || s.roots >= verticesByDegeneracy {
		peeling = 0.95
	}
	ranked, err := s.rank(order.Within(ctx, 0, peeling), g)
	if err != nil {
		return err
	}
	ctx = order.Within(ctx, peeling, 1)
	p.roots = search.Plan{Graph: ranked, Rules: s.rules, CoreStart: ranked.Vertices()}
	// Vertices outside this core are vertex roots, whatever the algorithm: they
	// are reduced, have no edge, or are in no clique that is large enough.
	core := max(1, s.rules.Sizes.Least-1)
	if s.reduce {
		core = max(core, reducedCore)
	}
	highest := core
	if s.roots == heavyEdges {
		highest = ranked.Degeneracy()
	}
	if start, found := plexCore(ranked, s.plex, core, highest); found {
		p.roots.CoreStart, p.roots.Whole = start, true
		if s.name == HBBMCPlusPlus { // Early termination ends it.
			p.roots.Rules.Subsets = 0
		}
		return nil
	}
	start := ranked.CoreStart(core)
	switch s.roots {
	case heavyEdges:
		err = p.orderHeavyEdges(ctx)
	case edgesByTruss:
		p.roots.CoreStart = start
		if p.roots.Truss, err = order.ByTruss(ctx, ranked, start, s.run.Threads); err == nil && core <= reducedCore {
			p.tau = max(p.roots.Truss.Tau, reducedTau(ranked, start))
		}
	case edgesByEnds:
		p.roots.CoreStart, p.roots.Truss = start, order.ByEnds(ranked, start)
	case edgesByLesserDegree:
		p.roots.CoreStart, p.roots.Truss = start, order.ByLesserDegree(ranked, start)
	case verticesToClique:
		for v := ranked.Vertices() - 1; v >= start && len(ranked.LaterOf(uint32(v))) == ranked.Vertices()-1-v; v-- {
			p.roots.CoreStart, p.roots.Whole = v, true
		}
	case verticesByDegree, verticesAsGiven, verticesOffPivot:
		err = p.reorder(ctx, g, start)
	case verticesByDegeneracy:
	}
	return err
}

// orderHeavyEdges gives edge roots to the core that proves heavy, if there is time.
func (p *Plan) orderHeavyEdges(ctx context.Context) error {
	s, ranked, hurried := &p.settings, p.roots.Graph, ctx
	if !s.orderEdgesUntil.IsZero() {
		var cancel context.CancelFunc
		hurried, cancel = context.WithDeadline(ctx, s.orderEdgesUntil)
		defer cancel()
	}
	var truss *order.Truss
	start, err := search.HeavyCore(hurried, ranked, s.rules, s.run)
	if err == nil && start < ranked.Vertices() {
		truss, err = order.ByTruss(hurried, ranked, start, s.run.Threads)
	}
	if err != nil && hurried.Err() != nil {
		return ctx.Err()
	}
	p.roots.CoreStart, p.roots.Truss = start, truss
	return err
}

// mostCandidates bounds the matrix of a root, in the orders that let a hub have
// all its neighbours as candidates. It then takes 512 MiB.
const mostCandidates = 1 << 16

// reorder sorts the vertices from start on as the algorithm's roots ask.
func (p *Plan) reorder(ctx context.Context, g order.Adjacency, start int) (err error) {
	peeled := p.roots.Graph
	key := func(v uint32) int { return len(g.Of(v)) }
	switch {
	case p.settings.roots == verticesAsGiven:
		key = func(uint32) int { return 0 }
	case p.settings.roots == verticesOffPivot && start < peeled.Vertices():
		// The pivot's neighbours go last, and get no root.
		inCore, adjacent := make([]bool, g.Vertices()), make([]int, g.Vertices())
		for _, v := range peeled.Original[start:] {
			inCore[v] = true
		}
		var neighbours []uint32
		for v, included := range inCore {
			if included && len(g.Of(uint32(v))) > len(neighbours) {
				if own := slices.DeleteFunc(slices.Clone(g.Of(uint32(v))), func(u uint32) bool { return !inCore[u] }); len(own) > len(neighbours) {
					neighbours = own
				}
			}
		}
		for _, v := range neighbours {
			adjacent[v] = 1
		}
		key, p.roots.CoreStart = func(v uint32) int { return adjacent[v] }, peeled.Vertices()-len(neighbours)
	}
	if p.roots.Graph, err = order.Reordered(ctx, g, peeled, start, key); err != nil {
		return err
	}
	for v := range uint32(p.roots.Graph.Vertices()) {
		if candidates := len(p.roots.Graph.LaterOf(v)); candidates > mostCandidates {
			return fmt.Errorf("%w: %s would give a root %d candidates, beyond its limit of %d; the algorithms with degeneracy or edge roots have none",
				ErrOptions, p.settings.name, candidates, mostCandidates)
		}
	}
	return nil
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
