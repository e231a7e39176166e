package search

import (
	"math/bits"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
)

// memberSorter puts the vertices of some cliques in the order of the caller's numbers.
type memberSorter struct {
	keys, places kernel.Keys
	columns      [kernel.PlaceLimit]uint8
	many         []uint64
}

// sortMembers writes out the searcher's clique and some narrow columns, ascending: the
// caller's number of each vertex, and its column or kernel.Always.
func (s *searcher) sortMembers(vertices []uint32, columns []uint8, used uint64) {
	if len(vertices) > kernel.PlaceLimit {
		s.sortManyMembers(vertices, columns, used)
		return
	}
	m, original := &s.sorter, s.graph.Original
	for i, v := range s.clique {
		m.keys[i], m.columns[i] = original[v], kernel.Always
	}
	for i := len(s.clique); used != 0; i, used = i+1, used&(used-1) {
		column := bits.TrailingZeros64(used)
		m.keys[i], m.columns[i] = original[s.narrow.columns[column]], uint8(column)
	}
	s.kernels.Place(&m.places, &m.keys, len(vertices))
	for i, place := range m.places[:len(vertices)] {
		vertices[place], columns[place] = m.keys[i], m.columns[i]
	}
}

func (s *searcher) sortManyMembers(vertices []uint32, columns []uint8, used uint64) {
	sorted, original := s.sorter.many[:0], s.graph.Original
	for _, v := range s.clique {
		sorted = append(sorted, uint64(original[v])<<32|kernel.Always)
	}
	for ; used != 0; used &= used - 1 {
		column := bits.TrailingZeros64(used)
		sorted = append(sorted, uint64(original[s.narrow.columns[column]])<<32|uint64(column))
	}
	slices.Sort(sorted)
	for place, entry := range sorted {
		vertices[place], columns[place] = uint32(entry>>32), uint8(entry)
	}
	s.sorter.many = sorted
}
