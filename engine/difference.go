package engine

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
)

// Difference finds the cliques that are maximal in only one of two graphs: a
// [Live] before and after one change. It can be searched any number of times,
// until that graph changes again.
//
// Such a clique either holds an edge that the other graph lacks, or is extended
// there by a vertex, through an edge that only the other graph has. The first
// such edge is the clique's witness. Searching around each changed edge, and
// keeping the cliques that it is the witness of, finds each once. Unlike making
// the updates one by one, it never meets the cliques of a graph in between,
// which can be exponentially more.
type Difference struct {
	live          *Live
	before, after side
	ends          []end
}

// end is a vertex of a changed or touched edge.
type end struct {
	vertex           uint32
	wasIsolated      bool
	formerNeighbours []uint32
	// links holds the other ends of its edges of each kind, ascending.
	links [kindsOfEdges][]uint32
}

const (
	insertedEdges = iota
	deletedEdges
	touchedEdges
	kindsOfEdges
)

// lists gives the other ends of some of a vertex's edges, ascending.
type lists func(v uint32) []uint32

// side is the graph before or after.
type side struct {
	change     Change
	neighbours lists
	// only holds the edges that the other side lacks.
	only, touched lists
}

func newDifference(l *Live) *Difference {
	d := &Difference{live: l}
	d.after = side{Added, l.Neighbours, d.linksOf(insertedEdges), d.linksOf(touchedEdges)}
	d.before = side{Removed, d.formerNeighbours, d.linksOf(deletedEdges), func(uint32) []uint32 { return nil }}
	return d
}

// endAt returns nil for any other vertex. The places of earlier differences are
// never cleared, so a place counts only if the vertex is found there.
func (d *Difference) endAt(v uint32) *end {
	if place := d.live.places[v]; int(place) < len(d.ends) && d.ends[place].vertex == v {
		return &d.ends[place]
	}
	return nil
}

// note makes a vertex an end, before anything of it changes.
func (d *Difference) note(v uint32) {
	if d.endAt(v) == nil {
		d.live.places[v] = uint32(len(d.ends))
		d.ends = append(d.ends, end{vertex: v, wasIsolated: d.live.isolated(v), formerNeighbours: d.live.neighbours[v]})
	}
}

func (d *Difference) link(kind int, e Edge) {
	u, v := d.endAt(e.U), d.endAt(e.V)
	u.links[kind] = append(u.links[kind], e.V)
	v.links[kind] = append(v.links[kind], e.U)
}

func (d *Difference) linksOf(kind int) lists {
	return func(v uint32) []uint32 {
		if e := d.endAt(v); e != nil {
			return e.links[kind]
		}
		return nil
	}
}

func (d *Difference) formerNeighbours(v uint32) []uint32 {
	if e := d.endAt(v); e != nil {
		return e.formerNeighbours
	}
	return d.live.Neighbours(v)
}

// Search is the second half of [Live.Apply].
func (d *Difference) Search(ctx context.Context, options Options, visit func(change Change, clique []uint32) error) error {
	return d.search(ctx, options, d.budget(), visit, &d.before, &d.after)
}

// SearchAfter is Search without the Removed cliques.
func (d *Difference) SearchAfter(ctx context.Context, options Options, visit func(change Change, clique []uint32) error) error {
	return d.search(ctx, options, d.budget(), visit, &d.after)
}

// budget is what a search of the whole graph costs, in pairs of neighbours.
func (d *Difference) budget() int {
	// A whole search costs about as much for each edge as the many small ones
	// do for this many pairs of neighbours.
	const pairsForEdge = 16
	return pairsForEdge * d.live.edges
}

func (o Options) resolveForLive() (settings, error) {
	if len(o.Containing) > 0 || o.Keep != nil || o.Largest || o.Limit > 0 {
		return settings{}, fmt.Errorf("%w: a live graph takes no query but on sizes", ErrOptions)
	}
	return o.resolve()
}

func (d *Difference) search(ctx context.Context, options Options, budget int, visit func(Change, []uint32) error, sides ...*side) error {
	s, err := options.resolveForLive()
	if err != nil {
		return err
	}
	for i := range d.ends {
		e, own := &d.ends[i], &d.after
		if e.wasIsolated {
			own = &d.before
		}
		if e.wasIsolated != d.live.isolated(e.vertex) && s.rules.Sizes.Least <= 1 && slices.Contains(sides, own) {
			if err := visit(own.change, []uint32{e.vertex}); err != nil {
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
	for _, own := range sides {
		other := &d.before
		if own == other {
			other = &d.after
		}
		regions, affordable := own.regions(other, d.ends, budget)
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
func (d *Difference) searchRegion(ctx context.Context, s settings, own *side, r region, visit func(int, []uint32) error) (err error) {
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
