package percolate

// This file finds the communities for k = 2 and k = 3, which need no maximal cliques.

import (
	"context"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
	"github.com/cliqueflow/cliqueflow/engine/large"
)

// EachList calls visit with each vertex in turn, and its later neighbours.
type EachList func(visit func(v uint32, later []uint32)) error

// BytesOfComponents returns the memory that Components takes.
func BytesOfComponents(vertices int) int64 { return 16 * int64(vertices) }

// Components visits the communities for k = 2, which are the components that have an edge.
func Components(ctx context.Context, original []uint32, eachList EachList, visit Visit) error {
	vertices := newSets(len(original))
	err := eachList(func(v uint32, later []uint32) {
		for _, u := range later {
			vertices.join(v, u)
		}
	})
	if err != nil {
		return err
	}
	var own [1]uint32
	return vertices.collect(ctx, 2, original, func(v uint32) []uint32 {
		own[0] = v
		return own[:]
	}, visit)
}

// BytesOfTriangles returns the memory that Triangles takes, beside its lists.
func BytesOfTriangles(vertices, edges, threads int) int64 {
	return 12*int64(edges) + int64(8+4*threads)*int64(vertices)
}

// Triangles visits the communities for k = 3. It joins the three edges of each triangle.
// The later neighbours of v are later[start[v]:start[v+1]], and a place there is an edge's number.
func Triangles(ctx context.Context, original, start, later []uint32, threads int, visit Visit) error {
	edges, earlierEnd := newSets(len(later)), large.Plain[uint32](len(later))
	// By thread and by vertex: one more than the number of the latest edge that the thread has seen end there.
	edgeTo := make([][]uint32, order.ThreadsFor(len(later), threads))
	order.EachRange(len(edgeTo), len(original), 64, func(thread, from, to int) {
		if edgeTo[thread] == nil {
			edgeTo[thread] = large.Plain[uint32](len(original))
		}
		if from%4096 == 0 {
			order.Report(ctx, float64(start[from])/float64(len(later)+1))
		}
		for u := from; u < to && ctx.Err() == nil; u++ {
			for uv := start[u]; uv < start[u+1]; uv++ {
				edgeTo[thread][later[uv]], earlierEnd[uv] = uv+1, uint32(u)
			}
			edges.joinTriangles(u, start, later, edgeTo[thread])
		}
	})
	if err := ctx.Err(); err != nil {
		return err
	}
	var ends [2]uint32
	return edges.collect(ctx, 3, original, func(edge uint32) []uint32 {
		ends = [2]uint32{earlierEnd[edge], later[edge]}
		return ends[:]
	}, visit)
}

// joinTriangles takes those whose first vertex is u. A thread's vertices ascend, so the
// entries of edgeTo that are not u's own are too low for that.
func (s sets) joinTriangles(u int, start, later, edgeTo []uint32) {
	first := start[u]
	for uv := first; uv+1 < start[u+1]; uv++ {
		v, root := later[uv], uv
		for i, w := range later[start[v]:start[v+1]] {
			if after := edgeTo[w]; after > first {
				root = s.join(s.join(root, after-1), start[v]+uint32(i))
			}
		}
	}
}
