package search

import (
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
)

// An edge root holds the maximal cliques whose first edge in truss order it is.
// Its candidates are the common neighbours that later edges join to both ends,
// and all other common neighbours are excluded.
//
// An edge belongs to its earlier end, and the edges of one owner share a frame
// over the owner's neighbours. The columns are sorted by the rank of their edge
// to the owner, so going through them is going through the truss order, and an
// edge between two neighbours turns early at a known column.

// neighbour is a vertex, under the rank of its edge to the owner.
type neighbour uint64

func newNeighbour(vertex, rank uint32) neighbour { return neighbour(rank)<<32 | neighbour(vertex) }
func (n neighbour) vertex() uint32               { return uint32(n) }
func (n neighbour) rank() uint32                 { return uint32(n >> 32) }

// turningEdge joins two columns. next is 0, or one more than the place of
// another edge that turns early at the same column.
type turningEdge struct{ a, b, next uint32 }

type edgeScratch struct {
	row            []uint32 // by vertex: one more than its row in the frame; 0 between frames
	around, common []neighbour
	vertices       []uint32
	ranks          []uint32 // by column
	turning        []turningEdge
	turningAt      []uint32 // by column, like turningEdge.next
	hits           []hit
	touched        uint32 // of no use, but that it makes loads happen
}

// sharedFrameLimit is the largest degree at which an owner's edges share a
// frame, which grows with its square. Tests lower it.
var sharedFrameLimit = 4096

// searchEdgeRoots searches the roots of the edges that u owns.
func (s *searcher) searchEdgeRoots(truss *order.Truss, u uint32, share *Share) {
	s.eachEdgeRoot(truss, u, func(column int) {
		id := edgeRoot(u, s.frame.columns[column])
		if paths := share.pathsOf(id); paths != nil {
			if share.has(id) {
				s.EdgeRoots++
			}
			s.searchPaths(paths, func() *wideBranch { return s.openEdgeRoot(u, column) })
			return
		}
		if !share.has(id) {
			return
		}
		// The candidates number at most the edge's truss number less two.
		if root := s.openEdgeRoot(u, column); s.sizes.Least <= 2 || 2+root.candidates.count() >= s.sizes.Least {
			s.Calls++
			s.EdgeRoots++
			s.searchEdges(truss, root, nil, max(s.rules.EdgeDepth-1, 0))
			s.attend()
		}
	})
}

// eachEdgeRoot readies the frame for each edge that u owns, and calls visit with
// the column of its other end.
func (s *searcher) eachEdgeRoot(truss *order.Truss, u uint32, visit func(column int)) {
	g, scratch := s.graph, &s.edgeRoots
	owned := g.LaterSpan(u)
	if owned.From == owned.To {
		return
	}
	scratch.row = resized(scratch.row, g.Vertices())
	scratch.around = s.appendNeighbours(scratch.around[:0], truss, u)
	if len(scratch.around) <= sharedFrameLimit {
		s.loadNeighbours(truss, scratch.around, slices.Min(truss.Rank[owned.From:owned.To]))
		for column := 0; column < len(s.frame.columns) && !s.stopped; column++ {
			s.turnEarly(column)
			if s.frame.columns[column] > u {
				visit(column)
			}
		}
		return
	}
	for edge := owned.From; edge < owned.To && !s.stopped; edge++ {
		root := newNeighbour(g.Later[edge], truss.Rank[edge])
		s.loadNeighbours(truss, s.commonNeighbours(truss, root), root.rank())
		s.turnEarly(0)
		visit(0)
	}
}

func (s *searcher) appendNeighbours(list []neighbour, truss *order.Truss, v uint32) []neighbour {
	for _, span := range s.graph.EarlierOf(v) {
		list = append(list, newNeighbour(truss.Tail[span.From-1], truss.Rank[span.From-1]))
	}
	later := s.graph.LaterSpan(v)
	for edge := later.From; edge < later.To; edge++ {
		list = append(list, newNeighbour(s.graph.Later[edge], truss.Rank[edge]))
	}
	return list
}

// commonNeighbours returns the far end of one root, and those of the owner's
// neighbours that it shares. Only the root's candidates keep a later rank, so
// the frame has at most tau+1 columns.
func (s *searcher) commonNeighbours(truss *order.Truss, root neighbour) []neighbour {
	common := append(s.edgeRoots.common[:0], root)
	for _, w := range s.edgeRoots.around {
		if edge, found := s.graph.Edge(w.vertex(), root.vertex()); found {
			common = append(common, newNeighbour(w.vertex(), min(w.rank(), truss.Rank[edge])))
		}
	}
	s.edgeRoots.common = common
	return common
}

// turnEarly marks the edges ranked between the previous column and this one.
func (s *searcher) turnEarly(column int) {
	for next := s.edgeRoots.turningAt[column]; next != 0; {
		edge := s.edgeRoots.turning[next-1]
		s.frame.earlyRow(int(edge.a)).add(int(edge.b))
		s.frame.earlyRow(int(edge.b)).add(int(edge.a))
		next = edge.next
	}
}

// openEdgeRoot returns the root branch of the edge from u to a column.
func (s *searcher) openEdgeRoot(u uint32, column int) *wideBranch {
	f := &s.frame
	s.clique = append(s.clique[:0], u, f.columns[column])
	root := s.wide.open(f.words)
	for w, common := range f.row(column) {
		barred := lowBits(column-64*w) | f.earlyRow(column)[w]
		root.candidates[w] = common &^ barred
		root.excluded = appendColumns(root.excluded, w, common&barred)
	}
	kept := len(root.excluded)
	excluded := slices.Grow(root.excluded, f.rows())[:kept+f.rows()]
	for x, at := len(f.columns), len(f.columns)*f.words+column/64; at < len(f.full); x, at = x+1, at+f.words {
		excluded[kept] = uint32(x)
		kept += int(f.full[at] >> (column % 64) & 1)
	}
	root.excluded = excluded[:kept]
	return root
}
