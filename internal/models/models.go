// Package models makes seeded graphs.
package models

import (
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

// Model is a graph on the vertices from 0.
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

// Rows returns about how many there will be.
func (m Model) Rows() float64 {
	switch m.Name {
	case "moon-moser":
		return float64(m.pairs())
	case "planted":
		return m.Density*float64(m.Vertices) + float64(m.Cliques)*float64(m.CliqueSize)*float64(m.CliqueSize-1)/2
	default:
		return m.Density * float64(m.Vertices)
	}
}

// Memory returns about how many bytes Each holds.
func (m Model) Memory() int64 {
	perVertex := 1.0
	if m.Name != "moon-moser" {
		perVertex += 8*m.Density + 8
	}
	return int64(perVertex * float64(m.Vertices))
}

// Each gives the edges in batches, with the columns src and dst. A vertex that is on
// none gets a self-loop at the end.
func (m Model) Each(emit func(arrow.Record) error) error {
	random := rand.New(rand.NewPCG(m.Seed, 0))
	parts := map[string][]edges{
		"er": {m.uniform(random)}, "ba": {m.preferential(random)}, "moon-moser": {m.moonMoser}, "planted": {m.uniform(random), m.planted(random)},
	}[m.Name]
	hasEdge := make([]bool, m.Vertices)
	loops := func(yield func(u, v int) bool) {
		for v := range hasEdge {
			if !hasEdge[v] && !yield(v, v) {
				return
			}
		}
	}
	const batchRows = 1 << 16
	var src, dst []int64
	for _, part := range append(parts, loops) {
		for u, v := range part {
			hasEdge[u], hasEdge[v] = true, true
			if src, dst = append(src, int64(u)), append(dst, int64(v)); len(src) == batchRows {
				if err := emit(batch(src, dst)); err != nil {
					return err
				}
				src, dst = src[:0], dst[:0]
			}
		}
	}
	if len(src) == 0 {
		return nil
	}
	return emit(batch(src, dst))
}

// Schema is that of the batches.
var Schema = arrow.NewSchema([]arrow.Field{{Name: formats.Src, Type: arrow.PrimitiveTypes.Int64}, {Name: formats.Dst, Type: arrow.PrimitiveTypes.Int64}}, nil)

func batch(src, dst []int64) arrow.Record {
	var columns []arrow.Array
	for _, values := range [][]int64{src, dst} {
		column := array.NewInt64Builder(memory.DefaultAllocator)
		column.AppendValues(values, nil)
		columns = append(columns, column.NewArray())
	}
	return array.NewRecord(Schema, columns, int64(len(src)))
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
