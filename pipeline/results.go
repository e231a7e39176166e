package pipeline

import (
	"context"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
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
	// compute searches a plan, or a part of one. It gives the rows to an output, and
	// their figures to a summary. Several threads call it at once, with different graphs.
	compute func(ctx context.Context, r *run, p planned, to *output, found *Summary) error
	// isWhole says that a graph's rows come from one search, which no parts or shards can divide.
	isWhole bool
	// whenCut says what a time limit does to the rows.
	whenCut string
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
