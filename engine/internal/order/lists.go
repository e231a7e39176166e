package order

import (
	"context"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
	"github.com/cliqueflow/cliqueflow/engine/large"
)

// FromLists returns the graph whose vertices have these later neighbours. Those from
// first on must be in degeneracy order among themselves. The others count as being
// in no core.
func FromLists(original, laterStart, later []uint32, first int) *Ranked {
	n := len(original)
	r := &Ranked{
		Original: original, LaterStart: laterStart, Later: later,
		earlierStart: make([]uint32, n+1), earlier: make([]kernel.Span, len(later)), coreStart: []int{0},
	}
	for _, v := range later {
		r.earlierStart[v+1]++
	}
	longest := 0
	for v := range n {
		r.earlierStart[v+1] += r.earlierStart[v]
		length := len(r.LaterOf(uint32(v)))
		longest = max(longest, length)
		for v >= first && len(r.coreStart) <= length {
			r.coreStart = append(r.coreStart, v)
		}
	}
	for len(r.coreStart) <= longest { // Degeneracy must bound every list.
		r.coreStart = append(r.coreStart, n)
	}
	next := slices.Clone(r.earlierStart)
	for u := range uint32(n) {
		for edge := laterStart[u]; edge < laterStart[u+1]; edge++ {
			r.earlier[next[later[edge]]] = kernel.Span{From: edge + 1, To: laterStart[u+1]}
			next[later[edge]]++
		}
	}
	return r
}

// WithoutLists returns a graph that knows only its vertices, and how long its
// longest list is. That is enough for a search whose roots bring their own rows.
func WithoutLists(original []uint32, longest int) *Ranked {
	return &Ranked{Original: original, coreStart: make([]int, longest+1)}
}

// DegeneracyAbove returns the degeneracy of a graph that has each edge in the list of
// one end, given a lower bound. It peels one core after another, and keeps no order.
func DegeneracyAbove(ctx context.Context, later Adjacency, atLeast int) (int, error) {
	earlier := transposed(later)
	degrees, left := large.Make[int32](later.Vertices()), make([]uint32, later.Vertices())
	for v := range uint32(later.Vertices()) {
		degrees[v], left[v] = int32(len(later.Of(v))+len(earlier.Of(v))), v
	}
	var leaving []uint32
	for k := int32(atLeast); ; k++ {
		// What stays has more than k neighbours. A vertex leaves as its degree comes down to k.
		leaving = leaving[:0]
		for _, v := range left {
			if degrees[v] <= k {
				leaving = append(leaving, v)
			}
		}
		for i := 0; i < len(leaving); i++ {
			if Cancelled(ctx, i) {
				return 0, ctx.Err()
			}
			for _, list := range [][]uint32{later.Of(leaving[i]), earlier.Of(leaving[i])} {
				for _, u := range list {
					degrees[u]--
					if degrees[u] == k {
						leaving = append(leaving, u)
					}
				}
			}
		}
		left = slices.DeleteFunc(left, func(v uint32) bool { return degrees[v] <= k })
		if len(left) == 0 {
			return int(k), nil
		}
	}
}

// transposed lists for each vertex those in whose lists it is.
func transposed(a Adjacency) Adjacency {
	t := Adjacency{Start: large.Make[int](len(a.Start) + 1), Neighbours: large.Make[uint32](len(a.Neighbours))}
	for _, v := range a.Neighbours {
		t.Start[v+2]++
	}
	for v := 2; v < len(t.Start); v++ {
		t.Start[v] += t.Start[v-1]
	}
	for u := range uint32(a.Vertices()) {
		for _, v := range a.Of(u) {
			t.Neighbours[t.Start[v+1]] = u
			t.Start[v+1]++
		}
	}
	t.Start = t.Start[:len(a.Start)]
	return t
}
