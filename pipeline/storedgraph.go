package pipeline

// This file orders a large graph within the budget, writes it to a file, and opens it again.

import (
	"context"
	"errors"
	"io"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/engine/large"
	"github.com/cliqueflow/cliqueflow/internal/scratch"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/spill"
)

// storedGraph says where the arrays of an engine.StoredGraph lie in a file. Its
// vertices go by their numbers in the dataset. It is part of a prepared graph's format.
type storedGraph struct {
	graphCounts
	engine.Outline
	Original  section `json:"original"`
	Lengths   section `json:"lengths"`
	Outsiders section `json:"outsiders"`
	Later     section `json:"later"`
	// Weights and Directions have a value for each entry of Later, or else none.
	Weights    section `json:"weights,omitzero"`
	Directions section `json:"directions,omitzero"`

	file io.ReaderAt
}

// section is an array in a file.
type section struct {
	At    int64 `json:"at"`
	Count int64 `json:"count"`
}

func writeSection[T any](to *scratch.File, values []T) (section, error) {
	s := section{to.Size(), int64(len(values))}
	return s, spill.Append(to, values)
}

// readSection reads a stretch at a time, as a store may need a buffer of that size.
func readSection[T any](from io.ReaderAt, s section) ([]T, error) {
	const stretch = 4 << 20
	values := large.Make[T](int(s.Count))
	for data, at := large.Bytes(values), s.At; len(data) > 0; data, at = data[min(len(data), stretch):], at+stretch {
		if err := spill.Read(from, at, data[:min(len(data), stretch)]); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// storing says how a graph is stored.
type storing struct {
	job Job
	to  *scratch.File
	// weights and directions say which notes the edges get.
	weights, directions bool
	progress            func(stage string, done float64)
}

// store orders a graph, and appends it to a file.
func (d *dataset) store(ctx context.Context, source rowSource, how storing) (*storedGraph, error) {
	if how.weights {
		return storeAs[[2]uint64](ctx, d, source, how)
	}
	return storeAs[[1]uint64](ctx, d, source, how)
}

func storeAs[R linkRecord](ctx context.Context, d *dataset, source rowSource, how storing) (*storedGraph, error) {
	links, err := foldLinks[R](ctx, d, how.job, source, func(done float64) { how.progress("build", done) })
	if err != nil {
		return nil, err
	}
	defer links.Close()

	// The rounds stream each edge about three times, and the sort by rank costs three times as much.
	const roundsShare = 0.25
	edges, streamed := float64(links.counts.Edges+1), 0.0
	stream := &linkStream[R]{links: links, space: d.space, isRenumbered: links.counts.Vertices < int64(d.ids.Len())}
	stream.streamed = func(count int) {
		streamed += float64(count)
		how.progress("order", roundsShare*min(streamed/(3*edges), 1))
	}
	g, err := engine.OrderInPasses(ctx, int(links.counts.Vertices), stream, tuning.smallGraph)
	stream.left.Close()
	if err != nil {
		return nil, err
	}
	streamed = 0
	stream.streamed = func(count int) {
		streamed += float64(count)
		how.progress("order", roundsShare+(1-roundsShare)*streamed/(2*edges))
	}
	sorter, err := stream.sortByRank(ctx, g.Original, d.working(how.job, 9*links.counts.Vertices), how.job.Threads)
	if err != nil {
		return nil, err
	}
	links.Close()

	s := &storedGraph{graphCounts: links.counts, file: how.to}
	g.Lengths, g.Lists = large.Make[uint32](len(g.Original)), s
	if err := writeLists(ctx, d.space, sorter, g.Lengths, s, how, stream.streamed); err != nil {
		return nil, err
	}
	if stream.isRenumbered {
		global := links.vertices.Seal()
		for rank, v := range g.Original {
			g.Original[rank] = global[v]
		}
	}
	if err := g.Finish(ctx, tuning.smallGraph); err != nil {
		return nil, err
	}
	if d.fitsWhole || 8*s.Edges+36*s.Vertices <= d.working(how.job, 0) {
		if err := g.FindDegeneracy(ctx); err != nil {
			return nil, err
		}
	}
	var errs [3]error
	s.Outline = g.Outline
	s.Original, errs[0] = writeSection(how.to, g.Original)
	s.Lengths, errs[1] = writeSection(how.to, g.Lengths)
	s.Outsiders, errs[2] = writeSection(how.to, g.Outsiders)
	return s, errors.Join(errs[:]...)
}

// sortByRank returns a sorter of the links, each from its earlier end to its later one.
// Their directions still go by the numbers of the ends.
func (s *linkStream[R]) sortByRank(ctx context.Context, original []uint32, memory int64, threads int) (*spill.Sorter[R], error) {
	ranks := large.Make[uint32](len(original))
	for rank, v := range original {
		ranks[v] = uint32(rank)
	}
	sorter := spill.NewSorter[R](s.space, s.links.counts.Edges, memory, threads)
	var edges []engine.Edge
	return sorter, spill.EachOf(ctx, s.links.File, func(records []R) error {
		edges = s.appendEdges(edges[:0], records)
		for i, e := range edges { // In a loop of their own, the cache misses overlap.
			edges[i] = engine.Edge{U: ranks[e.U], V: ranks[e.V]}
		}
		for i, e := range edges {
			r := records[i]
			r[0] = packLink(min(e.U, e.V), max(e.U, e.V), uint8(r[0]&bothDirections))
			sorter.Add(r)
		}
		s.streamed(len(records))
		return sorter.Err()
	})
}

// writeLists writes the lists and their notes, and counts their lengths.
func writeLists[R linkRecord](ctx context.Context, space *scratch.Space, sorter *spill.Sorter[R], lengths []uint32, s *storedGraph, how storing, written func(int)) error {
	later := spill.Writer[uint32]{File: how.to}
	weights, directions := spill.Writer[float64]{File: space.NewFile()}, spill.Writer[uint8]{File: space.NewFile()}
	s.Later = section{how.to.Size(), s.Edges}
	err := sorter.Each(ctx, func(records []R) error {
		for _, r := range records {
			e := endsOf(r[0])
			lengths[e.U]++
			later.Add(e.V)
			if how.weights {
				weights.Add(noteOf(r).Weight)
			}
			if how.directions {
				directions.Add(noteOf(r).Directions)
			}
		}
		written(len(records))
		return errors.Join(later.Flush(), weights.Flush(), directions.Flush())
	})
	moveNotes := func(from *scratch.File, into *section) {
		defer from.Close()
		if err == nil && from.Size() > 0 {
			*into = section{how.to.Size(), s.Edges}
			err = spill.EachOf(ctx, from, func(data []byte) error { return spill.Append(how.to, data) })
		}
	}
	moveNotes(weights.File, &s.Weights)
	moveNotes(directions.File, &s.Directions)
	return err
}

// ReadLater implements engine.Lists, as does ReadNotes.
func (s *storedGraph) ReadLater(_ context.Context, first int64, into []uint32) error {
	return spill.Read(s.file, s.Later.At+4*first, into)
}

func (s *storedGraph) ReadNotes(_ context.Context, first int64, into []engine.Note) error {
	weights, directions := make([]float64, min(int64(len(into)), s.Weights.Count)), make([]uint8, min(int64(len(into)), s.Directions.Count))
	if err := errors.Join(spill.Read(s.file, s.Weights.At+8*first, weights), spill.Read(s.file, s.Directions.At+first, directions)); err != nil {
		return err
	}
	clear(into)
	for i, weight := range weights {
		into[i].Weight = weight
	}
	for i, own := range directions {
		into[i].Directions = own
	}
	return nil
}

// open reads all but the lists.
func (s *storedGraph) open() (g *engine.StoredGraph, err error) {
	g = &engine.StoredGraph{Outline: s.Outline, Lists: s}
	if g.Original, err = readSection[uint32](s.file, s.Original); err != nil {
		return nil, err
	}
	if g.Lengths, err = readSection[uint32](s.file, s.Lengths); err != nil {
		return nil, err
	}
	g.Outsiders, err = readSection[uint32](s.file, s.Outsiders)
	return g, err
}

func (s *storedGraph) summary() *Summary {
	summary := &Summary{Keys: 1, Vertices: s.Vertices, Edges: s.Edges, Dropped: s.Dropped}
	summary.setDegeneracy(s.Degeneracy[0], s.Degeneracy[1])
	return summary
}

// rows gives a row for each direction of each edge whose ends pass a test, and
// declares the vertices that pass it.
func (s *storedGraph) rows(g *engine.StoredGraph, isMutual bool, passes func(v uint32) bool) rowSource {
	return rowSource{2 * s.Edges, func(ctx context.Context, visit rowVisitor) error {
		var edges []engine.Edge
		var weights []float64
		var vertices []uint32
		flush := func() error {
			visit.vertices(vertices)
			err := visit.edges(edges, weights)
			edges, weights, vertices = edges[:0], weights[:0], vertices[:0]
			return err
		}
		err := g.EachList(ctx, true, func(rank uint32, later []uint32, notes []engine.Note) error {
			u := g.Original[rank]
			if !passes(u) {
				return nil
			}
			vertices = append(vertices, u)
			for i, other := range later {
				v, directions := g.Original[other], max(notes[i].Directions, 1)
				if isMutual {
					directions = bothDirections
				}
				for bit, e := range [2]engine.Edge{{U: min(u, v), V: max(u, v)}, {U: max(u, v), V: min(u, v)}} {
					if directions>>bit&1 != 0 && passes(v) {
						edges, weights = append(edges, e), append(weights, notes[i].Weight)
					}
				}
			}
			if len(edges)+len(vertices) < batchMembers {
				return nil
			}
			return flush()
		})
		if err != nil {
			return err
		}
		return flush()
	}}
}
