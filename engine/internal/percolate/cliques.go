package percolate

// This file keeps the maximal cliques, and finds those of each vertex.

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
	"github.com/cliqueflow/cliqueflow/engine/large"
)

// Size says how much there is to keep, of the cliques with at least LeastK members.
type Size struct {
	LeastK           int
	Cliques, Members int64
	Vertices         int
	// Longest is the most later neighbours that a vertex has.
	Longest int
}

// MostCliques is how many can be told apart.
const MostCliques = 1<<32 - 2

// Bytes returns the memory that the communities take on so many threads.
func (s Size) Bytes(threads int) int64 {
	return 16*s.Cliques + 4*s.Members + 4*s.indexed() + 20*int64(s.Vertices) + int64(threads)*s.bytesOfThread()
}

// indexed leaves out the members that have too few after them to begin an overlap.
func (s Size) indexed() int64 { return s.Members - int64(s.LeastK-2)*s.Cliques }

// bytesOfThread reckons with a vertex that is in every clique.
func (s Size) bytesOfThread() int64 {
	return 4*int64(s.Vertices) + s.Cliques*bytesOfRow((s.Longest+63)/64)
}

// Cliques holds maximal cliques, and which of them are joined so far.
type Cliques struct {
	size           Size
	original, rank []uint32

	mu sync.Mutex
	// The members of clique c are members[start[c]:start[c+1]], ascending.
	start   []int64
	members []uint32

	// The cliques of vertex v are byVertex[vertexStart[v]:vertexStart[v+1]].
	vertexStart []int64
	byVertex    []uint32
	joined      sets
}

// NewCliques makes room. original gives each rank the caller's number.
func NewCliques(size Size, original []uint32) *Cliques {
	c := &Cliques{size: size, original: original, rank: large.Plain[uint32](int(slices.Max(original)) + 1)}
	for rank, v := range original {
		c.rank[v] = uint32(rank)
	}
	c.start, c.members = large.Plain[int64](int(size.Cliques) + 1)[:1], large.Plain[uint32](int(size.Members))
	return c
}

// Rank turns the caller's numbers into ranks.
func (c *Cliques) Rank(vertices []uint32) {
	for i, v := range vertices {
		vertices[i] = c.rank[v]
	}
}

var errMiscounted = errors.New("the search gave other cliques than it had counted")

// Add takes cliques of some sizes, whose ranks fill writes one after the other. Several threads may call it.
func (c *Cliques) Add(sizes []int32, fill func(members []uint32)) error {
	c.mu.Lock()
	from := c.start[len(c.start)-1]
	to := from
	for _, size := range sizes {
		to += int64(size)
		c.start = append(c.start, to)
	}
	c.mu.Unlock()
	if to > c.size.Members {
		return errMiscounted
	}
	members := c.members[from:to:to]
	fill(members)
	for _, size := range sizes {
		slices.Sort(members[:size])
		members = members[size:]
	}
	return nil
}

func (c *Cliques) of(clique uint32) []uint32 { return c.members[c.start[clique]:c.start[clique+1]] }

// Index ends the adding.
func (c *Cliques) Index(ctx context.Context) error {
	if c.start[len(c.start)-1] != c.size.Members {
		return errMiscounted
	}
	count, last := uint32(len(c.start)-1), c.size.LeastK-2
	// Each entry first counts the cliques of the vertex two before it, and then says where those of the one before go.
	c.vertexStart, c.byVertex = large.Plain[int64](len(c.original)+2), large.Plain[uint32](int(c.size.indexed()))
	for clique := range count {
		members := c.of(clique)
		for _, v := range members[:len(members)-last] {
			c.vertexStart[v+2]++
		}
	}
	for v := range c.original {
		c.vertexStart[v+2] += c.vertexStart[v+1]
	}
	for clique := range count {
		if order.Cancelled(ctx, int(clique)) {
			return ctx.Err()
		}
		members := c.of(clique)
		for _, v := range members[:len(members)-last] {
			c.byVertex[c.vertexStart[v+1]] = clique
			c.vertexStart[v+1]++
		}
	}
	c.joined = newSets(int(count))
	return nil
}

// Communities visits those of one k. Each call must have a lower k than the one before,
// as it goes on from the cliques that are joined already.
func (c *Cliques) Communities(ctx context.Context, k, threads int, visit Visit) error {
	joiners := make([]joiner, order.ThreadsFor(len(c.byVertex), threads))
	order.EachRange(len(joiners), len(c.original), 8, func(thread, from, to int) {
		j := &joiners[thread]
		if j.Cliques == nil {
			*j = joiner{Cliques: c, isStopped: func() bool { return ctx.Err() != nil }, columnOf: large.Plain[uint32](len(c.original))}
		}
		if from%256 == 0 {
			order.Report(ctx, float64(c.vertexStart[from])/float64(len(c.byVertex)+1))
		}
		for v := from; v < to && ctx.Err() == nil; v++ {
			j.joinAt(uint32(v), k)
		}
	})
	if err := ctx.Err(); err != nil {
		return err
	}
	return c.joined.collect(ctx, k, c.original, c.of, visit)
}
