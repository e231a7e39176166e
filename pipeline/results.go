package pipeline

import (
	"context"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/engine"
)

// results is the table of what a job can compute from its graphs. A new result
// needs a file that defines it, and a line here. It then has every source, key
// and output that cliques have.
var results = []*result{
	cliquesResult,
}

// result is one kind of answer.
type result struct {
	// name is the value of Job.Result.
	name string
	// columns returns the schema of the rows, without the keys.
	columns func(job Job, idType arrow.DataType) []arrow.Field
	// compute searches a plan, or a part of one, and gives the rows to an
	// output. Several threads call it at once, with different graphs.
	compute func(ctx context.Context, to *output, g *graph, plan searchable) (*engine.Result, error)
	// summarize adds the outcome of one search to a summary.
	summarize func(*Summary, *engine.Result)
	// parquetSize guesses the bytes of the rows, from an estimate of the cliques
	// and their members. It decides into how many parts a table is cut.
	parquetSize func(job Job, cliques, members uint64) uint64
}

// result returns nil for a name that Validate refuses.
func (j Job) result() *result {
	at := slices.IndexFunc(results, func(r *result) bool { return r.name == j.Result })
	if at < 0 {
		return nil
	}
	return results[at]
}
