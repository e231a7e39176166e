package check

import (
	"context"
	"fmt"
	"slices"
	"sort"
)

// Stored is a Graph whose lists stay in a file. A vertex comes before those of a higher
// degree, and its list has the later neighbours first. Those are few, even for a hub.
type Stored struct {
	// Start cuts the entries into lists, and Later says how many of each are later neighbours.
	Start []int64
	Later []uint32
	// An entry has so many Words. Entry makes the first, and the others are the caller's.
	Words int
	// Read gives entries from the first on. Several threads call it at once.
	Read func(first int64, into []uint64)
}

// Entry returns the word for neighbour v in the list of u. Sorted, those of all lists are in place.
func Entry(u, v uint32, isEarlier, isMarked bool) uint64 {
	word := uint64(u)<<33 | uint64(v)<<1
	if isEarlier {
		word |= 1 << 32
	}
	if isMarked {
		word |= 1
	}
	return word
}

// Place tells whose list an Entry is in, and whether it is a later neighbour.
func Place(entry uint64) (u uint32, isLater bool) { return uint32(entry >> 33), entry>>32&1 == 0 }

func neighbourIn(entry uint64) uint32 { return uint32(entry) >> 1 }

// Precedes reports whether u comes before v, given their degrees.
func Precedes(u, v uint32, degreeOfU, degreeOfV int64) bool {
	return degreeOfU < degreeOfV || degreeOfU == degreeOfV && u < v
}

func (g *Stored) precedes(u, v uint32) bool {
	return Precedes(u, v, g.Start[u+1]-g.Start[u], g.Start[v+1]-g.Start[v])
}

// list is some entries that ascend.
type list struct {
	all   []uint64
	words int
}

func (l list) size() int       { return len(l.all) / l.words }
func (l list) at(i int) uint32 { return neighbourIn(l.all[i*l.words]) }

// find returns the entry of a neighbour, or nil.
func (l list) find(v uint32) []uint64 {
	i := sort.Search(l.size(), func(i int) bool { return l.at(i) >= v })
	if i == l.size() || l.at(i) != v {
		return nil
	}
	return l.all[i*l.words:][:l.words]
}

func (g *Stored) read(first, count int64, reuse list) list {
	size := int(count) * g.Words
	l := list{slices.Grow(reuse.all[:0], size)[:size], g.Words}
	g.Read(first, l.all)
	return l
}

func (g *Stored) laterOf(v uint32, reuse list) list {
	return g.read(g.Start[v], int64(g.Later[v]), reuse)
}

// eachNeighbour gives those of v from some place in its list, until visit returns false.
func (g *Stored) eachNeighbour(v uint32, from int64, visit func(u uint32) bool) {
	const atOnce = 4096
	var some list
	for first := g.Start[v] + from; first < g.Start[v+1]; first += atOnce {
		some = g.read(first, min(g.Start[v+1]-first, atOnce), some)
		for i := range some.size() {
			if !visit(some.at(i)) {
				return
			}
		}
	}
}

func (g *Stored) laterOfEach(members []uint32) []list {
	lists := make([]list, len(members))
	for i, v := range members {
		lists[i] = g.laterOf(v, list{})
	}
	return lists
}

// EachEdge calls visit for each two members, in the order of the first and then of
// the second, until that returns false. The entry is nil if they are not adjacent.
func (g *Stored) EachEdge(members []uint32, visit func(u, v uint32, entry []uint64) bool) {
	lists := g.laterOfEach(members)
	for i, u := range members {
		for j := i + 1; j < len(members); j++ {
			entry := lists[i].find(members[j])
			if entry == nil {
				entry = lists[j].find(u)
			}
			if !visit(u, members[j], entry) {
				return
			}
		}
	}
}

// Gap is that of a Graph.
func (g *Stored) Gap(members []uint32) (u, v uint32, found bool) {
	g.EachEdge(members, func(a, b uint32, entry []uint64) bool {
		u, v, found = a, b, entry == nil
		return !found
	})
	return u, v, found
}

// Extension is that of a Graph.
func (g *Stored) Extension(members []uint32) (v uint32, found bool) {
	first, lists := members[0], g.laterOfEach(members)
	for _, u := range members {
		if g.precedes(u, first) {
			first = u
		}
	}
	var own list
	g.eachNeighbour(first, 0, func(candidate uint32) bool {
		own = g.laterOf(candidate, own)
		v, found = candidate, true
		for i, u := range members {
			found = found && (own.find(u) != nil || lists[i].find(candidate) != nil)
		}
		return !found
	})
	return v, found
}

// mostExcluded bounds the distinct rows of a root's excluded vertices. Tests lower it.
var mostExcluded = 1 << 12

// FromStored is From for a graph that is stored.
func (s *Search) FromStored(ctx context.Context, g *Stored, root uint32) {
	candidates := g.laterOf(root, list{})
	size := candidates.size()
	if size+1 < s.Least || size == 0 && g.Start[root+1] > g.Start[root] {
		return
	}
	s.around, s.rows = s.around[:0], nil
	for i := range size {
		s.around = append(s.around, candidates.at(i))
	}
	var own list
	rowOf := func(u uint32) set {
		own = g.laterOf(u, own)
		row := make(set, (size+63)/64)
		for i, j := 0, 0; i < size && j < own.size(); {
			switch a, b := s.around[i], own.at(j); {
			case a < b:
				i++
			case a > b:
				j++
			default:
				row[i/64] |= 1 << (i % 64)
				i++
			}
		}
		return row
	}
	for _, u := range s.around {
		s.rows = append(s.rows, rowOf(u))
	}
	isKept, isComplete := map[string]bool{}, true
	g.eachNeighbour(root, int64(size), func(u uint32) bool {
		if row := rowOf(u); row.common(row) > 0 && !isKept[fmt.Sprint(row)] {
			isKept[fmt.Sprint(row)], s.around, s.rows = true, append(s.around, u), append(s.rows, row)
		}
		isComplete = len(isKept) < mostExcluded
		return isComplete && ctx.Err() == nil
	})
	// Only a candidate needs to know of its excluded neighbours.
	for i := range size {
		s.rows[i] = append(s.rows[i], make(set, (len(s.around)+63)/64-len(s.rows[i]))...)
	}
	for i, row := range s.rows {
		for j := range slices.Clone(row).each {
			if j < size {
				s.rows[j][i/64] |= 1 << (i % 64)
			}
		}
	}
	if !isComplete { // The search then finds too much, so each clique is tested.
		visit := s.Visit
		defer func() { s.Visit = visit }()
		s.Visit = func(clique []uint32) {
			if _, found := g.Extension(clique); !found {
				visit(clique)
			}
		}
	}
	s.search(ctx, root, size)
}
