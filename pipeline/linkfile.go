package pipeline

// This file turns the rows of a large group into its distinct edges, in scratch.

import (
	"context"
	"math"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/internal/scratch"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/spill"
)

// linkRecord is an edge in a word: its first end, its second, and two bits for its
// directions. A second word has its weight.
type linkRecord interface{ [1]uint64 | [2]uint64 }

const bothDirections = 3

func packLink(u, v uint32, directions uint8) uint64 {
	return uint64(u)<<33 | uint64(v)<<2 | uint64(directions)
}

func endsOf(word uint64) engine.Edge {
	return engine.Edge{U: uint32(word >> 33), V: uint32(word >> 2 & (1<<31 - 1))}
}

func newLink[R linkRecord](word uint64, weight float64) (r R) {
	r[len(r)-1] = math.Float64bits(weight)
	r[0] = word
	return r
}

func noteOf[R linkRecord](r R) engine.Note {
	note := engine.Note{Directions: uint8(r[0] & bothDirections)}
	if len(r) > 1 {
		note.Weight = math.Float64frombits(r[len(r)-1])
	}
	return note
}

// rowSource is the rows of one graph. It is read once.
type rowSource struct {
	// rows is about how many there are.
	rows int64
	each func(ctx context.Context, visit rowVisitor) error
}

// rowsOf gives the rows of a group with all its vertices, and then lets go of them.
// Each edge of a stored graph that isMutual has both its directions.
func (d *dataset) rowsOf(g *group, isMutual bool) rowSource {
	if stored := g.stored; stored != nil {
		return rowSource{2 * stored.Edges, func(ctx context.Context, visit rowVisitor) error {
			opened, err := stored.open()
			if err != nil {
				return err
			}
			return stored.rows(opened, isMutual, func(uint32) bool { return true }).each(ctx, visit)
		}}
	}
	return rowSource{int64(g.rows), func(ctx context.Context, visit rowVisitor) error {
		visit.vertices(d.everywhere)
		err := d.eachRow(ctx, g, visit)
		g.edges, g.weights, g.declared = nil, nil, nil
		if d.spilled != nil {
			d.spilled.file.Close()
			d.spilled = nil
		}
		return err
	}}
}

// linkFile holds the distinct edges of a graph, ascending, each with its lower end first.
type linkFile struct {
	*scratch.File
	// vertices holds those of the graph, by their numbers in the dataset.
	vertices ids.Set
	counts   graphCounts
}

// graphCounts is the size of a graph, and what became of its other rows.
type graphCounts struct {
	Vertices int64   `json:"vertices"`
	Edges    int64   `json:"edges"`
	Dropped  Dropped `json:"dropped"`
}

// foldLinks sorts rows, and folds those of each edge as newLinks and onlyMutual do.
func foldLinks[R linkRecord](ctx context.Context, d *dataset, job Job, source rowSource, progress func(done float64)) (*linkFile, error) {
	f := &linkFile{File: d.space.NewFile()}
	f.vertices.Grow(d.ids.Len())
	// The source may be a stored graph, which holds 8 bytes for each vertex.
	sorter := spill.NewSorter[R](d.space, source.rows, d.working(job, 9*int64(d.ids.Len())), job.Threads)
	var steps int64
	step := func(rows int) {
		steps += int64(rows)
		progress(float64(steps) / float64(2*source.rows+1))
	}
	err := source.each(ctx, rowVisitor{vertices: f.vertices.Add, edges: func(edges []engine.Edge, weights []float64) error {
		for i, e := range edges {
			word, weight := packLink(e.U, e.V, 1), 0.0
			if e.U > e.V {
				word = packLink(e.V, e.U, 2)
			}
			if len(weights) > 0 {
				weight = weights[i]
			}
			sorter.Add(newLink[R](word, weight))
		}
		step(len(edges))
		return sorter.Err()
	}})
	if err != nil {
		return nil, err
	}

	out := spill.Writer[R]{File: f.File}
	var link R
	var rows int64 // those of the link
	endLink := func() {
		if rows > 0 && f.count(link[0], rows, job.Mutual) {
			out.Add(link)
		}
	}
	err = sorter.Each(ctx, func(records []R) error {
		for _, r := range records {
			if rows > 0 && r[0]>>2 == link[0]>>2 {
				link = newLink[R](link[0]|r[0], max(noteOf(link).Weight, noteOf(r).Weight))
				rows++
				continue
			}
			endLink()
			link, rows = r, 1
		}
		step(len(records))
		return out.Flush()
	})
	if err != nil {
		return nil, err
	}
	endLink()
	f.counts.Vertices = int64(f.vertices.Count())
	return f, out.Flush()
}

// count notes a link with so many rows, and reports whether it is an edge.
func (f *linkFile) count(word uint64, rows int64, onlyMutual bool) bool {
	e := endsOf(word)
	switch {
	case e.U == e.V:
		f.counts.Dropped.SelfLoops += rows
		f.vertices.Insert(e.U)
		return false
	case onlyMutual && word&bothDirections != bothDirections:
		f.counts.Dropped.Filtered += rows
		return false
	default:
		f.counts.Edges++
		f.counts.Dropped.Duplicates += rows - 1
		f.vertices.Insert(e.U)
		f.vertices.Insert(e.V)
		return true
	}
}

// linkStream is an engine.EdgeStream, in which the graph's vertices are numbered from 0.
type linkStream[R linkRecord] struct {
	links *linkFile
	space *scratch.Space
	// isRenumbered is false if the graph has all vertices of the dataset.
	isRenumbered bool
	// left is nil until the first Sift.
	left *scratch.File
	// streamed is told how many edges have passed.
	streamed func(edges int)
}

func (s *linkStream[R]) appendEdges(edges []engine.Edge, records []R) []engine.Edge {
	for _, r := range records {
		e := endsOf(r[0])
		if s.isRenumbered {
			e = engine.Edge{U: s.links.vertices.RankOf(e.U), V: s.links.vertices.RankOf(e.V)}
		}
		edges = append(edges, e)
	}
	return edges
}

func (s *linkStream[R]) each(ctx context.Context, visit func([]engine.Edge) error) error {
	if s.left != nil {
		return spill.EachOf(ctx, s.left, func(edges []engine.Edge) error {
			s.streamed(len(edges))
			return visit(edges)
		})
	}
	var edges []engine.Edge
	return spill.EachOf(ctx, s.links.File, func(records []R) error {
		s.streamed(len(records))
		edges = s.appendEdges(edges[:0], records)
		return visit(edges)
	})
}

func (s *linkStream[R]) Each(ctx context.Context, visit func([]engine.Edge)) error {
	return s.each(ctx, func(edges []engine.Edge) error {
		visit(edges)
		return nil
	})
}

func (s *linkStream[R]) Sift(ctx context.Context, keep func([]engine.Edge) []engine.Edge) error {
	next := s.space.NewFile()
	err := s.each(ctx, func(edges []engine.Edge) error { return spill.Append(next, keep(edges)) })
	s.left.Close()
	s.left = next
	return err
}
