package pipeline

import (
	"context"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
)

// These are the values of Job.Result, besides the empty one for the maximal cliques.
const (
	ResultCommunities = "communities"
	ResultVertices    = "vertices"
)

// results is the table of what a job can compute from its graphs. A new result
// needs a file that defines it, and a line here. It then has every source, key
// and output that cliques have.
var results = []*result{
	cliquesResult,
	communitiesResult,
	verticesResult,
}

// result is one kind of answer.
type result struct {
	// name is the value of Job.Result.
	name string
	// columns returns the schema of the rows, without the keys.
	columns func(job Job, idType arrow.DataType) []arrow.Field
	// reserved holds the names of columns that only it has, which its keys may not have.
	reserved []string
	// validate refuses the settings that it cannot work with. Only a whole result has it.
	validate func(Job) error
	// compute searches a plan, or a part of one. It gives the rows to an output, and
	// their figures to a summary. Several threads call it at once, with different graphs.
	compute func(ctx context.Context, r *run, p planned, to *output, found *Summary) error
	// isWhole says that a graph's rows come from one search, which no parts or shards can divide.
	isWhole bool
	// whenCut says what a time limit does to the rows.
	whenCut string
	// parquetSize guesses the bytes of the rows, from an estimate of the cliques
	// and their members. It decides into how many parts a table is cut. A whole result has none.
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

// validateResult refuses the settings that are for another result.
func (j Job) validateResult() error {
	r := j.result()
	switch {
	case r == nil:
		return invalid("there is no result named %q", j.Result)
	case (j.K != 0 || j.MaxK != 0) && j.Result != ResultCommunities:
		return invalid("-k is for communities")
	case j.TextCounts && j.Result != ResultVertices:
		return invalid("--count-type is for vertices")
	case !r.isWhole:
		return nil
	case len(j.Containing) > 0:
		return invalid("%s come from all maximal cliques, so --containing cannot choose some; filter the rows afterwards", r.name)
	case j.Largest:
		return invalid("%s come from all maximal cliques, so --largest cannot choose some", r.name)
	case j.Limit > 0:
		return invalid("%s would be wrong after some of the cliques, so there is no --limit; --time-limit ends a search", r.name)
	case j.IDs && j.Result == ResultVertices:
		return invalid("vertices lists no cliques, and so has no --ids")
	}
	for _, key := range j.Keys {
		if slices.Contains(r.reserved, strings.ToLower(key)) {
			return invalid("a key may not be named %q, as %s has a column of that name", key, r.name)
		}
	}
	return r.validate(j)
}

// checkShards waits for the keys, which a prepared graph may bring.
func (j Job) checkShards() error {
	if j.result().isWhole && j.Shards > 1 && len(j.Keys) == 0 {
		return invalid("shards cannot divide the %s of one graph; with --key, each takes some of the keys", j.Result)
	}
	return nil
}
