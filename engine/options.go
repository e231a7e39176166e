package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
	"github.com/cliqueflow/cliqueflow/engine/internal/order"
	"github.com/cliqueflow/cliqueflow/engine/internal/search"
)

// ErrOptions is wrapped by every error about options that make no sense.
var ErrOptions = errors.New("invalid options")

// Options adjusts a search. The zero value finds all cliques the fastest way.
type Options struct {
	// Algorithm is Auto by default.
	Algorithm Algorithm
	// Plex, if not nil, replaces the algorithm's own limit for early
	// termination: the paper's t, from 0 for none to 3. With it or with EdgeDepth,
	// HBBMCPlusPlus branches all the way down as in the paper, and not only until
	// a branch is small enough for a table of subsets.
	Plex *int
	// EdgeDepth is how many levels of a hybrid algorithm branch on edges: the
	// paper's d, from 1, the default, to 3.
	EdgeDepth int

	// MinSize and MaxSize, unless 0, keep the maximal cliques of those sizes.
	MinSize, MaxSize int
	// Containing keeps the cliques that have all these vertices. The search
	// then looks only at their common neighbours.
	Containing []uint32
	// Keep, if not nil, keeps the cliques for which it returns true. Threads
	// call it at the same time. With it, Count has to list the cliques.
	Keep func(clique []uint32) bool
	// Largest keeps, of the cliques that pass all the above, the largest.
	// NewPlan then runs a search for their size.
	Largest bool
	// Limit, unless 0, ends a search after so many cliques. It then runs on one
	// thread, so that they are the same each time.
	Limit uint64

	// WholeRoots keeps Split from dividing any root, and makes it go by rougher estimates.
	WholeRoots bool
	// SerialOrder ranks the vertices of even a large graph one at a time, and not in rounds. The
	// cliques are the same, but Split gives other parts, and Limit another choice.
	SerialOrder bool
	// OrderEdgesUntil, unless it is zero, is when Auto gives up its order of the edges, which takes
	// long on a dense graph. It then has only vertex roots, and Split gives other parts.
	OrderEdgesUntil time.Time

	// Threads is runtime.GOMAXPROCS by default. Each needs a few bytes for each
	// vertex.
	Threads int
	// Progress, if not nil, is told now and then which share of the search is
	// done, from 0 to 1. Calls come from the search's threads, one at a time.
	Progress func(done float64)
	// Found, if not nil, is told now and then about how many more cliques a search has found.
	// FoundLarger is told each size that the search under Largest rises to. Calls come from any thread.
	Found       func(more float64)
	FoundLarger func(size int)
}

// WithProgress returns a context in which NewGraph, NewPlan, Measure and Plan.Split each
// tell now and then which share of their work is done. Calls may come from any thread.
func WithProgress(ctx context.Context, progress func(done float64)) context.Context {
	return order.WithProgress(ctx, progress)
}

// Validate returns the error that NewPlan would give for these options, so
// that a program can fail before it loads a graph.
func (o Options) Validate() error {
	_, err := o.resolve()
	return err
}

// trialSubsets is search.Rules.TrialSubsets for Auto. Another value would move cliques between parts.
const trialSubsets = 9

// maxThreads is far above any machine, and keeps a typo from exhausting memory.
const maxThreads = 4096

// settings are options, checked and with the defaults filled in.
type settings struct {
	recipe
	rules search.Rules
	run   search.Run
	keep  func(clique []uint32) bool
	limit uint64
	// foundLarger is never nil.
	foundLarger func(size int)

	wholeRoots, serialOrder bool
	orderEdgesUntil         time.Time
}

func invalid(format string, args ...any) (settings, error) {
	return settings{}, fmt.Errorf("%w: %s", ErrOptions, fmt.Sprintf(format, args...))
}

func (o Options) resolve() (settings, error) {
	at := slices.IndexFunc(recipes, func(r recipe) bool { return r.name == cmp.Or(o.Algorithm, Auto) })
	if at < 0 {
		return invalid("unknown algorithm %q; the algorithms are %v", o.Algorithm, Algorithms())
	}
	s := settings{recipe: recipes[at], keep: o.Keep, limit: o.Limit, wholeRoots: o.WholeRoots, serialOrder: o.SerialOrder}
	s.orderEdgesUntil = o.OrderEdgesUntil
	if o.Plex != nil {
		s.plex = *o.Plex
	}
	kernels, err := kernel.Select(os.Getenv("CLIQUEFLOW_SIMD"))
	switch {
	case err != nil:
		return invalid("CLIQUEFLOW_SIMD: %v", err)
	case o.Threads < 0 || o.Threads > maxThreads:
		return invalid("threads must be from 1 to %d, not %d", maxThreads, o.Threads)
	case s.plex < 0 || s.plex > 3:
		return invalid("the plex limit must be from 0 to 3, not %d", s.plex)
	case o.EdgeDepth < 0 || o.EdgeDepth > 3:
		return invalid("the edge depth must be from 1 to 3, not %d", o.EdgeDepth)
	case o.EdgeDepth > 0 && !s.hybrid():
		return invalid("the edge depth is for the paper's hybrid algorithms, such as %s, and not for %s", HBBMCPlusPlus, s.name)
	case o.MinSize < 0 || o.MaxSize < 0 || o.MaxSize > 0 && o.MaxSize < o.MinSize:
		return invalid("no clique has a size of at least %d and at most %d", o.MinSize, o.MaxSize)
	}
	s.rules = search.Rules{
		Pivot: s.pivot, EdgeDepth: o.EdgeDepth, Plex: s.plex, Reduce: s.reduce,
		Sizes: search.Sizes{Least: o.MinSize, Most: o.MaxSize},
	}
	switch {
	case s.name == Auto:
		s.rules.Subsets, s.rules.TrialSubsets = kernel.SettleLimit, trialSubsets
	case s.name == HBBMCPlusPlus && o.Plex == nil && o.EdgeDepth == 0:
		s.rules.Subsets = kernel.SettleLimit
	}
	if o.SerialOrder && o.Limit > 0 { // Which cliques come first depends on it.
		s.rules.Subsets = s.rules.TrialSubsets
	}
	if s.name == EBBMC {
		s.rules.EdgeDepth = search.EdgesOnly
	}
	s.run = search.Run{Threads: cmp.Or(o.Threads, runtime.GOMAXPROCS(0)), Kernels: kernels, Progress: o.Progress, Found: o.Found}
	s.foundLarger = o.FoundLarger
	if s.foundLarger == nil {
		s.foundLarger = func(int) {}
	}
	if o.Limit > 0 {
		s.run.Threads = 1
	}
	return s, nil
}
