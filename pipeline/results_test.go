package pipeline

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// totalResult has one row for each graph, with its number of cliques.
var totalResult = &result{
	name: "total",
	columns: func(Job, arrow.DataType) []arrow.Field {
		return []arrow.Field{{Name: "total", Type: arrow.PrimitiveTypes.Int64}}
	},
	compute: func(ctx context.Context, _ *run, p planned, to *output, found *Summary) error {
		testkit.Check(found.addResult(p.plan.Count(ctx)))
		columns := append([]arrow.Array{ids.Int64s([]int64{found.Cliques.Int64()})}, constants(1, p.key...)...)
		return to.sink.Write(ctx, array.NewRecord(to.schema, columns, 1))
	},
	parquetSize: func(Job, uint64, uint64) uint64 { return 8 },
}

func TestANewResultIsOneEntry(t *testing.T) {
	source := edgeList("1-2 2-3 1-2")
	source.all[2].Key = []string{"b"}
	job, sink := Job{Result: "total", Keys: []string{"k"}}, new(collector)
	if _, err := Run(t.Context(), job, source, sink); !errors.Is(err, ErrOptions) {
		t.Fatalf("an unknown result gave %v", err)
	}

	known := results
	results = append(slices.Clone(known), totalResult)
	defer func() { results = known }()
	summary := testkit.Must(Run(t.Context(), job, source, sink))
	slices.Sort(sink.rows)
	if !slices.Equal(sink.rows, []string{`{"total":1,"k":"b"}`, `{"total":2,"k":""}`}) || summary.Cliques.Int64() != 3 {
		t.Errorf("got %v, and %v cliques", sink.rows, summary.Cliques)
	}
}
