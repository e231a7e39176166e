// Package percolate finds k-clique communities, without building a graph of cliques.
//
// Two cliques of k vertices are adjacent if they share k-1, and a community is the
// vertices of all cliques that a chain of adjacent ones joins. All vertices here are
// ranks, in an order that leaves each of them few later neighbours.
package percolate

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
	"github.com/cliqueflow/cliqueflow/engine/large"
)

// sets is a union-find that several threads may use at once. The lowest item of a set is its root.
type sets []uint32

func newSets(items int) sets {
	s := sets(large.Plain[uint32](items))
	for item := range s {
		s[item] = uint32(item)
	}
	return s
}

// find halves the path. Any ancestor will do as a parent, so threads may overwrite each other there.
func (s sets) find(item uint32) uint32 {
	for {
		parent := atomic.LoadUint32(&s[item])
		grandparent := atomic.LoadUint32(&s[parent])
		if parent == grandparent {
			return parent
		}
		atomic.StoreUint32(&s[item], grandparent)
		item = grandparent
	}
}

// join returns the root of the joined set.
func (s sets) join(a, b uint32) uint32 {
	for {
		a, b = s.find(a), s.find(b)
		low, high := min(a, b), max(a, b)
		if low == high || atomic.CompareAndSwapUint32(&s[high], high, low) {
			return low
		}
	}
}

// Visit gets the members of a community, ascending, by the caller's numbers. They last for the call.
type Visit func(members []uint32) error

// collect visits the vertices of each set that has at least k. It takes 4 bytes for each
// item, and up to 8 for each vertex. No thread may be joining sets.
func (s sets) collect(ctx context.Context, k int, original []uint32, verticesOf func(item uint32) []uint32, visit Visit) error {
	// It chains the items of each set behind its root. Item 0 is a root, so 0 can end a chain.
	next := large.Plain[uint32](len(s))
	for item := range uint32(len(s)) {
		s[item] = s[s[item]]
		if root := s[item]; root != item {
			next[item], next[root] = next[root], item
		}
	}
	takenBy := large.Plain[uint32](len(original)) // one more than the last root that has the vertex
	var members []uint32
	for root := range uint32(len(s)) {
		if order.Cancelled(ctx, int(root)) {
			return ctx.Err()
		}
		if s[root] != root || next[root] == 0 && len(verticesOf(root)) < k {
			continue
		}
		members = members[:0]
		for item, more := root, true; more; item, more = next[item], next[item] != 0 {
			for _, v := range verticesOf(item) {
				if takenBy[v] != root+1 {
					takenBy[v], members = root+1, append(members, original[v])
				}
			}
		}
		slices.Sort(members)
		if err := visit(members); err != nil {
			return err
		}
	}
	return nil
}
