package pipeline

import (
	"context"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
)

// Stats describes the graph of a source. With keys, it describes their graphs
// as if they were the components of one.
type Stats struct {
	Vertices int64   `json:"vertices"`
	Edges    int64   `json:"edges"`
	Dropped  Dropped `json:"dropped"`
	Keys     int64   `json:"keys,omitempty"`
	// Density is the number of edges for each vertex.
	Density    float64 `json:"density"`
	Degeneracy int     `json:"degeneracy"`
	Tau        int     `json:"tau"`
	// ConditionHolds is engine.Measures.FavourEdgeBranching.
	ConditionHolds bool            `json:"condition_holds"`
	Seconds        Seconds         `json:"seconds"`
	Inputs         []formats.Input `json:"inputs,omitempty"`
	Warnings       []string        `json:"warnings,omitempty"`
}

// Measure describes the graph that a job would search.
func Measure(ctx context.Context, job Job, source Source) (*Stats, error) {
	r, err := newRun(ctx, job, source, purpose{wholeFor: "stats", ordersEdges: true})
	if err != nil {
		return nil, err
	}
	defer r.close()
	var all engine.Measures
	var done float64
	for _, g := range r.groups {
		from := done
		done += float64(g.rows) / float64(r.size.rows+1)
		built, summary, err := r.prepare(r.job, g).build(r.inStage(ctx, "order", from, from+(done-from)/8))
		if err != nil {
			return nil, err
		}
		m, err := engine.Measure(r.inStage(ctx, "order", from+(done-from)/8, done), built)
		if err != nil {
			return nil, err
		}
		r.summary.addGraphs(summary)
		all.Degeneracy, all.Tau = max(all.Degeneracy, m.Degeneracy), max(all.Tau, m.Tau)
	}
	s := r.complete(&r.summary)
	all.Density = float64(s.Edges) / float64(max(s.Vertices, 1))
	s.Seconds.Order, s.Seconds.Search = s.Seconds.Search, 0
	return &Stats{
		Vertices: s.Vertices, Edges: s.Edges, Dropped: s.Dropped, Keys: s.Keys,
		Density: all.Density, Degeneracy: all.Degeneracy, Tau: all.Tau, ConditionHolds: all.FavourEdgeBranching(),
		Seconds: s.Seconds, Inputs: s.Inputs, Warnings: s.Warnings,
	}, nil
}
