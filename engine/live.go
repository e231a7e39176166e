package engine

import (
	"cmp"
	"context"
	"fmt"
	"maps"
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
	s, err := options.resolve()
	if err != nil {
		return err
	}
	if len(options.Containing) > 0 || options.Keep != nil || options.Largest || options.Limit > 0 {
		return fmt.Errorf("%w: a live graph takes no query but on sizes", ErrOptions)
	}
	d := l.change(updates)
	if visit == nil {
		return nil
	}
	// A whole search costs about as much for each edge as the many small ones
	// do for this many pairs of neighbours.
	const pairsForEdge = 16
	return d.search(ctx, s, pairsForEdge*l.edges, visit)
}

// lists holds some edges at both of their ends, ascending.
type lists map[uint32][]uint32

func (l lists) add(e Edge) { l[e.U], l[e.V] = append(l[e.U], e.V), append(l[e.V], e.U) }

func (l *Live) change(updates []Update) *difference {
	updates = slices.Clone(updates)
	for i, u := range updates {
		updates[i].Edge = Edge{min(u.U, u.V), max(u.U, u.V)}
	}
	slices.Reverse(updates)
	// In this order the lists come out ascending.
	slices.SortStableFunc(updates, func(a, b Update) int { return cmp.Or(cmp.Compare(a.U, b.U), cmp.Compare(a.V, b.V)) })
	updates = slices.CompactFunc(updates, func(a, b Update) bool { return a.Edge == b.Edge })

	inserted, deleted, touched, former := lists{}, lists{}, lists{}, lists{}
	d := &difference{wasIsolated: map[uint32]bool{}, live: l}
	for _, u := range updates {
		if missing := int(u.V) + 1 - len(l.neighbours); missing > 0 && !u.Delete {
			l.neighbours, l.loops = append(l.neighbours, make([][]uint32, missing)...), append(l.loops, make([]bool, missing)...)
		}
		if l.Has(u.Edge) != u.Delete {
			if u.Touch && !u.Delete && u.U != u.V {
				touched.add(u.Edge)
			}
			continue
		}
		for _, v := range []uint32{u.U, u.V} {
			if _, noted := former[v]; !noted {
				former[v], d.wasIsolated[v] = l.neighbours[v], l.isolated(v)
			}
		}
		switch {
		case u.U == u.V:
			l.loops[u.U] = !u.Delete
		case u.Delete:
			deleted.add(u.Edge)
			l.edges--
		default:
			inserted.add(u.Edge)
			l.edges++
		}
	}
	for v, list := range former {
		l.neighbours[v] = merged(list, inserted[v], deleted[v])
	}
	d.after = side{Added, l.Neighbours, inserted, touched}
	d.before = side{Removed, func(v uint32) []uint32 {
		if list, changed := former[v]; changed {
			return list
		}
		return l.Neighbours(v)
	}, deleted, nil}
	d.changed = slices.Sorted(maps.Keys(former))
	return d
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
