package pipeline

// This file lets Verify work on an input that does not fit. It takes the keys in turns,
// and reads the table once for each turn. A large graph has a turn of its own, and
// stays in scratch. It is neither ordered nor partitioned as it is for a job.

import (
	"cmp"
	"context"
	"math"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/engine/large"
	"github.com/cliqueflow/cliqueflow/internal/scratch"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/check"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/spill"
)

// turns cuts the groups into runs that fit together. There is at least one.
func (v *verifier) turns(ctx context.Context) (turns [][]*group, err error) {
	if v.fitsWhole || len(v.groups) == 0 {
		return [][]*group{v.groups}, nil
	}
	file := v.space.NewFile()
	if err := v.separate(ctx, v.job, v.groups, func(*group) *scratch.File { return file }); err != nil {
		return nil, err
	}
	const bytesPerRow, bytesPerVertex = 64, 64
	var left int64
	for _, g := range v.groups {
		vertices := min(2*g.rows+g.declarations+v.distinctEverywhere, v.ids.Len())
		bytes := int64(bytesPerRow*g.rows + bytesPerVertex*vertices + bytesPerKey)
		if v.isLarge(g) {
			bytes = math.MaxInt64
		}
		if bytes > left {
			turns, left = append(turns, nil), v.working(v.job, 0)/2 // The rest is for finding repeats.
		}
		turns[len(turns)-1], left = append(turns[len(turns)-1], g), left-bytes
	}
	return turns, nil
}

// storeEdges gives a graph its lists. With a stride, those are only the lists of the
// vertices in the rows that will be tested.
func (v *verifier) storeEdges(ctx context.Context, c *checkedGraph, g *group, stride int64) error {
	source := v.rowsOf(g, v.job.Mutual)
	var tested ids.Set
	if stride > 0 {
		tested.Grow(v.ids.Len())
		row := v.verdict.Cliques
		err := v.eachRow(ctx, func(_ *Clique, _ *checkedGraph, members []uint32) error {
			if row%stride == 0 {
				tested.Add(members)
			}
			row++
			return nil
		})
		if err != nil {
			return err
		}
		source = source.touching(&tested)
	}
	store := storeLists[[1]uint64]
	if v.weighted && len(v.job.Keep) > 0 {
		store = storeLists[[2]uint64]
	}
	vertices, err := store(ctx, v, c, source)
	c.has = func(u uint32) bool { return vertices.Has(u) || stride > 0 && !tested.Has(u) }
	return err
}

// touching leaves out the edges with neither end in a set.
func (s rowSource) touching(vertices *ids.Set) rowSource {
	return rowSource{s.rows, func(ctx context.Context, visit rowVisitor) error {
		var kept []engine.Edge
		var keptWeights []float64
		return s.each(ctx, rowVisitor{vertices: visit.vertices, edges: func(edges []engine.Edge, weights []float64) error {
			kept, keptWeights = kept[:0], keptWeights[:0]
			for i, e := range edges {
				if vertices.Has(e.U) || vertices.Has(e.V) {
					kept = append(kept, e)
					keptWeights = append(keptWeights, weights[min(i, len(weights)):min(i+1, len(weights))]...)
				}
			}
			return visit.edges(kept, keptWeights)
		}})
	}}
}

// storeLists returns the vertices of the graph.
func storeLists[R linkRecord](ctx context.Context, v *verifier, c *checkedGraph, source rowSource) (*ids.Set, error) {
	links, err := foldLinks[R](ctx, v.dataset, v.job, source, func(done float64) { v.advance("build", tallyShare+done/3) })
	if err != nil {
		return nil, err
	}
	defer links.Close()
	sorter, err := sortEntries[R](ctx, v, links)
	if err != nil {
		return nil, err
	}
	links.Close()

	var record R
	c.file = v.space.NewFile()
	g := &check.Stored{Words: len(record)}
	g.Read = func(first int64, into []uint64) {
		if err := spill.Read(c.file, 8*first*int64(g.Words), into); err != nil {
			clear(into)
			v.readErr.CompareAndSwap(nil, &err)
		}
	}
	err = sorter.Each(ctx, func(records []R) error {
		if g.Start == nil { // By now the sorter has let go of its largest buffers.
			g.Start, g.Later = large.Make[int64](v.ids.Len()+1), large.Make[uint32](v.ids.Len())
		}
		for _, r := range records {
			u, isLater := check.Place(r[0])
			g.Start[u+1]++
			if isLater {
				g.Later[u]++
			}
		}
		v.advance("build", 0.8+0.2*float64(spill.Count[R](c.file))/float64(2*links.counts.Edges))
		return spill.Append(c.file, records)
	})
	if g.Start == nil {
		g.Start, g.Later = large.Make[int64](v.ids.Len()+1), large.Make[uint32](v.ids.Len())
	}
	for u := range v.ids.Len() {
		g.Start[u+1] += g.Start[u]
	}
	c.edges, c.from = g, func(ctx context.Context, s *check.Search, root uint32) { s.FromStored(ctx, g, root) }
	if len(v.job.Keep) > 0 {
		wanted, _ := parseConditions(v.job.Keep) // Validate has checked them
		c.keep = wanted.overStored(g)
	}
	return &links.vertices, err
}

// sortEntries puts each link in the lists of both its ends.
func sortEntries[R linkRecord](ctx context.Context, v *verifier, links *linkFile) (*spill.Sorter[R], error) {
	degrees := large.Make[uint32](v.ids.Len())
	countErr := spill.EachOf(ctx, links.File, func(records []R) error {
		for _, r := range records {
			degrees[endsOf(r[0]).U]++
			degrees[endsOf(r[0]).V]++
		}
		return nil
	})
	sorter := spill.NewSorter[R](v.space, 2*links.counts.Edges, v.working(v.job, 12*int64(v.ids.Len())), v.job.Threads)
	var done int
	return sorter, cmp.Or(countErr, spill.EachOf(ctx, links.File, func(records []R) error {
		for _, r := range records {
			e, note := endsOf(r[0]), noteOf(r)
			isForward, isMutual := check.Precedes(e.U, e.V, int64(degrees[e.U]), int64(degrees[e.V])), note.Directions == bothDirections
			sorter.Add(newLink[R](check.Entry(e.U, e.V, !isForward, isMutual), note.Weight))
			sorter.Add(newLink[R](check.Entry(e.V, e.U, isForward, isMutual), note.Weight))
		}
		done += len(records)
		v.advance("build", 0.55+0.25*float64(done)/float64(links.counts.Edges))
		return sorter.Err()
	}))
}

// overStored is over for a stored graph, whose mutual edges are marked.
func (c conditions) overStored(g *check.Stored) func(clique []uint32) bool {
	return func(clique []uint32) bool {
		var notes []engine.Note
		g.EachEdge(clique, func(_, _ uint32, entry []uint64) bool {
			var note engine.Note
			if len(entry) > 0 && entry[0]&1 != 0 {
				note.Directions = bothDirections
			}
			if len(entry) > 1 {
				note.Weight = math.Float64frombits(entry[1])
			}
			notes = append(notes, note)
			return true
		})
		return c.admitsAll(notes)
	}
}
