package search

import (
	"cmp"
	"context"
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
}

// touches reports whether the share may have a root that belongs to v.
func (h *Share) touches(v uint32) bool { return h == nil || int(v)%h.count == h.index || h.owners[v] }

func (h *Share) has(root rootID) bool {
	if h == nil {
		return true
	}
	if index, heavy := h.heavy[root]; heavy {
		return index == h.index
	}
	return int(root>>32)%h.count == h.index
}

const (
	// A root with fewer candidates has some thousand calls at the very most.
	fewestProbedCandidates = 24
	// A root that costs less is light.
	lightestHeavyRoot = 256
	mostWalks         = 512
)

type weighedRoot struct {
	id   rootID
	cost uint64
}

// Split divides the roots into shares that cost about the same to list. The
// result depends on the plan alone.
func (p *Plan) Split(ctx context.Context, count int, run Run) ([]*Share, error) {
	roots, err := p.weighRoots(ctx, run)
	if err != nil {
		return nil, err
	}
	heavy := map[rootID]int{}
	shares, loads := make([]*Share, count), make([]uint64, count)
	for i := range shares {
		shares[i] = &Share{index: i, count: count, heavy: heavy, owners: map[uint32]bool{}}
	}
	// The heaviest root that is left goes to the share with the least so far.
	slices.SortFunc(roots, func(a, b weighedRoot) int { return cmp.Or(cmp.Compare(b.cost, a.cost), cmp.Compare(a.id, b.id)) })
	for _, root := range roots {
		least := slices.Index(loads, slices.Min(loads))
		heavy[root.id], shares[least].owners[uint32(root.id>>32)] = least, true
		loads[least] = capped(loads[least], root.cost, 1)
	}
	return shares, nil
}

func (p *Plan) weighRoots(ctx context.Context, run Run) ([]weighedRoot, error) {
	c := newCrew(run.Threads)
	defer context.AfterFunc(ctx, func() { c.fail(ctx.Err()) })()
	found := make([][]weighedRoot, run.Threads)
	vertices := order.Dealer{End: p.Graph.Vertices(), Step: 16}
	order.Each(run.Threads, func(thread int) {
		s := newProber(p, run.Kernels, c)
		weigh := func(root rootID, search func()) {
			// Members count for a little, so that a share of plexes is not overlooked.
			size := s.estimate(root, mostWalks, search)
			if cost := size.Calls + size.Members/256; cost >= lightestHeavyRoot {
				found[thread] = append(found[thread], weighedRoot{root, cost})
			}
		}
		for v := range vertices.All {
			if s.weighVertex(p, uint32(v), weigh); c.stop.Load() {
				return
			}
		}
	})
	return slices.Concat(found...), ctx.Err()
}

func (s *searcher) weighVertex(p *Plan, v uint32, weigh func(rootID, func())) {
	switch {
	case int(v) < p.CoreStart:
		if len(p.Graph.LaterOf(v)) >= fewestProbedCandidates {
			weigh(vertexRoot(v), func() { s.searchVertexRoot(v) })
		}
	case p.Truss != nil && int(v) >= p.Graph.CoreStart(fewestProbedCandidates):
		s.eachEdgeRoot(p.Truss, v, func(column int) {
			if s.openEdgeRoot(v, column).candidates.count() >= fewestProbedCandidates {
				weigh(edgeRoot(v, s.frame.columns[column]), func() { s.searchWide(s.openEdgeRoot(v, column)) })
			}
		})
	}
}
