package engine

import (
	"cmp"
	"slices"
	"sync"
)

// notes holds those of some edges, under the caller's numbers of their ends.
type notes []notedEdge

type notedEdge struct {
	ends uint64 // the lower one in the upper half
	Note
}

const notedEdgeSize = 24

func (g *StoredGraph) noted(u, v uint32, note Note) notedEdge {
	u, v = g.Original[u], g.Original[v]
	return notedEdge{uint64(min(u, v))<<32 | uint64(max(u, v)), note}
}

func (n notes) sort() {
	slices.SortFunc(n, func(a, b notedEdge) int { return cmp.Compare(a.ends, b.ends) })
}

// from returns the notes from those ends on. The next edge of a clique is often near.
func (n notes) from(ends uint64) notes {
	reach := 1
	for reach < len(n) && n[reach].ends < ends {
		reach *= 8
	}
	at, _ := slices.BinarySearchFunc(n[:min(reach, len(n))], ends, func(e notedEdge, ends uint64) int { return cmp.Compare(e.ends, ends) })
	return n[at:]
}

// test turns a test of a clique's notes, which may be nil, into one of the clique.
func (n notes) test(keep func([]Note) bool) func(clique []uint32) bool {
	if keep == nil {
		return nil
	}
	buffers := sync.Pool{New: func() any { return new([]Note) }}
	return func(clique []uint32) bool {
		own := buffers.Get().(*[]Note) //nolint:forcetypeassert // the pool has nothing else
		defer buffers.Put(own)
		*own = (*own)[:0]
		rest := n
		for i, u := range clique {
			for _, v := range clique[i+1:] {
				rest = rest.from(uint64(u)<<32 | uint64(v))
				*own = append(*own, rest[0].Note)
			}
		}
		return keep(*own)
	}
}
