package search

import (
	"math/bits"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
	"github.com/cliqueflow/cliqueflow/engine/internal/order"
	"github.com/cliqueflow/cliqueflow/engine/large"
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
	hits           []kernel.Hit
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
		if s.sizes.Least <= 2 && s.rules.EdgeDepth <= 1 && s.rules.stopsAtCover() && s.frame.isPlainlyCovered(column) {
			s.Calls++
			s.EdgeRoots++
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
	if scratch.row == nil {
		scratch.row = large.Plain[uint32](g.Vertices())
	}
	if int(u)+1 < g.Vertices() { // The next owner starts with two cache misses for each earlier neighbour.
		earlier := g.EarlierOf(u + 1)
		earlier = earlier[:min(len(earlier), 32)]
		kernel.PrefetchSpans(truss.Tail, earlier)
		kernel.PrefetchSpans(truss.Rank, earlier)
	}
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

// isPlainlyCovered reports whether the first excluded column of an edge root covers it.
// That ends most roots of a large clique before anything is set up for them.
func (f *frame) isPlainlyCovered(column int) bool {
	row, early := f.row(column), f.earlyRow(column)
	first := -1
	for w := 0; w < len(row) && first < 0; w++ {
		if excluded := row[w] & (lowBits(column-64*w) | early[w]); excluded != 0 {
			first = 64*w + bits.TrailingZeros64(excluded)
		}
	}
	if first < 0 {
		return false
	}
	for w, cover := range f.row(first) {
		if row[w]&^(lowBits(column-64*w)|early[w]|cover) != 0 {
			return false
		}
	}
	return true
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
	root.excluded = f.appendOutsiders(root.excluded, column)
	return root
}

// appendOutsiders appends those that have a column. It writes each, and counts only those.
//
//go:noinline
func (f *frame) appendOutsiders(rows []uint32, column int) []uint32 {
	kept, x, shift := len(rows), uint32(len(f.columns)), uint(column)&63
	full, words := f.full, f.words
	rows = extended(rows, len(full)-len(f.columns)*words)
	for at := len(f.columns)*words + column/64; at < len(full); x, at = x+1, at+words {
		rows[kept] = x
		kept += int(full[at] >> shift & 1)
	}
	return rows[:kept]
}
