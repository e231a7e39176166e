package engine

// This file is about the core of a stored graph. Its densest part is small, so it is
// searched in memory as any graph is: with edge roots where it is heavy, and with roots
// that are weighed and divided among the shards. Of the vertices before it, the
// search needs only which of its cliques they would extend.

import (
	"context"
	"errors"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
	"github.com/cliqueflow/cliqueflow/engine/internal/search"
	"github.com/cliqueflow/cliqueflow/engine/large"
)

// Finish completes a graph whose lists are stored. It chooses the largest core worth
// having whose outsiders take at most coreSize entries.
func (g *StoredGraph) Finish(ctx context.Context, coreSize int) error {
	g.Degeneracy[1] = g.longest()
	g.Core, g.Outsiders = g.Peeled, nil
	peeled, _, err := g.loadCore(ctx, false)
	if err != nil {
		return err
	}
	s, err := Options{}.resolve()
	if err != nil {
		return err
	}
	heavy, isPlex := plexCore(peeled, s.plex, reducedCore, peeled.Degeneracy())
	if !isPlex {
		if heavy, err = search.HeavyCore(ctx, peeled, s.rules, s.run); err != nil {
			return err
		}
	}
	g.EdgeRoots, g.IsPlex = g.Peeled+heavy, isPlex
	for _, start := range slices.Compact([]int{min(heavy, peeled.CoreStart(search.FewestProbedCandidates)), heavy}) {
		g.Core = g.Peeled + start
		if err := g.findOutsiders(ctx, peeled, coreSize); !errors.Is(err, errManyOutsiders) {
			return err
		}
	}
	g.Core, g.EdgeRoots, g.IsPlex, g.Outsiders = len(g.Original), len(g.Original), false, nil
	return nil
}

func (g *StoredGraph) longest() int {
	if len(g.Lengths) == 0 {
		return 0
	}
	return int(slices.Max(g.Lengths))
}

var errManyOutsiders = errors.New("the core has too many outsiders")

// findOutsiders keeps each list of neighbours in the core once, unless a vertex of
// the core is adjacent to all of it too. That one extends the same cliques.
func (g *StoredGraph) findOutsiders(ctx context.Context, peeled *order.Ranked, most int) error {
	g.Outsiders = nil
	if g.Core == len(g.Original) {
		return nil
	}
	core := newCoreLookup(peeled, g.Peeled, g.Core)
	isKept := map[string]bool{}
	return g.EachList(ctx, false, func(v uint32, later []uint32, _ []Note) error {
		at, _ := slices.BinarySearch(later, uint32(g.Core))
		inCore := later[at:]
		// Each vertex of the core has a neighbour there, so one alone is no maximal clique.
		if int(v) >= g.Core || len(inCore) < 2 || isKept[string(large.Bytes(inCore))] || core.hasCommonNeighbour(inCore) {
			return nil
		}
		isKept[string(large.Bytes(inCore))] = true
		g.Outsiders = append(append(g.Outsiders, uint32(len(inCore))), inCore...)
		if len(g.Outsiders) > most {
			return errManyOutsiders
		}
		return nil
	})
}

// coreLookup holds all neighbours that the vertices of a core have in it, by rank.
type coreLookup struct {
	first      uint32
	neighbours [][]uint32
}

func newCoreLookup(peeled *order.Ranked, peeledFrom, coreFrom int) coreLookup {
	c := coreLookup{uint32(coreFrom), make([][]uint32, peeled.Vertices()-(coreFrom-peeledFrom))}
	for i := range uint32(len(c.neighbours)) {
		u := c.first + i
		for _, place := range peeled.LaterOf(u - uint32(peeledFrom)) {
			v := place + uint32(peeledFrom)
			c.neighbours[i] = append(c.neighbours[i], v)
			c.neighbours[v-c.first] = append(c.neighbours[v-c.first], u)
		}
	}
	return c
}

// hasCommonNeighbour tries only the last few neighbours of one member, which lie
// deepest in the core. To miss one costs just an outsider more.
func (c coreLookup) hasCommonNeighbour(members []uint32) bool {
	const tries = 32
	some := c.neighbours[members[0]-c.first]
	return slices.ContainsFunc(some[max(len(some)-tries, 0):], func(v uint32) bool {
		return adjacentToAll(c.neighbours[v-c.first], members)
	})
}

// loadCore returns the core after a vertex for each of its outsiders.
func (g *StoredGraph) loadCore(ctx context.Context, withNotes bool) (*order.Ranked, notes, error) {
	offset := g.offsetOf(g.Core)
	whole := piece{first: uint32(g.Core), end: uint32(len(g.Original)), offset: offset, entries: int(g.offsetOf(len(g.Original)) - offset)}
	var lists loadedPiece
	if err := lists.read(ctx, g, whole, withNotes); err != nil {
		return nil, nil, err
	}
	start, later := []uint32{0}, make([]uint32, 0, len(g.Outsiders)+whole.entries)
	for rest := g.Outsiders; len(rest) > 0; rest = rest[1+rest[0]:] {
		later = append(later, rest[1:1+rest[0]]...)
		start = append(start, uint32(len(later)))
	}
	outsiders := len(start) - 1
	var noted notes
	for v := whole.first; v < whole.end; v++ {
		later = append(later, lists.laterOf(v)...)
		start = append(start, uint32(len(later)))
		for i, note := range lists.notesOf(v) {
			noted = append(noted, g.noted(v, lists.laterOf(v)[i], note))
		}
	}
	for i := range later {
		later[i] += uint32(outsiders) - whole.first
	}
	noted.sort()
	original := append(make([]uint32, outsiders), g.Original[g.Core:]...)
	return order.FromLists(original, start, later, outsiders), noted, nil
}

// planCore returns nil if there is no core.
func (g *StoredGraph) planCore(ctx context.Context, s settings, keep func([]Note) bool) (*Plan, error) {
	if g.Core == len(g.Original) {
		return nil, nil
	}
	core, noted, err := g.loadCore(ctx, keep != nil)
	if err != nil {
		return nil, err
	}
	s.keep = noted.test(keep)
	first := core.Vertices() - (len(g.Original) - g.Core)
	p := &Plan{settings: s, tau: -1}
	p.roots = search.Plan{Graph: core, Rules: s.rules, First: first, CoreStart: first + g.EdgeRoots - g.Core, Whole: g.IsPlex}
	if !g.IsPlex && p.roots.CoreStart < core.Vertices() {
		p.roots.Truss, err = order.ByTruss(ctx, core, p.roots.CoreStart, s.run.Threads)
	}
	return p, err
}
