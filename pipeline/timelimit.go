package pipeline

// This file ends a job at its deadline, and says what it then knows.

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/cliqueflow/cliqueflow/engine"
)

// errTimeUp ends the tasks of a job, which then succeeds with what it has.
var errTimeUp = errors.New("the time limit is reached")

// limited returns the context for a search.
func (r *run) limited(ctx context.Context) context.Context {
	if r.end.IsZero() {
		return ctx
	}
	return engine.WithTimeLimit(ctx, r.end)
}

func (r *run) isTimeUp() bool { return !r.end.IsZero() && !time.Now().Before(r.end) }

// planning returns the context for ordering, weighing and splitting a graph, and a function
// that ends it and turns its running out into errTimeUp. It has a moment more than a search.
func (r *run) planning(ctx context.Context) (_ context.Context, end func(error) error) {
	if r.end.IsZero() {
		return ctx, func(err error) error { return err }
	}
	ctx, cancel := context.WithTimeoutCause(r.limited(ctx), max(time.Until(r.end), 0)+tuning.planningGrace, errTimeUp)
	return ctx, func(err error) error {
		defer cancel()
		if errors.Is(err, context.DeadlineExceeded) && errors.Is(context.Cause(ctx), errTimeUp) {
			return errTimeUp
		}
		return err
	}
}

// orderEdgesUntil leaves most of the time to the search. Shards, the parts of a table and
// the retries of a limit need the same order at any speed, so for those it is zero.
func (r *run) orderEdgesUntil() time.Time {
	const share = 4
	hasParts := r.summary.Table != nil || r.job.Shards > 1
	if r.end.IsZero() || r.job.Limit > 0 || hasParts && !r.job.result().isWhole {
		return time.Time{}
	}
	return time.Now().Add(time.Until(r.end) / share)
}

// grantOvertime lets a table finish one part, so that each attempt gets further than the
// last. Each call sets the end anew, until the attempt has written a part. A job that is one
// long search gets none, as it would only end later.
func (r *run) grantOvertime() {
	isOneSearch := len(r.job.Keys) == 0 && (r.job.Largest || r.job.result().isWhole)
	if r.job.Deadline.IsZero() || isOneSearch || r.summary.Table.Written > 0 {
		return
	}
	r.end = time.Now().Add(max(time.Until(r.job.Deadline), 0) + tuning.overtime)
}

// endOnTime turns errTimeUp into a summary that says so.
func (r *run) endOnTime(err error) error {
	if !errors.Is(err, errTimeUp) {
		return err
	}
	s := &r.summary
	s.Complete, s.TimedOut = false, true
	warning := "the time limit ended the search, so " + r.job.result().whenCut
	switch {
	case s.Table != nil && s.Table.Written > 0:
		warning = "the time limit ended the search, so the table is not finished; the same command goes on with it"
	case s.Table != nil:
		warning = "the time limit ended the search before it finished a part, so the table is no further; give it more time"
		if !r.job.result().isWhole && !r.job.Largest {
			warning += ", or begin again with a smaller --part-size"
		}
	}
	if r.job.Largest {
		s.LargestBounds = r.largestBounds()
		warning += fmt.Sprintf("; the best clique so far has %d members, and none has more than %d", s.LargestBounds.AtLeast, s.LargestBounds.AtMost)
	}
	r.lateWarnings = append(r.lateWarnings, warning)
	return nil
}

// largestBounds goes by the rows of a graph that the job has not reached.
func (r *run) largestBounds() *Bounds {
	bounds := new(Bounds)
	own, common := r.share()
	for _, g := range append(own, common...) {
		atMost := int((1 + math.Sqrt(1+8*float64(g.rows))) / 2)
		if g.largest != nil {
			bounds.AtLeast, atMost = max(bounds.AtLeast, g.largest.Size), g.largest.AtMost
		}
		bounds.AtMost = max(bounds.AtMost, atMost)
	}
	return bounds
}
