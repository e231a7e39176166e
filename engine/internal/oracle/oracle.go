// Package oracle makes seeded graphs for tests, and finds their maximal cliques
// by methods too plain to share a mistake with the engine.
package oracle

import (
	"fmt"
	"math/rand/v2"
	"slices"
)

// Graph is an adjacency matrix.
type Graph [][]bool

// Empty returns a graph with no edges.
func Empty(vertices int) Graph {
	g := make(Graph, vertices)
	for v := range g {
		g[v] = make([]bool, vertices)
	}
	return g
}

// Set adds or removes an edge. It ignores self-loops.
func (g Graph) Set(u, v int, present bool) {
	g[u][v], g[v][u] = present && u != v, present && u != v
}

// Pairs returns each edge once.
func (g Graph) Pairs() (pairs [][2]uint32) {
	for u := range g {
		for v := range u {
			if g[u][v] {
				pairs = append(pairs, [2]uint32{uint32(u), uint32(v)})
			}
		}
	}
	return pairs
}

// Random returns a graph that has each edge with probability p.
func Random(r *rand.Rand, vertices int, p float64) Graph {
	g := Empty(vertices)
	for u := range g {
		for v := range u {
			g.Set(u, v, r.Float64() < p)
		}
	}
	return g
}

// BlownUp replaces each vertex of a graph by a clique of the given size, and
// then flips a few edges. That gives many candidates but few cliques.
func BlownUp(r *rand.Rand, small Graph, size, flips int) Graph {
	label := r.Perm(len(small) * size)
	g := Empty(len(label))
	for u := range g {
		for v := range u {
			g.Set(label[u], label[v], u/size == v/size || small[u/size][v/size])
		}
	}
	for range flips {
		u, v := r.IntN(len(g)), r.IntN(len(g))
		g.Set(u, v, !g[u][v])
	}
	return g
}

// Plex returns the complement of disjoint paths and cycles of the given
// lengths. A negative length is a cycle.
func Plex(chains ...int) Graph {
	vertices := 0
	for _, n := range chains {
		vertices += max(n, -n)
	}
	g := Random(rand.New(rand.NewPCG(0, 0)), vertices, 1)
	first := 0
	for _, n := range chains {
		last := first + max(n, -n) - 1
		for v := first; v < last; v++ {
			g.Set(v, v+1, false)
		}
		if n < 0 {
			g.Set(first, last, false)
		}
		first = last + 1
	}
	return g
}

// Cliques returns the maximal cliques, each ascending and all sorted. It adds
// one vertex at a time: each maximal clique so far stays unless the vertex
// extends it, and its part adjacent to the vertex may give a new one.
func (g Graph) Cliques() [][]uint32 {
	if len(g) == 0 {
		return nil
	}
	cliques := [][]uint32{{}}
	for v := range g {
		var next [][]uint32
		for _, clique := range cliques {
			part := slices.DeleteFunc(slices.Clone(clique), func(u uint32) bool { return !g[v][u] })
			if len(part) < len(clique) {
				next = append(next, clique)
			}
			if grown := append(part, uint32(v)); !g.extensible(grown, v) {
				next = append(next, grown)
			}
		}
		slices.SortFunc(next, slices.Compare)
		cliques = slices.CompactFunc(next, slices.Equal)
	}
	return cliques
}

// extensible reports whether a vertex below limit is adjacent to all of clique.
func (g Graph) extensible(clique []uint32, limit int) bool {
	return slices.ContainsFunc(g[:limit], func(row []bool) bool {
		return !slices.ContainsFunc(clique, func(u uint32) bool { return !row[u] })
	})
}

// CliquesOfAllSubsets is Cliques by the definition, for tiny graphs.
func (g Graph) CliquesOfAllSubsets() (cliques [][]uint32) {
	for subset := 1; subset < 1<<len(g); subset++ {
		var members []uint32
		complete := true
		for v := range g {
			if subset>>v&1 != 0 {
				complete = complete && !slices.ContainsFunc(members, func(u uint32) bool { return !g[v][u] })
				members = append(members, uint32(v))
			}
		}
		if complete && !g.extensible(members, len(g)) {
			cliques = append(cliques, members)
		}
	}
	slices.SortFunc(cliques, slices.Compare)
	return cliques
}

// Communities returns the k-clique communities by their definition, sorted. It looks at every
// set of k vertices within some cliques, and joins those that share k-1.
func Communities(cliques [][]uint32, k int) (communities [][]uint32) {
	var small [][]uint32
	for _, clique := range cliques {
		small = appendSubsets(small, nil, clique, k)
	}
	slices.SortFunc(small, slices.Compare)
	small = slices.CompactFunc(small, slices.Equal)
	faceOf := func(clique []uint32, without int) string {
		return fmt.Sprint(slices.Delete(slices.Clone(clique), without, without+1))
	}
	byFace := map[string][]int{}
	for i, clique := range small {
		for without := range k {
			byFace[faceOf(clique, without)] = append(byFace[faceOf(clique, without)], i)
		}
	}
	isReached := make([]bool, len(small))
	for first := range small {
		var members []uint32
		for waiting := []int{first}; len(waiting) > 0; waiting = waiting[1:] {
			if i := waiting[0]; !isReached[i] {
				isReached[i], members = true, append(members, small[i]...)
				for without := range k {
					waiting = append(waiting, byFace[faceOf(small[i], without)]...)
				}
			}
		}
		if slices.Sort(members); members != nil {
			communities = append(communities, slices.Compact(members))
		}
	}
	slices.SortFunc(communities, slices.Compare)
	return communities
}

func appendSubsets(to [][]uint32, taken, rest []uint32, size int) [][]uint32 {
	if len(taken) == size {
		return append(to, slices.Clone(taken))
	}
	for i := 0; len(taken)+len(rest)-i >= size; i++ {
		to = appendSubsets(to, append(taken, rest[i]), rest[i+1:], size)
	}
	return to
}
