package pipeline

// This file ends a job at its deadline, and says what it then knows.

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/engine"
)

// ErrTimeLimit is wrapped by the error of a job whose time limit has left its output
// unwritten or unfinished. The summary is returned with it.
var ErrTimeLimit = errors.New("the time limit ended the search")

// errTimeUp ends the tasks of a job, which then keeps what it has found.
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
	if r.job.Largest {
		s.LargestBounds = r.largestBounds()
	}
	return nil
}

// finishPartial is finish for a job that gives what it has found by its time limit as the answer.
func (r *run) finishPartial(err error) (*Summary, error) {
	s, err := r.finish(err)
	if err != nil || !s.TimedOut {
		return s, err
	}
	warning := "the time limit ended the search, so " + r.job.result().whenCut
	if b := s.LargestBounds; b != nil {
		warning += fmt.Sprintf("; the best clique so far has %d members, and none has more than %d", b.AtLeast, b.AtMost)
	}
	s.Warnings = append(s.Warnings, warning)
	return s, nil
}

// hasProvisionalRows reports whether a search that times out gives rows that the whole answer
// may lack: the best clique so far, or lower bounds for the vertices.
func (j Job) hasProvisionalRows() bool { return j.Largest || j.Result == ResultVertices }

// punctualSink takes no rows once the time is up, and so none that are provisional.
type punctualSink struct {
	Sink
	isTimeUp func() bool
}

func (s punctualSink) Write(ctx context.Context, batch arrow.Record) error {
	if s.isTimeUp() {
		return errTimeUp
	}
	return s.Sink.Write(ctx, batch)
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
