// Package models makes seeded graphs.
package models

import (
	"context"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/cliqueflow/cliqueflow/formats"
)

// Model is a pipeline.Source of a graph on the vertices from 0.
type Model struct {
	// Name is er, ba, moon-moser or planted.
	Name     string
	Vertices int
	// Density is the number of edges for each vertex.
	Density float64
	Seed    uint64
	// Cliques and CliqueSize are for planted.
	Cliques, CliqueSize int
}

type edges = iter.Seq2[int, int]

func (m Model) pairs() int { return m.Vertices * (m.Vertices - 1) / 2 }

// Validate returns an error if there is no such graph.
func (m Model) Validate() error {
	size := m.Density * float64(m.Vertices)
	if m.Name == "moon-moser" {
		size = float64(m.pairs())
	}
	switch {
	case !slices.Contains([]string{"er", "ba", "moon-moser", "planted"}, m.Name):
		return fmt.Errorf("the model is er, ba, moon-moser or planted, not %q", m.Name)
	case m.Vertices < 1 || m.Vertices > math.MaxInt32:
		return fmt.Errorf("--vertices must be from 1 to %d", math.MaxInt32)
	case !(size >= 0 && size <= float64(m.pairs())):
		return fmt.Errorf("with %d vertices, --density must be from 0 to %v", m.Vertices, float64(m.Vertices-1)/2)
	case size > math.MaxInt32:
		return fmt.Errorf("the graph would have %.0f edges, beyond the limit of %d", size, math.MaxInt32)
	case m.Name == "planted" && (m.Cliques < 0 || m.CliqueSize < 2 || m.CliqueSize > m.Vertices):
		return fmt.Errorf("cannot plant %d cliques of size %d among %d vertices", m.Cliques, m.CliqueSize, m.Vertices)
	}
	return nil
}

// Read implements pipeline.Source.
func (m Model) Read(_ context.Context, _ *formats.Report, emit func(arrow.Record) error) error {
	random := rand.New(rand.NewPCG(m.Seed, 0))
	parts := map[string][]edges{
		"er": {m.uniform(random)}, "ba": {m.preferential(random)}, "moon-moser": {m.moonMoser}, "planted": {m.uniform(random), m.planted(random)},
	}[m.Name]
	const batchRows = 1 << 16
	var src, dst []int64
	for _, part := range parts {
		for u, v := range part {
			if src, dst = append(src, int64(u)), append(dst, int64(v)); len(src) == batchRows {
				if err := emit(batch([]string{formats.Src, formats.Dst}, src, dst)); err != nil {
					return err
				}
				src, dst = src[:0], dst[:0]
			}
		}
	}
	if err := emit(batch([]string{formats.Src, formats.Dst}, src, dst)); err != nil {
		return err
	}
	all := make([]int64, m.Vertices)
	for v := range all {
		all[v] = int64(v)
	}
	return emit(batch([]string{formats.Vertex}, all))
}

func batch(names []string, values ...[]int64) arrow.Record {
	var fields []arrow.Field
	var columns []arrow.Array
	for i, name := range names {
		column := array.NewInt64Builder(memory.DefaultAllocator)
		column.AppendValues(values[i], nil)
		fields, columns = append(fields, arrow.Field{Name: name, Type: column.Type()}), append(columns, column.NewArray())
	}
	return array.NewRecord(arrow.NewSchema(fields, nil), columns, int64(len(values[0])))
}

// uniform is the G(n, m) of Erdős and Rényi: all graphs of that size are equally likely.
func (m Model) uniform(random *rand.Rand) edges {
	return func(yield func(u, v int) bool) {
		wanted, left := int(math.Round(m.Density*float64(m.Vertices))), m.pairs()
		if wanted > left/8 { // drawing would meet too many repeats
			for u := range m.Vertices {
				for v := u + 1; v < m.Vertices; v, left = v+1, left-1 {
					if random.IntN(left) < wanted {
						if wanted--; !yield(u, v) {
							return
						}
					}
				}
			}
			return
		}
		drawn := make([]int, 0, wanted)
		for len(drawn) < wanted {
			for len(drawn) < wanted {
				if u, v := random.IntN(m.Vertices), random.IntN(m.Vertices); u != v {
					drawn = append(drawn, min(u, v)*m.Vertices+max(u, v))
				}
			}
			slices.Sort(drawn)
			drawn = slices.Compact(drawn)
		}
		for _, pair := range drawn {
			if !yield(pair/m.Vertices, pair%m.Vertices) {
				return
			}
		}
	}
}

// preferential is the model of Barabási and Albert: each new vertex joins
// Density earlier ones, chosen in proportion to their degrees.
func (m Model) preferential(random *rand.Rand) edges {
	return func(yield func(u, v int) bool) {
		// A vertex stands here once for each of its edges, and once for itself.
		ends := make([]int32, 1, int((2*m.Density+1)*float64(m.Vertices))+1)
		chosenBy := make([]int32, m.Vertices)
		for v := 1; v < m.Vertices; v++ {
			earlier := len(ends)
			for range min(int(m.Density*float64(v+1))-int(m.Density*float64(v)), v) {
				u := ends[random.IntN(earlier)]
				for chosenBy[u] == int32(v) {
					u = ends[random.IntN(earlier)]
				}
				if chosenBy[u], ends = int32(v), append(ends, u, int32(v)); !yield(int(u), v) {
					return
				}
			}
			ends = append(ends, int32(v))
		}
	}
}

// moonMoser joins all vertices but those of one group. The groups have three,
// but for a last one of two or four.
func (m Model) moonMoser(yield func(u, v int) bool) {
	group := func(v int) int { return min(v, m.Vertices-2) / 3 }
	for u := range m.Vertices {
		for v := u + 1; v < m.Vertices; v++ {
			if group(u) != group(v) && !yield(u, v) {
				return
			}
		}
	}
}

func (m Model) planted(random *rand.Rand) edges {
	return func(yield func(u, v int) bool) {
		for range m.Cliques {
			var members []int
			for len(members) < m.CliqueSize {
				v := random.IntN(m.Vertices)
				if slices.Contains(members, v) {
					continue
				}
				for _, u := range members {
					if !yield(min(u, v), max(u, v)) {
						return
					}
				}
				members = append(members, v)
			}
		}
	}
}
