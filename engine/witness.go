package engine

// This file finds the witness of a clique, and the regions in which the cliques of
// each witness lie. Difference says what a witness is.

import "slices"

// witness returns the reason why a maximal clique of a side is a change.
func (s *side) witness(other *side, clique []uint32) (edge Edge, change Change, found bool) {
	if edge, found = s.only.firstWithin(clique); found {
		return edge, s.change, true
	}
	if edge, found = other.firstExtending(clique); found {
		return edge, s.change, true
	}
	edge, found = s.touched.firstWithin(clique)
	return edge, Touched, found
}

// firstExtending returns the first edge that only this side has, and that leads
// from a member of a clique to a vertex which is adjacent to all members.
func (s *side) firstExtending(clique []uint32) (Edge, bool) {
	var fewest []uint32
	for _, u := range clique {
		outside := s.only(u)
		if len(outside) == 0 {
			continue
		}
		if fewest == nil {
			fewest = s.fewestNeighbours(clique)
		}
		// Such a vertex is in both lists. A hub's is long, so go through the shorter.
		shorter, longer := outside, fewest
		if len(fewest) < len(outside) {
			shorter, longer = fewest, outside
		}
		for _, v := range shorter {
			if contains(longer, v) && adjacentToAll(s.neighbours(v), clique) {
				return Edge{u, v}, true
			}
		}
	}
	return Edge{}, false
}

// fewestNeighbours returns the neighbours of the member that has the fewest.
func (s *side) fewestNeighbours(clique []uint32) []uint32 {
	return s.neighbours(slices.MinFunc(clique, func(u, v uint32) int { return len(s.neighbours(u)) - len(s.neighbours(v)) }))
}

func (l lists) firstWithin(clique []uint32) (Edge, bool) {
	for i, u := range clique {
		if list := l(u); len(list) > 0 {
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
	return !slices.ContainsFunc(s.fewestNeighbours(clique), func(v uint32) bool { return adjacentToAll(s.neighbours(v), clique) })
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
func (s *side) regions(other *side, ends []end, budget int) (all []region, affordable bool) {
	const costOfSearch = 256
	for kind, edges := range []lists{s.only, s.touched, other.only} {
		for i := range ends {
			u := ends[i].vertex
			for _, v := range edges(u) {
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

func (s *side) isClique(vertices []uint32) bool {
	for i, v := range vertices {
		if !adjacentToAll(s.neighbours(v), vertices[i+1:]) {
			return false
		}
	}
	return true
}
