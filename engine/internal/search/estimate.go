package search

import (
	"context"
	"math/bits"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
)

// Estimate guesses the plan's cliques and members from a sample of the
// vertices, at next to no cost unless they are many.
func (p *Plan) Estimate(ctx context.Context, run Run) (total Size, err error) {
	c := newCrew(run.Threads)
	defer context.AfterFunc(ctx, func() { c.fail(ctx.Err()) })()
	probers := make([]*searcher, run.Threads)
	for _, pass := range []struct{ samples, walks int }{{16, 1}, {256, 32}} {
		samples := p.sampleRoots(pass.samples)
		order.EachRange(run.Threads, len(samples), 16, func(thread, from, to int) {
			if probers[thread] == nil {
				probers[thread] = newProber(p, run.Kernels, c, false)
			}
			for i, s := from, probers[thread]; i < to && !c.stop.Load(); i++ {
				v := samples[i].vertex
				samples[i].Size = s.estimate(vertexRoot(v), uint64(pass.walks), func() { s.searchVertexRoot(v) })
			}
		})
		total = Size{}
		for _, each := range samples {
			total.Cliques = capped(total.Cliques, each.Cliques, each.standsFor)
			total.Members = capped(total.Members, each.Members, each.standsFor)
		}
		if total.Members < 1<<26 {
			break
		}
	}
	return total, ctx.Err()
}

// sampledRoot stands for some roots of its kind.
type sampledRoot struct {
	vertex    uint32
	standsFor uint64
	Size
}

// sampleRoots takes up to so many vertices from each class. The classes go by the magnitude of the candidates.
func (p *Plan) sampleRoots(most int) (samples []sampledRoot) {
	class := func(v int) int { return bits.Len32(p.Graph.LaterStart[v+1] - p.Graph.LaterStart[v]) }
	var sizes, skip [33]int
	for v := p.First; v < p.Graph.Vertices(); v++ {
		sizes[class(v)]++
	}
	for v := p.First; v < p.Graph.Vertices(); v++ {
		k := class(v)
		skip[k]--
		if skip[k] < 0 {
			stride := (sizes[k] + most - 1) / most
			samples, skip[k] = append(samples, sampledRoot{vertex: uint32(v), standsFor: uint64(stride)}), stride-1
		}
	}
	return samples
}
