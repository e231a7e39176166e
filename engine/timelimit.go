package engine

import (
	"context"
	"time"

	"github.com/cliqueflow/cliqueflow/engine/internal/search"
)

// WithTimeLimit returns a context in which a search ends at some time without an error. Its
// Result then has TimedOut set, and counts just the cliques that were handed over. All of
// those are maximal.
//
// Under Largest it also ends the search for the size, in NewPlan or NewStoredPlan. Such a plan
// gives only the best clique so far. Building, ordering, estimating and splitting go on.
func WithTimeLimit(ctx context.Context, end time.Time) context.Context {
	return search.WithTimeLimit(ctx, end)
}

// timedOut returns the result of a search that had no time to begin.
func timedOut() *Result { return &Result{TimedOut: true} }
