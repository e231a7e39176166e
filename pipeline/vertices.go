package pipeline

// This file has the result that gives the figures of each vertex.

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

var verticesResult = &result{
	name:     ResultVertices,
	columns:  vertexFields,
	reserved: []string{formats.Cliques, formats.Largest},
	validate: validateVertices,
	compute:  listVertices,
	isWhole:  true,
	whenCut:  "the figures of each vertex are only lower bounds",
}

// bytesOfVertexCounts is what the counts take for each id, with the list of a stored graph's vertices.
const bytesOfVertexCounts = 16

func vertexFields(job Job, idType arrow.DataType) []arrow.Field {
	cliques := arrow.Field{Name: formats.Cliques, Type: arrow.PrimitiveTypes.Int64}
	if job.TextCounts {
		cliques.Type = arrow.BinaryTypes.String
	}
	return []arrow.Field{{Name: formats.Vertex, Type: idType}, cliques, {Name: formats.Largest, Type: arrow.PrimitiveTypes.Int32}}
}

func validateVertices(j Job) error {
	if j.Long {
		return invalid("vertices has a row for each vertex, and so no --layout long")
	}
	return nil
}

// mayTurnCountsToText reports whether the type of the column cliques can wait for the search. With
// keys it cannot, as the rows of one are written before the next is searched.
func (j Job) mayTurnCountsToText() bool {
	return j.Result == ResultVertices && len(j.Keys) == 0 && !j.TextCounts
}

func listVertices(ctx context.Context, r *run, p planned, o *output, found *Summary) error {
	counts := engine.NewVertexCounts(p.size)
	searchErr := found.addResult(p.plan.CountByVertex(ctx, counts))
	if searchErr != nil && !errors.Is(searchErr, errTimeUp) {
		return searchErr
	}
	schema := o.schema
	if !found.Cliques.IsInt64() && !r.job.TextCounts && (o.isText || r.job.mayTurnCountsToText()) {
		schema = withCountsAsDigits(schema, o.isText)
	}
	for vertices := range p.vertexBatches {
		cliques, fit := countsAs(schema.Field(1).Type, counts, vertices)
		if !fit {
			return invalid("a vertex of key %q is in more cliques than a column of int64 can hold; --count-type string writes the counts as digits, and needs --discard-unfinished for a table that is begun", p.key)
		}
		largest := make([]int32, len(vertices))
		for row, v := range vertices {
			largest[row] = int32(counts.Largest(v))
		}
		p.toGlobal(vertices)
		if err := o.writeColumns(ctx, schema, p.key, []arrow.Array{o.ids.Take(vertices), cliques, ids.Int32s(largest)}); err != nil {
			return err
		}
	}
	return searchErr
}

// withCountsAsDigits may mark the column, so that JSON has it as numbers.
func withCountsAsDigits(schema *arrow.Schema, isMarked bool) *arrow.Schema {
	fields := schema.Fields()
	if fields[1].Type = arrow.BinaryTypes.String; isMarked {
		fields[1].Metadata = arrow.NewMetadata([]string{formats.Digits}, []string{"true"})
	}
	return arrow.NewSchema(fields, nil)
}

// countsAs returns false if a count does not fit the type.
func countsAs(columnType arrow.DataType, counts *engine.VertexCounts, vertices []uint32) (_ arrow.Array, fit bool) {
	if columnType.ID() == arrow.STRING {
		return ids.Strings(len(vertices), func(text []byte, row int) []byte { return counts.BigCliques(vertices[row]).Append(text, 10) }), true
	}
	values := make([]int64, len(vertices))
	for row, v := range vertices {
		count, fits := counts.Cliques(v)
		if !fits || count > math.MaxInt64 {
			return nil, false
		}
		values[row] = int64(count)
	}
	return ids.Int64s(values), true
}

// vertexBatches gives all the graph's vertices in ascending order. The caller may change a batch.
func (g *graph) vertexBatches(yield func([]uint32) bool) {
	if g.stored != nil && len(g.stored) < g.size {
		own := slices.Clone(g.stored)
		slices.Sort(own)
		slices.Chunk(own, batchMembers)(yield)
		return
	}
	batch := make([]uint32, min(g.size, batchMembers))
	for first := 0; first < g.size; first += batchMembers {
		batch = batch[:min(g.size-first, batchMembers)]
		for i := range batch {
			batch[i] = uint32(first + i)
		}
		if !yield(batch) {
			return
		}
	}
}
