// Package plex finds the maximal cliques of a 3-plex without branching.
//
// In a 3-plex each vertex misses at most two others, so the complement falls
// into paths and cycles, here called chains. A maximal clique is a maximal
// independent set of each chain, chosen freely (section 4 of the paper).
package plex

// None fills the unused entries of a vertex that misses fewer than two others.
const None = -1

// Shape is the complement of a 3-plex. The zero value is empty, and a Shape
// reuses its buffers from one plex to the next.
type Shape struct {
	missing  [][2]int32 // by vertex
	pending  []bool     // by vertex: added, and in no chain yet
	vertices []int32
	walked   []int32 // the chains, back to back
	chains   []chain

	product, scratch []uint64
}

type chain struct {
	from, to int // in walked
	cycle    bool
}

// Reset empties the shape, for vertices below limit.
func (s *Shape) Reset(limit int) {
	if len(s.missing) < limit {
		s.missing, s.pending = make([][2]int32, limit), make([]bool, limit)
	}
	s.vertices, s.walked, s.chains = s.vertices[:0], s.walked[:0], s.chains[:0]
}

// Add adds a vertex with the two that it misses. If only one is None, it is b.
func (s *Shape) Add(v, a, b int) {
	s.missing[v] = [2]int32{int32(a), int32(b)}
	s.pending[v] = true
	s.vertices = append(s.vertices, int32(v))
}

// split walks the paths from their ends. What is left then lies on cycles.
func (s *Shape) split() {
	for _, v := range s.vertices {
		if s.pending[v] && s.missing[v][1] == None {
			s.walk(v, false)
		}
	}
	for i := 0; len(s.walked) < len(s.vertices); i++ {
		if v := s.vertices[i]; s.pending[v] {
			s.walk(v, true)
		}
	}
}

func (s *Shape) walk(v int32, cycle bool) {
	from := len(s.walked)
	for previous := s.missing[v][1]; v != None && s.pending[v]; {
		s.pending[v] = false
		s.walked = append(s.walked, v)
		previous, v = v, s.missing[v][0]^s.missing[v][1]^previous
	}
	s.chains = append(s.chains, chain{from, len(s.walked), cycle})
}
