package search

import (
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
)

type vertexScratch struct {
	gatherer kernel.Gatherer
	spans    []kernel.Span
}

// searchVertexRoot finds the maximal cliques whose first vertex is v. Its later
// neighbours are the candidates, and its earlier ones are excluded.
func (s *searcher) searchVertexRoot(v uint32) {
	later, earlier := s.graph.LaterOf(v), s.graph.EarlierOf(v)
	if 1+len(later) < s.sizes.Least {
		return
	}
	s.Calls++
	s.VertexRoots++
	s.clique = append(s.clique[:0], v)
	switch {
	case len(later) == 0:
		if len(earlier) == 0 {
			s.reportClique()
		}
	case len(later) == 1 && s.rules.Subsets > 0 && s.probe == nil:
		s.searchSingleCandidate(later[0], earlier)
	case len(later) <= 64:
		if s.loadNarrow(later, earlier) {
			s.enterNarrow(len(later), len(earlier))
		}
	default:
		if root := s.loadWide(later, earlier); root != nil {
			s.searchVertices(root)
		}
	}
}

// searchSingleCandidate is the short way for a root whose only clique can be an edge.
func (s *searcher) searchSingleCandidate(candidate uint32, earlier []kernel.Span) {
	for _, span := range earlier {
		if _, isCovered := slices.BinarySearch(s.graph.Later[span.From:span.To], candidate); isCovered {
			return
		}
	}
	s.clique = append(s.clique, candidate)
	s.reportClique()
}

// fewestUncachedEdges is the size from which the lists of a graph no longer stay in the cache.
const fewestUncachedEdges = 1 << 18

// prefetchAfter asks for what the next two roots will read. The lists of their candidates
// lie anywhere, and so does the word that says where, which is therefore asked for first.
func (s *searcher) prefetchAfter(v, stride uint32) {
	const fewestPrefetched, mostSpans = 3, 32
	g := s.graph
	if len(g.Later) < fewestUncachedEdges || int(v)+2*int(stride) >= g.Vertices() {
		return
	}
	next, afterNext := g.LaterOf(v+stride), g.LaterOf(v+2*stride)
	if 1+len(next) < s.sizes.Least || len(next) < fewestPrefetched || len(next) > 64 {
		return
	}
	kernel.Prefetch(g.LaterStart, afterNext)
	s.vertexRoots.gatherer.Expect(next)
	earlier := g.EarlierOf(v + stride)
	kernel.PrefetchSpans(g.Later, earlier[:min(len(earlier), mostSpans)])
	kernel.PrefetchSpans(g.Later, s.laterSpans(next))
	if s.namesMembers() {
		kernel.Prefetch(g.Original, next)
	}
}

// searchCore finds the maximal cliques among the vertices from start on, as
// one branch. Splitting a plex into roots would hide it from early termination.
func (s *searcher) searchCore(start int) {
	s.Calls++
	s.VertexRoots++
	s.clique = s.clique[:0]
	var core []uint32
	var outsiders []kernel.Span
	for v := range uint32(s.graph.Vertices()) {
		if int(v) >= start {
			core = append(core, v)
		} else if later := s.graph.LaterOf(v); len(later) > 0 && int(later[len(later)-1]) >= start {
			outsiders = append(outsiders, s.graph.LaterSpan(v))
		}
	}
	if root := s.loadWide(core, outsiders); root != nil {
		s.searchVertices(root)
	}
}

// loadNarrow writes a root to the narrow stack. Each excluded vertex is given
// as a span that holds its neighbours among the candidates. Their rows come
// first, as one of them often covers the candidates; then it returns false.
func (s *searcher) loadNarrow(candidates []uint32, excluded []kernel.Span) bool {
	n, gatherer := &s.narrow, &s.vertexRoots.gatherer
	gatherer.Aim(candidates)
	n.reserve(len(excluded))
	if gatherer.Gather(n.excluded, excluded, s.rules.stopsAtCover()) {
		return false
	}
	last := len(candidates) - 1 // No column comes after its own.
	gatherer.Gather(n.matrix.Full[:], s.laterSpans(candidates[:last]), false)
	n.matrix.Full[last] = 0
	s.finishNarrow(candidates)
	return true
}

// finishNarrow completes a narrow root whose rows have the columns after their own.
func (s *searcher) finishNarrow(candidates []uint32) {
	s.kernels.Mirror(&s.narrow.matrix, len(candidates))
	copy(s.narrow.columns[:], candidates)
	s.narrow.clearEarly()
}

func (s *searcher) laterSpans(vertices []uint32) []kernel.Span {
	spans := resized(s.vertexRoots.spans, len(vertices))
	for i, v := range vertices {
		spans[i] = s.graph.LaterSpan(v)
	}
	s.vertexRoots.spans = spans
	return spans
}

// loadWide is loadNarrow for any number of candidates but none. It fills the
// frame and returns the root branch, or nil if that is covered.
func (s *searcher) loadWide(candidates []uint32, excluded []kernel.Span) *wideBranch {
	f := &s.frame
	f.reset(candidates)
	root := s.wide.open(f.words)
	root.candidates.fill(len(candidates))
	s.vertexRoots.gatherer.Aim(candidates[:min(len(candidates), kernel.WideLimit)])
	// The nearest earlier neighbours are the likeliest to cover the candidates.
	for batch := 1; len(excluded) > 0; batch = min(4*batch, 1024) {
		rest := max(len(excluded)-batch, 0)
		rows := f.rows()
		f.full = append(f.full, make([]uint64, len(excluded[rest:])*f.words)...)
		s.gatherRows(rows, excluded[rest:])
		for x, end := rows, f.rows(); x < end; x++ {
			switch common := f.row(x).count(); {
			case common == len(candidates) && s.rules.stopsAtCover():
				return nil
			case common > 0:
				copy(f.row(rows), f.row(x))
				root.excluded = append(root.excluded, uint32(rows))
				rows++
			}
		}
		f.full, excluded = f.full[:rows*f.words], excluded[:rest]
	}
	s.gatherRows(0, s.laterSpans(candidates))
	f.mirror(s.kernels)
	return root
}

// gatherRows fills the frame's rows from first on, a few words of all at a time.
func (s *searcher) gatherRows(first int, spans []kernel.Span) {
	f, scratch := &s.frame, &s.vertexRoots
	for column := 0; column < len(f.columns); column += kernel.WideLimit {
		end, some := min(column+kernel.WideLimit, len(f.columns)), spans
		if first == 0 { // A column's row gets only the columns after its own.
			some = spans[:end-1]
		}
		if len(f.columns) > kernel.WideLimit { // Otherwise loadWide has aimed once for all.
			scratch.gatherer.Aim(f.columns[column:end])
		}
		scratch.gatherer.GatherWide(f.full[first*f.words+column/64:], f.words, some)
	}
}
