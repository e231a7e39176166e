package pipeline

// This file gives the rows of one group, wherever they are. Those in scratch are first
// sorted by their keys, and a shard leaves out the keys of the others.

import (
	"context"
	"io"
	"math"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/internal/scratch"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/spill"
)

// filedRows is where the rows of a group lie: its edges, each with its weight if the
// dataset has those, and then its declared vertices. All take a word.
type filedRows struct {
	file io.ReaderAt
	at   int64
}

// weightedRow is a row of filedRows that has a weight.
type weightedRow struct {
	engine.Edge
	weight float64
}

// isLarge reports whether a group may be too large for memory. That depends on the input alone.
// In a prepared graph, it was decided when that was written.
func (d *dataset) isLarge(g *group) bool {
	if d.isShelved {
		return g.stored != nil
	}
	return g.rows+g.declarations+d.distinctEverywhere > tuning.smallGraph
}

// separate files the rows of some groups of a dataset that has spilled, each in the
// file that is named for it, and drops all others. The rows of a job with no keys and
// a large graph stay as they are.
func (d *dataset) separate(ctx context.Context, job Job, groups []*group, fileFor func(*group) *scratch.File) error {
	if d.spilled == nil || len(job.Keys) == 0 && d.isLarge(d.groups[0]) {
		return nil
	}
	if d.weighted {
		return separateAs[[3]uint64](ctx, d, job, groups, fileFor)
	}
	return separateAs[[2]uint64](ctx, d, job, groups, fileFor)
}

// separateAs sorts records of the group's place, the edge or the vertex, and perhaps the weight.
func separateAs[R spill.Record](ctx context.Context, d *dataset, job Job, groups []*group, fileFor func(*group) *scratch.File) error {
	var rows, filed int64
	places := make([]uint32, d.size.keys) // by number: one more than the place among the groups
	for i, g := range groups {
		places[g.number], rows = uint32(i+1), rows+int64(g.rows+g.declarations)
		g.filed = filedRows{file: fileFor(g)}
	}
	progress := func(done float64) { job.Progress(Progress{Stage: "build", Done: tallyShare + (1-tallyShare)*done}) }
	sorter := spill.NewSorter[R](d.space, rows, d.working(job, 0), job.Threads)
	err := d.spilled.each(ctx, func(b *block, done float64) error {
		progress(done / 2)
		if b.dst == nil && b.groups == nil {
			return nil
		}
		for row, src := range b.src {
			place := uint64(places[b.groupAt(row)])
			if place == 0 {
				continue
			}
			words := [3]uint64{place<<1 | 1, uint64(src)}
			if b.dst != nil {
				words[0], words[1] = place<<1, uint64(b.dst[row])<<32|uint64(src) // as an Edge lies in memory
			}
			if b.weights != nil {
				words[2] = math.Float64bits(b.weights[row])
			}
			sorter.Add(recordOf[R](words[:]))
		}
		return sorter.Err()
	})
	d.spilled.file.Close()
	d.spilled = nil
	if err != nil {
		return err
	}
	out, current := spill.Writer[uint64]{File: d.space.NewFile()}, uint64(0)
	err = sorter.Each(ctx, func(records []R) error {
		for _, r := range records {
			if r[0]>>1 != current {
				if err := out.Flush(); err != nil {
					return err
				}
				current = r[0] >> 1
				out.File = fileFor(groups[current-1])
				groups[current-1].filed.at = out.File.Size()
			}
			for w := 1; w < len(r) && (w == 1 || r[0]&1 == 0); w++ {
				out.Add(r[w])
			}
		}
		filed += int64(len(records))
		progress(0.5 + float64(filed)/float64(2*rows+1))
		return out.Flush()
	})
	return err
}

func recordOf[R spill.Record](words []uint64) (r R) {
	for w := range len(r) {
		r[w] = words[w]
	}
	return r
}

// file writes the rows of a group that is in memory.
func (d *dataset) file(g *group, to *scratch.File) error {
	g.filed = filedRows{to, to.Size()}
	out := spill.Writer[uint64]{File: to}
	for i, e := range g.edges {
		out.Add(uint64(e.V)<<32 | uint64(e.U))
		if d.weighted {
			out.Add(math.Float64bits(g.weights[i]))
		}
	}
	for _, v := range g.declared {
		out.Add(uint64(v))
	}
	g.edges, g.weights, g.declared = nil, nil, nil
	return out.Flush()
}

// rowVisitor gets the rows of a group in batches, which last for the call. The weights may be nil.
type rowVisitor struct {
	edges    func(edges []engine.Edge, weights []float64) error
	vertices func(declared []uint32)
}

// eachRow gives the rows of a group, without the vertices that all keys have.
func (d *dataset) eachRow(ctx context.Context, g *group, visit rowVisitor) error {
	var edges []engine.Edge
	switch {
	case d.spilled != nil:
		return d.spilled.each(ctx, func(b *block, _ float64) error {
			edges = b.appendEdges(edges[:0])
			return visit.edges(edges, b.weights)
		})
	case g.filed.file != nil:
		return d.eachFiledRow(ctx, g, visit)
	}
	visit.vertices(g.declared)
	for from := 0; from < len(g.edges); from += batchMembers {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := visit.edges(g.edges[from:min(from+batchMembers, len(g.edges))], g.weights[min(from, len(g.weights)):]); err != nil {
			return err
		}
	}
	return nil
}

func (d *dataset) eachFiledRow(ctx context.Context, g *group, visit rowVisitor) (err error) {
	file, at, rows := g.filed.file, g.filed.at, int64(g.rows)
	if d.weighted {
		var edges []engine.Edge
		var weights []float64
		err = spill.Each(ctx, file, at, rows, func(batch []weightedRow) error {
			edges, weights = edges[:0], weights[:0]
			for _, row := range batch {
				edges, weights = append(edges, row.Edge), append(weights, row.weight)
			}
			return visit.edges(edges, weights)
		})
		at += 8 * rows
	} else {
		err = spill.Each(ctx, file, at, rows, func(edges []engine.Edge) error { return visit.edges(edges, nil) })
	}
	if err != nil {
		return err
	}
	return spill.Each(ctx, file, at+8*rows, int64(g.declarations), func(words []uint64) error {
		declared := make([]uint32, len(words))
		for i, word := range words {
			declared[i] = uint32(word)
		}
		visit.vertices(declared)
		return nil
	})
}

// fetch brings the rows of a small group into memory, unless they are there.
func (d *dataset) fetch(ctx context.Context, g *group) error {
	if g.filed.file == nil {
		return nil
	}
	g.edges, g.weights, g.declared = slices.Grow([]engine.Edge(nil), g.rows), nil, nil
	return d.eachFiledRow(ctx, g, rowVisitor{
		edges: func(edges []engine.Edge, weights []float64) error {
			g.edges, g.weights = append(g.edges, edges...), append(g.weights, weights...)
			return nil
		},
		vertices: func(declared []uint32) { g.declared = append(g.declared, declared...) },
	})
}
