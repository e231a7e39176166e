package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
)

// EdgesOnly is the EdgeDepth of a search that never branches on a vertex.
const EdgesOnly = math.MaxInt

// columnEdge joins two columns of the frame.
type columnEdge struct{ a, b, rank uint32 }

// searchEdges branches on edges below an edge root, for some more levels, and
// then on vertices. The edges keep the order of the roots, and each turns early
// once it has had its branch. inherited holds the parent's edges from the
// branch's own on, or is nil at the root.
func (s *searcher) searchEdges(truss *order.Truss, b *wideBranch, inherited []columnEdge, levels int) {
	if levels == 0 {
		s.searchVertices(b)
		return
	}
	f, members := &s.frame, len(s.clique)
	if !s.prepare(b, s.rules.Reduce) {
		s.clique = s.clique[:members]
		return
	}
	s.enter(b)
	if b.edges = b.edges[:0]; inherited == nil {
		s.listEdges(truss, b)
	}
	for _, e := range inherited {
		if b.candidates.has(int(e.a)) && b.candidates.has(int(e.b)) && !f.earlyRow(int(e.a)).has(int(e.b)) {
			b.edges = append(b.edges, e)
		}
	}
	// The zero-degree step: these candidates are on no edge that gets a branch.
	for v := range b.candidates.all() {
		if f.laterDegree(b, v) == 0 {
			if s.Calls++; !b.candidates.meets(f.row(v)) {
				s.reportWith(b, uint32(v))
			}
		}
	}
	for i := 0; i < len(b.edges) && !s.stopped; i++ {
		e := b.edges[i]
		s.Calls++
		sub := s.wide.open(f.words)
		f.subBranchOfEdge(b, int(e.a), int(e.b), sub)
		s.clique = append(s.clique[:b.members], f.columns[e.a], f.columns[e.b])
		s.searchEdges(truss, sub, b.edges[i:], levels-1)
		f.earlyRow(int(e.a)).add(int(e.b))
		f.earlyRow(int(e.b)).add(int(e.a))
	}
	for _, e := range b.edges {
		f.earlyRow(int(e.a)).remove(int(e.b))
		f.earlyRow(int(e.b)).remove(int(e.a))
	}
	s.wide.depth--
	s.clique = s.clique[:members]
}

func (s *searcher) listEdges(truss *order.Truss, b *wideBranch) {
	f := &s.frame
	for v := range b.candidates.all() {
		for w := range f.row(v).all() {
			if w > v && b.candidates.has(w) && !f.earlyRow(v).has(w) {
				edge, _ := s.graph.Edge(f.columns[v], f.columns[w])
				b.edges = append(b.edges, columnEdge{uint32(v), uint32(w), truss.Rank[edge]})
			}
		}
	}
	slices.SortFunc(b.edges, func(x, y columnEdge) int { return cmp.Compare(x.rank, y.rank) })
}

// subBranchOfEdge forms the branch of b that takes both u and v.
func (f *frame) subBranchOfEdge(b *wideBranch, u, v int, sub *wideBranch) {
	for _, x := range b.excluded {
		if row := f.row(int(x)); row.has(u) && row.has(v) {
			sub.excluded = append(sub.excluded, x)
		}
	}
	for w, candidates := range b.candidates {
		common, barred := candidates&f.row(u)[w]&f.row(v)[w], f.earlyRow(u)[w]|f.earlyRow(v)[w]
		sub.candidates[w] = common &^ barred
		sub.excluded = appendColumns(sub.excluded, w, common&barred)
	}
}
