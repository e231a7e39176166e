// Package check finds and tests maximal cliques the plain way. It is there to
// disagree with the engine if that is wrong, so it shares no code with it.
package check

import (
	"context"
	"math/bits"
	"slices"
)

// Graph holds each vertex's neighbours in ascending order.
type Graph [][]uint32

// NewGraph builds a graph from the edges that each passes to its argument.
func NewGraph(vertices int, each func(add func(u, v uint32))) Graph {
	g := make(Graph, vertices)
	each(func(u, v uint32) {
		if u != v {
			g[u], g[v] = append(g[u], v), append(g[v], u)
		}
	})
	for v := range g {
		slices.Sort(g[v])
		g[v] = slices.Compact(g[v])
	}
	return g
}

// Adjacent reports whether there is an edge.
func (g Graph) Adjacent(u, v uint32) bool {
	_, found := slices.BinarySearch(g[u], v)
	return found
}

// Gap returns two members that are not adjacent, if there are any.
func (g Graph) Gap(members []uint32) (u, v uint32, found bool) {
	for i, u := range members {
		for _, v := range members[:i] {
			if !g.Adjacent(u, v) {
				return v, u, true
			}
		}
	}
	return 0, 0, false
}

// Extension returns a vertex that is adjacent to all members, if there is one.
func (g Graph) Extension(members []uint32) (v uint32, found bool) {
	sparsest := slices.MinFunc(members, func(u, v uint32) int { return len(g[u]) - len(g[v]) })
	for _, v := range g[sparsest] {
		if !slices.ContainsFunc(members, func(u uint32) bool { return !g.Adjacent(u, v) }) {
			return v, true
		}
	}
	return 0, false
}

// Search is Bron and Kerbosch's algorithm with Tomita's pivots, for one thread.
type Search struct {
	Graph Graph
	// Least is the smallest size that is wanted.
	Least int
	// Visit gets each clique, ascending.
	Visit func(clique []uint32)

	around []uint32 // the root's neighbours, which the sets below range over
	rows   []set
	clique []uint32
	sorted []uint32
	levels [][3]set
}

type set []uint64

func (s set) each(yield func(int) bool) {
	for w, word := range s {
		for ; word != 0; word &= word - 1 {
			if !yield(64*w + bits.TrailingZeros64(word)) {
				return
			}
		}
	}
}

func (s set) common(t set) (n int) {
	for w := range min(len(s), len(t)) {
		n += bits.OnesCount64(s[w] & t[w])
	}
	return n
}

// From visits the maximal cliques in which root has the lowest degree, and among
// equals the lowest number.
func (s *Search) From(ctx context.Context, root uint32) {
	g := s.Graph
	before := func(v uint32) bool { return len(g[v]) < len(g[root]) || len(g[v]) == len(g[root]) && v < root }
	s.around = slices.DeleteFunc(append(s.around[:0], g[root]...), before)
	candidates := len(s.around)
	if candidates+1 < s.Least {
		return
	}
	for _, v := range g[root] {
		if before(v) {
			s.around = append(s.around, v)
		}
	}
	// Only a candidate needs to know of its excluded neighbours.
	words := (len(s.around) + 63) / 64
	s.rows = make([]set, len(s.around))
	for i := range s.rows {
		if i < candidates {
			s.rows[i] = make(set, words)
		} else {
			s.rows[i] = make(set, (candidates+63)/64)
		}
		for j := range min(i, candidates) {
			if g.Adjacent(s.around[i], s.around[j]) {
				s.rows[i][j/64] |= 1 << (j % 64)
				s.rows[j][i/64] |= 1 << (i % 64)
			}
		}
	}
	s.search(ctx, root, candidates)
}

// search goes on from a root whose rows are made. The candidates come first among them.
func (s *Search) search(ctx context.Context, root uint32, candidates int) {
	s.levels = nil
	top := s.level(0, (len(s.around)+63)/64)
	for i := range s.around {
		if i < candidates {
			top[0][i/64] |= 1 << (i % 64)
		} else {
			top[1][i/64] |= 1 << (i % 64)
		}
	}
	s.clique = append(s.clique[:0], root)
	s.expand(ctx, top[0], top[1], top[2])
}

func (s *Search) level(depth, words int) [3]set {
	if depth == len(s.levels) {
		s.levels = append(s.levels, [3]set{make(set, words), make(set, words), make(set, words)})
	}
	return s.levels[depth]
}

func (s *Search) expand(ctx context.Context, candidates, excluded, branches set) {
	size := candidates.common(candidates)
	if len(s.clique)+size < s.Least || size > 8 && ctx.Err() != nil {
		return
	}
	if size == 0 {
		if excluded.common(excluded) == 0 {
			s.sorted = append(s.sorted[:0], s.clique...)
			slices.Sort(s.sorted)
			s.Visit(s.sorted)
		}
		return
	}
	var pivot set
	most := -1
	for _, vertices := range []set{excluded, candidates} {
		for v := range vertices.each {
			if n := candidates.common(s.rows[v]); n > most {
				pivot, most = s.rows[v], n
			}
		}
	}
	copy(branches, candidates)
	for w, word := range pivot {
		branches[w] &^= word
	}
	next := s.level(len(s.clique), len(candidates))
	for v := range branches.each {
		for w, word := range s.rows[v] {
			next[0][w], next[1][w] = candidates[w]&word, excluded[w]&word
		}
		s.clique = append(s.clique, s.around[v])
		s.expand(ctx, next[0], next[1], next[2])
		s.clique = s.clique[:len(s.clique)-1]
		candidates[v/64] &^= 1 << (v % 64)
		excluded[v/64] |= 1 << (v % 64)
	}
}
