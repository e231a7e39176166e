package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
)

// rootID names a root by its vertex, twice, or by the two ends of its edge.
type rootID uint64

func edgeRoot(owner, end uint32) rootID { return rootID(owner)<<32 | rootID(end) }
func vertexRoot(v uint32) rootID        { return edgeRoot(v, v) }

// Share is one of several disjoint sets of roots that together are all. Light
// roots go round by their vertex. Heavy ones are dealt by their estimated cost.
type Share struct {
	index, count int
	heavy        map[rootID]int // the share of each; common to all shares
	owners       map[uint32]bool
	// paths holds the share's branches of each divided root. Such a root is
	// in heavy too, under the share that counts it.
	paths map[rootID][][]int
	// edgesFrom is the first vertex whose edges go round each on its own, and not all with the vertex.
	edgesFrom uint32
}

// pathsOf returns nil unless the share has branches of a divided root.
func (h *Share) pathsOf(root rootID) [][]int {
	if h == nil || len(h.paths) == 0 {
		return nil
	}
	return h.paths[root]
}

// stride returns how far apart the share's light roots are.
func (h *Share) stride() uint32 {
	if h == nil {
		return 1
	}
	return uint32(h.count)
}

// touches reports whether the share may have a root that belongs to v.
func (h *Share) touches(v uint32) bool {
	return h == nil || int(v)%h.count == h.index || v >= h.edgesFrom || h.owners[v]
}

func (h *Share) has(root rootID) bool {
	if h == nil {
		return true
	}
	if index, heavy := h.heavy[root]; heavy {
		return index == h.index
	}
	owner, end := uint32(root>>32), uint32(root)
	if owner >= h.edgesFrom {
		return (int(owner)+int(end))%h.count == h.index
	}
	return int(owner)%h.count == h.index
}

const (
	// FewestProbedCandidates is the least that a root must have for Split to weigh
	// it. One with fewer has some thousand calls at the very most.
	FewestProbedCandidates = 24
	// A root that costs less is light.
	lightestHeavyRoot = 256
	mostWalks         = 512
)

// cost counts the members for a little, so that a share of plexes is not overlooked.
func (z Size) cost() uint64 { return z.Calls + z.Members/256 }

// Split divides the roots into shares that cost about the same to list. The
// result depends on the plan alone. Unless wholeRoots, a root that is too heavy
// for one share is divided among several.
func (p *Plan) Split(ctx context.Context, count int, wholeRoots bool, run Run) ([]*Share, error) {
	portions, err := p.weighRoots(order.Within(ctx, 0, 0.6), !wholeRoots, run)
	if err == nil && !wholeRoots && p.Rules.tuned() && p.Rules.EdgeDepth <= 1 {
		portions, err = p.divideHeavy(ctx, portions, count, run)
	}
	if err != nil {
		return nil, err
	}
	heavy := map[rootID]int{}
	shares, loads := make([]*Share, count), make([]uint64, count)
	for i := range shares {
		shares[i] = &Share{index: i, count: count, heavy: heavy, owners: map[uint32]bool{}, paths: map[rootID][][]int{}, edgesFrom: math.MaxUint32}
	}
	// The heaviest portion that is left goes to the share with the least so far.
	slices.SortFunc(portions, func(a, b portion) int { return cmp.Or(cmp.Compare(b.cost, a.cost), comparePortions(a, b)) })
	for _, each := range portions {
		least := slices.Index(loads, slices.Min(loads))
		share := shares[least]
		heavy[each.root], share.owners[uint32(each.root>>32)] = least, true
		if len(each.path) > 0 {
			share.paths[each.root] = append(share.paths[each.root], each.path)
		}
		loads[least] = capped(loads[least], each.cost, 1)
	}
	return shares, nil
}

// Deal is Split without any estimate. It returns nil unless the roots that may be heavy
// are so many that going round evens them out.
func (p *Plan) Deal(count int) []*Share {
	const rootsPerShare = 1000
	g, edgesFrom := p.Graph, uint32(math.MaxUint32)
	roots := p.CoreStart - min(g.CoreStart(FewestProbedCandidates), p.CoreStart)
	if p.Truss != nil {
		roots, edgesFrom = roots+len(g.Later)-int(g.LaterStart[p.CoreStart]), uint32(p.CoreStart)
	}
	if roots < rootsPerShare*count {
		return nil
	}
	shares := make([]*Share, count)
	for i := range shares {
		shares[i] = &Share{index: i, count: count, edgesFrom: edgesFrom}
	}
	return shares
}

func (p *Plan) weighRoots(ctx context.Context, isGuided bool, run Run) ([]portion, error) {
	c := newCrew(run.Threads)
	defer context.AfterFunc(ctx, func() { c.fail(ctx.Err()) })()
	found := make([][]portion, run.Threads)
	vertices := order.Dealer{End: p.Graph.Vertices(), Step: 16}
	order.Each(run.Threads, func(thread int) {
		s := newProber(p, run.Kernels, c, isGuided)
		weigh := func(root rootID, search func()) {
			if cost := s.estimate(root, mostWalks, search).cost(); cost >= lightestHeavyRoot {
				found[thread] = append(found[thread], portion{root: root, cost: cost})
			}
		}
		for v := range vertices.All {
			if v%64 == 0 { // The heavy roots come last.
				order.Report(ctx, math.Pow(float64(v)/float64(vertices.End), 4))
			}
			if s.weighVertex(p, uint32(v), weigh); c.stop.Load() {
				return
			}
		}
	})
	return slices.Concat(found...), ctx.Err()
}

func (s *searcher) weighVertex(p *Plan, v uint32, weigh func(rootID, func())) {
	switch {
	case int(v) < p.First:
	case int(v) < p.CoreStart:
		if len(p.Graph.LaterOf(v)) >= FewestProbedCandidates {
			weigh(vertexRoot(v), func() { s.searchVertexRoot(v) })
		}
	case p.Truss != nil && int(v) >= p.Graph.CoreStart(FewestProbedCandidates):
		s.eachEdgeRoot(p.Truss, v, func(column int) {
			if s.openEdgeRoot(v, column).candidates.count() >= FewestProbedCandidates {
				weigh(edgeRoot(v, s.frame.columns[column]), func() { s.searchWide(s.openEdgeRoot(v, column)) })
			}
		})
	}
}
