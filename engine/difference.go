package engine

import (
	"context"
	"slices"
	"sync"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
)

// difference finds the cliques that are maximal in only one of two graphs.
//
// Such a clique either holds an edge that the other graph lacks, or is extended
// there by a vertex, through an edge that only the other graph has. The first
// such edge is the clique's witness. Searching around each changed edge, and
// keeping the cliques that it is the witness of, finds each once. Unlike making
// the updates one by one, it never meets the cliques of a graph in between,
// which can be exponentially more.
type difference struct {
	live          *Live
	before, after side
	changed       []uint32 // the ends of the changed edges
	wasIsolated   map[uint32]bool
}

// side is the graph before or after.
type side struct {
	change     Change
	neighbours func(v uint32) []uint32
	// only holds the edges that the other side lacks.
	only, touched lists
}

// witness returns the reason why a maximal clique of a side is a change.
func (s *side) witness(other *side, clique []uint32) (edge Edge, change Change, found bool) {
	if edge, found = s.only.firstWithin(clique); found {
		return edge, s.change, true
	}
	for _, u := range clique {
		for _, v := range other.only[u] {
			if adjacentToAll(other.neighbours(v), clique) {
				return Edge{u, v}, s.change, true
			}
		}
	}
	edge, found = s.touched.firstWithin(clique)
	return edge, Touched, found
}

func (l lists) firstWithin(clique []uint32) (Edge, bool) {
	for i, u := range clique {
		if list := l[u]; len(list) > 0 {
			if at := slices.IndexFunc(clique[i+1:], func(v uint32) bool { return contains(list, v) }); at >= 0 {
				return Edge{u, clique[i+1+at]}, true
			}
		}
	}
	return Edge{}, false
}

func adjacentToAll(neighbours, clique []uint32) bool {
	return len(neighbours) >= len(clique) && !slices.ContainsFunc(clique, func(u uint32) bool { return !contains(neighbours, u) })
}

func (s *side) isMaximal(clique []uint32) bool {
	sparsest := slices.MinFunc(clique, func(u, v uint32) int { return len(s.neighbours(u)) - len(s.neighbours(v)) })
	return !slices.ContainsFunc(s.neighbours(sparsest), func(v uint32) bool { return adjacentToAll(s.neighbours(v), clique) })
}

// region holds, among others, all the cliques that have a certain witness.
type region struct {
	witness  Edge
	vertices []uint32
	// closed says that its maximal cliques are maximal in the whole side.
	closed bool
}

// regions returns false if searching them would cost more than a budget, which
// is counted in pairs of vertices.
func (s *side) regions(other *side, budget int) (all []region, affordable bool) {
	const costOfSearch = 256
	for kind, edges := range []lists{s.only, s.touched, other.only} {
		for u, list := range edges {
			for _, v := range list {
				r, own, far := region{Edge{u, v}, []uint32{u}, kind < 2}, s.neighbours(u), other.neighbours(v)
				if r.closed && u > v {
					continue
				} else if r.closed {
					r.vertices, far = append(r.vertices, v), s.neighbours(v)
				}
				eachCommon(own, far, func(at int) { r.vertices = append(r.vertices, own[at]) })
				if len(r.vertices) == 1 {
					continue
				}
				if budget -= costOfSearch + len(r.vertices)*len(r.vertices); budget < 0 {
					return nil, false
				}
				slices.Sort(r.vertices)
				all = append(all, r)
			}
		}
	}
	return all, true
}

func (d *difference) search(ctx context.Context, s settings, budget int, visit func(Change, []uint32) error) error {
	for _, v := range d.changed {
		if was := d.wasIsolated[v]; was != d.live.isolated(v) && s.rules.Sizes.Least <= 1 {
			change := Added
			if was {
				change = Removed
			}
			if err := visit(change, []uint32{v}); err != nil {
				return err
			}
		}
	}
	var mu sync.Mutex
	locked := func(change Change, clique []uint32) error {
		mu.Lock()
		defer mu.Unlock()
		return visit(change, clique)
	}
	for _, sides := range [][2]*side{{&d.before, &d.after}, {&d.after, &d.before}} {
		own, other := sides[0], sides[1]
		regions, affordable := own.regions(other, budget)
		if !affordable {
			regions = []region{{closed: true}}
		}
		for _, r := range regions {
			err := d.searchRegion(ctx, s, own, r, func(_ int, clique []uint32) error {
				edge, change, found := own.witness(other, clique)
				if found && len(clique) > 1 && (r.vertices == nil || edge == r.witness) && (r.closed || own.isMaximal(clique)) {
					return locked(change, clique)
				}
				return nil
			})
			if err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

// searchRegion lists the maximal cliques of a region, or of the whole side if
// it names no vertices.
func (d *difference) searchRegion(ctx context.Context, s settings, own *side, r region, visit func(int, []uint32) error) (err error) {
	const fewVertices = 64 // not worth waking threads for
	p := &Plan{settings: s}
	switch size := len(r.vertices); {
	case size == 0:
		whole := order.Adjacency{Start: make([]int, 1, len(d.live.neighbours)+1)}
		for v := range uint32(len(d.live.neighbours)) {
			whole.Neighbours = append(whole.Neighbours, own.neighbours(v)...)
			whole.Start = append(whole.Start, len(whole.Neighbours))
		}
		err = p.divide(ctx, whole)
	case size < s.rules.Sizes.Least:
		return nil
	case own.isClique(r.vertices):
		if most := s.rules.Sizes.Most; most > 0 && size > most {
			return nil
		}
		return visit(0, r.vertices)
	default:
		if size < fewVertices {
			p.settings.run.Threads = 1
		}
		err = p.divideAmong(ctx, own.neighbours, r.vertices)
	}
	if err == nil {
		_, err = p.List(ctx, visit)
	}
	return err
}

func (s *side) isClique(vertices []uint32) bool {
	for i, v := range vertices {
		if !adjacentToAll(s.neighbours(v), vertices[i+1:]) {
			return false
		}
	}
	return true
}
