package engine

import (
	"context"
	"math/big"

	"github.com/cliqueflow/cliqueflow/engine/internal/search"
)

// Plan is a graph, ordered and divided into roots, ready to be searched any
// number of times. It does not keep the Graph that it was made from.
type Plan struct {
	settings settings
	roots    search.Plan
	tau      int // -1 if the ordering did not yield it
	largest  *Largest
}

// NewPlan orders a graph. That takes time linear in its size, and
// O(degeneracy * edges) for the part that gets edge roots.
func NewPlan(ctx context.Context, g *Graph, options Options) (*Plan, error) {
	s, err := options.resolve()
	if err != nil {
		return nil, err
	}
	p := &Plan{settings: s, tau: -1}
	if len(options.Containing) == 0 {
		err = p.divide(ctx, g.adjacency)
	} else {
		var vertices []uint32
		if vertices, err = around(g.adjacency, options.Containing); err == nil {
			err = p.divideAmong(ctx, g.adjacency.Of, vertices)
		}
	}
	if err == nil && options.Largest {
		err = p.narrowToLargest(ctx)
	}
	if err != nil {
		return nil, err
	}
	return p, nil
}

// Algorithm returns the algorithm that the plan follows.
func (p *Plan) Algorithm() Algorithm { return p.settings.name }

// Threads returns the number of threads that a search uses.
func (p *Plan) Threads() int { return p.settings.run.Threads }

// Degeneracy returns the largest core number of the graph, or under Containing
// of the part that is searched.
func (p *Plan) Degeneracy() int { return p.roots.Graph.Degeneracy() }

// Tau returns the graph's tau, if the plan ordered all of the graph by truss.
// Measure computes it for any graph.
func (p *Plan) Tau() (tau int, known bool) { return max(p.tau, 0), p.tau >= 0 }

// Result describes a finished search.
type Result struct {
	// Histogram[k] is the number of cliques with k members. It ends at the
	// largest size found, and is empty if there are no cliques.
	Histogram []*big.Int
	// VertexRoots and EdgeRoots count the root branches of each kind. A core
	// that is a plex is searched whole, and counts as one vertex root.
	VertexRoots, EdgeRoots int64
	// Calls counts all branches, roots included. It does not depend on the
	// threads or the processor.
	Calls uint64
	// PlexBranches counts the branches whose candidates were found to be a
	// t-plex, and TerminatedBranches those of them that ended early.
	PlexBranches, TerminatedBranches uint64
	// Complete is false if Limit left out a clique, or if the search timed out.
	Complete bool
	// TimedOut says that a limit from WithTimeLimit ended the search.
	TimedOut bool
}

func newResult(outcome search.Outcome) *Result {
	r := &Result{
		VertexRoots: outcome.VertexRoots, EdgeRoots: outcome.EdgeRoots, Calls: outcome.Calls,
		PlexBranches: outcome.PlexBranches, TerminatedBranches: outcome.Terminated,
		Complete: !outcome.TimedOut, TimedOut: outcome.TimedOut,
	}
	for size := range outcome.Histogram {
		r.Histogram = append(r.Histogram, &outcome.Histogram[size])
	}
	for len(r.Histogram) > 0 && r.Histogram[len(r.Histogram)-1].Sign() == 0 {
		r.Histogram = r.Histogram[:len(r.Histogram)-1]
	}
	return r
}

// add adds what another search found.
func (r *Result) add(other *Result) {
	for size, count := range other.Histogram {
		if size == len(r.Histogram) {
			r.Histogram = append(r.Histogram, new(big.Int))
		}
		r.Histogram[size].Add(r.Histogram[size], count)
	}
	r.VertexRoots += other.VertexRoots
	r.EdgeRoots += other.EdgeRoots
	r.Calls += other.Calls
	r.PlexBranches += other.PlexBranches
	r.TerminatedBranches += other.TerminatedBranches
	r.Complete = r.Complete && other.Complete
	r.TimedOut = r.TimedOut || other.TimedOut
}

// Cliques returns the number of cliques of all sizes.
func (r *Result) Cliques() *big.Int {
	total := new(big.Int)
	for _, count := range r.Histogram {
		total.Add(total, count)
	}
	return total
}

// Count counts the maximal cliques exactly. It multiplies out plexes instead of
// listing them, so it can finish where List never would. If ctx ends first it
// returns the context's error.
func (p *Plan) Count(ctx context.Context) (*Result, error) { return p.List(ctx, nil) }

// List calls visit once for each maximal clique, in no particular order, with
// its vertices ascending. The slice is valid only during the call.
//
// Calls with the same thread, which is below Threads, never overlap; others do.
// If visit returns an error, or ctx ends, the search stops and List returns
// that error.
func (p *Plan) List(ctx context.Context, visit func(thread int, clique []uint32) error) (*Result, error) {
	return p.largest.orBest(func() (*Result, error) { return p.list(ctx, visit) }, toVisit(visit))
}

func (p *Plan) list(ctx context.Context, visit func(thread int, clique []uint32) error) (*Result, error) {
	if p.settings.keep != nil || p.settings.limit > 0 {
		return p.listFiltered(ctx, visit)
	}
	run := p.settings.run
	run.Visit = visit
	return p.search(ctx, run)
}

func (p *Plan) search(ctx context.Context, run search.Run) (*Result, error) {
	outcome, err := p.roots.Search(ctx, run)
	if err != nil {
		return nil, err
	}
	return newResult(outcome), nil
}
