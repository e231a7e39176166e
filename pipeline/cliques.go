package pipeline

import (
	"context"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
)

// cliquesResult is the maximal cliques themselves. It is the default, so its
// name is empty, and stands in no manifest.
var cliquesResult = &result{
	name:        "",
	columns:     cliqueFields,
	compute:     listCliques,
	whenCut:     "there may be more cliques",
	parquetSize: parquetSizeOfCliques,
}

func cliqueFields(job Job, idType arrow.DataType) []arrow.Field {
	id := arrow.Field{Name: formats.CliqueID, Type: arrow.BinaryTypes.String}
	size := arrow.Field{Name: formats.Size, Type: arrow.PrimitiveTypes.Int32}
	members := arrow.Field{Name: formats.Members, Type: arrow.ListOfNonNullable(idType)}
	switch {
	case job.Long:
		return []arrow.Field{id, size, {Name: formats.Vertex, Type: idType}}
	case job.IDs:
		return []arrow.Field{size, members, id}
	default:
		return []arrow.Field{size, members}
	}
}

// parquetSizeOfCliques is a rough rule. Cliques share most members with the one
// before, so each costs a few bytes for what is new, and little for the rest.
func parquetSizeOfCliques(job Job, cliques, members uint64) uint64 {
	size := 5*cliques + members/4
	if job.IDs {
		size += 30 * cliques
	}
	if job.Long {
		size += 2 * members
	}
	return size
}

// listCliques writes the cliques of a plan.
func listCliques(ctx context.Context, _ *run, p planned, o *output, found *Summary) error {
	return found.addResult(p.plan.ListBatches(ctx, func(_ int, batch engine.Batch) error {
		p.toGlobal(batch.Vertices())
		return o.write(ctx, p.key, batch)
	}))
}
