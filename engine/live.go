package engine

import (
	"cmp"
	"context"
	"slices"
)

// Live is a graph that changes. It tells how its maximal cliques change with
// it, and stores none of them. The zero value is the empty graph.
//
// A vertex is in the graph while it has an edge or a self-loop.
type Live struct {
	// neighbours holds ascending lists. A change replaces a list, so that the
	// old one can still be searched.
	neighbours [][]uint32
	loops      []bool
	edges      int
	// places says where the latest Difference has each vertex, if it has it.
	places []uint32
}

// Update inserts or deletes an edge. Inserting one that is there, or deleting
// one that is not, does nothing.
type Update struct {
	Edge
	Delete bool
	// Touch asks, of an edge that stays, for the cliques that hold it and stay.
	Touch bool
}

// Change is what has happened to a clique.
type Change int

// The changes.
const (
	// Added cliques are maximal now, and were not.
	Added Change = iota
	// Removed cliques were maximal, and are not.
	Removed
	// Touched cliques stay maximal, and hold a touched edge.
	Touched
)

// Edges returns the number of edges.
func (l *Live) Edges() int { return l.edges }

// Neighbours returns the neighbours of a vertex, ascending. The caller must not
// change them.
func (l *Live) Neighbours(v uint32) []uint32 {
	if int(v) >= len(l.neighbours) {
		return nil
	}
	return l.neighbours[v]
}

// Has reports whether the graph has an edge or a self-loop.
func (l *Live) Has(e Edge) bool {
	if e.U == e.V {
		return int(e.U) < len(l.loops) && l.loops[e.U]
	}
	return contains(l.Neighbours(e.U), e.V)
}

func (l *Live) isolated(v uint32) bool { return l.Has(Edge{v, v}) && len(l.neighbours[v]) == 0 }

// Apply makes updates, of which the last for an edge wins. Unless visit is nil,
// it then calls it once for each clique that they change taken together, one
// call at a time. The graph is changed even if the search fails.
//
// The work is that of searching around each changed edge, or of searching the
// graph before and after if that is less. Of the options, Containing, Keep,
// Largest and Limit may not be set.
func (l *Live) Apply(ctx context.Context, updates []Update, options Options, visit func(change Change, clique []uint32) error) error {
	if _, err := options.resolveForLive(); err != nil {
		return err
	}
	d := l.Change(updates)
	if visit == nil {
		return nil
	}
	return d.Search(ctx, options, visit)
}

// Change is the first half of Apply: it makes the updates, and searches nothing.
func (l *Live) Change(updates []Update) *Difference {
	d := newDifference(l)
	for _, u := range lastOfEachEdge(updates) {
		if missing := int(u.V) + 1 - len(l.neighbours); missing > 0 && !u.Delete {
			l.neighbours = append(l.neighbours, make([][]uint32, missing)...)
			l.loops = append(l.loops, make([]bool, missing)...)
			l.places = append(l.places, make([]uint32, missing)...)
		}
		changes := l.Has(u.Edge) == u.Delete
		touches := !changes && u.Touch && !u.Delete && u.U != u.V
		if !changes && !touches {
			continue
		}
		d.note(u.U)
		d.note(u.V)
		switch {
		case touches:
			d.link(touchedEdges, u.Edge)
		case u.U == u.V:
			l.loops[u.U] = !u.Delete
		case u.Delete:
			d.link(deletedEdges, u.Edge)
			l.edges--
		default:
			d.link(insertedEdges, u.Edge)
			l.edges++
		}
	}
	for _, e := range d.ends {
		if len(e.links[insertedEdges])+len(e.links[deletedEdges]) > 0 {
			l.neighbours[e.vertex] = merged(e.formerNeighbours, e.links[insertedEdges], e.links[deletedEdges])
		}
	}
	return d
}

// lastOfEachEdge returns the updates that win, with the lesser end first. They are
// sorted, so that lists which are made from them come out ascending.
func lastOfEachEdge(updates []Update) []Update {
	updates = slices.Clone(updates)
	for i, u := range updates {
		updates[i].Edge = Edge{min(u.U, u.V), max(u.U, u.V)}
	}
	slices.SortStableFunc(updates, func(a, b Update) int { return cmp.Or(cmp.Compare(a.U, b.U), cmp.Compare(a.V, b.V)) })
	last := updates[:0]
	for i, u := range updates {
		if i+1 == len(updates) || updates[i+1].Edge != u.Edge {
			last = append(last, u)
		}
	}
	return last
}

// merged returns a new ascending list.
func merged(list, with, without []uint32) []uint32 {
	result := slices.Grow([]uint32(nil), len(list)+len(with)-len(without))
	for _, v := range list {
		for ; len(with) > 0 && with[0] < v; with = with[1:] {
			result = append(result, with[0])
		}
		if len(without) > 0 && without[0] == v {
			without = without[1:]
		} else {
			result = append(result, v)
		}
	}
	return append(result, with...)
}
