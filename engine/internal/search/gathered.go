package search

import "github.com/cliqueflow/cliqueflow/engine/internal/kernel"

// Gathered is some vertex roots whose rows were made beforehand, so that their
// search needs no graph. Root i belongs to the vertex First + i*Step.
type Gathered struct {
	First, Step uint32
	// Start cuts Later into the candidates of each root, which ascend.
	Start, Later []uint32
	// RowStart cuts Rows likewise. A candidate's row has the columns after its own,
	// in as many words as the root's candidates need.
	RowStart []uint32
	Rows     []uint64
	// Excluded holds each root's excluded rows, back to back. None is empty.
	Excluded [][]uint64
	// IsCovered marks the roots that have an excluded row with all columns.
	IsCovered []bool
	// Isolated is the number of vertices with no edge at all, which come first.
	Isolated uint32
}

// Roots returns how many there are.
func (g *Gathered) Roots() int { return len(g.Start) - 1 }

// Vertex returns the vertex of a root.
func (g *Gathered) Vertex(root int) uint32 { return g.First + uint32(root)*g.Step }

// LaterOf returns the candidates of a root.
func (g *Gathered) LaterOf(root int) []uint32 { return g.Later[g.Start[root]:g.Start[root+1]] }

// RowsOf returns the rows of a root's candidates.
func (g *Gathered) RowsOf(root int) []uint64 { return g.Rows[g.RowStart[root]:g.RowStart[root+1]] }

// touchAhead asks for the caller's numbers for the candidates of the next few roots. In a
// large graph each is a cache miss, and here those overlap.
func (s *searcher) touchAhead(g *Gathered, root int) {
	const roots = 16
	if !s.namesMembers() || root%roots != 0 {
		return
	}
	kernel.Prefetch(s.graph.Original, g.Later[g.Start[root]:g.Start[min(root+roots, g.Roots())]])
}

// searchGatheredRoot is searchVertexRoot for a root that has its rows.
func (s *searcher) searchGatheredRoot(g *Gathered, root int) {
	s.touchAhead(g, root)
	later, excluded := g.LaterOf(root), g.Excluded[root]
	if 1+len(later) < s.sizes.Least {
		return
	}
	s.Calls++
	s.VertexRoots++
	s.clique = append(s.clique[:0], g.Vertex(root))
	switch {
	case g.IsCovered[root]:
	case len(later) == 0:
		if g.Vertex(root) < g.Isolated {
			s.reportClique()
		}
	case len(later) <= 64:
		n := &s.narrow
		n.reserve(len(excluded))
		copy(n.excluded, excluded)
		copy(n.matrix.Full[:], g.RowsOf(root))
		s.finishNarrow(later)
		s.enterNarrow(len(later), len(excluded))
	default:
		f := &s.frame
		f.reset(later)
		copy(f.full, g.RowsOf(root))
		f.mirror(s.kernels)
		f.full = append(f.full, excluded...)
		branch := s.wide.open(f.words)
		branch.candidates.fill(len(later))
		for row := len(later); row < f.rows(); row++ {
			branch.excluded = append(branch.excluded, uint32(row))
		}
		s.searchVertices(branch)
	}
}
