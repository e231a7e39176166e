package pipeline

// This file searches the graphs of a task.

import (
	"context"
	"errors"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// searchAll does all tasks of a job that writes no table.
func (r *run) searchAll(ctx context.Context, to destination) error {
	return r.endOnTime(r.eachTask(ctx, false, func(t task) error { return r.search(ctx, t, to, &r.summary) }))
}

// search does a task, and adds what it finds to a summary. With no destination
// it only counts.
func (r *run) search(ctx context.Context, t task, to destination, into *Summary) error {
	if t.bundle == nil {
		if !t.tellsProgress {
			r.job.Progress(Progress{Stage: "search", Done: r.rowsDone / r.rowsAll})
		}
		return r.searchPlan(ctx, t.planned, to, into)
	}
	return r.eachSmall(ctx, t.bundle, func(ctx context.Context, p planned) error { return r.searchPlan(ctx, p, to, into) })
}

// eachSmall plans small groups, several at a time, and passes each on.
func (r *run) eachSmall(ctx context.Context, groups []*group, use func(context.Context, planned) error) error {
	workers := r.job.Threads
	switch {
	case r.job.Limit > 0:
		workers = 1
	case r.hive:
		workers = max(workers, openFiles)
	}
	all, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	var isCut atomic.Bool
	for range min(workers, len(groups)) {
		all.Go(func() error {
			for i := int(next.Add(1)) - 1; i < len(groups); i = int(next.Add(1)) - 1 {
				err := r.useSmall(ctx, groups[i], use)
				if errors.Is(err, errTimeUp) { // An error would break off what the others are writing.
					isCut.Store(true)
					return nil
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
	}
	if err := all.Wait(); err != nil || !isCut.Load() {
		return err
	}
	return errTimeUp
}

func (r *run) useSmall(ctx context.Context, g *group, use func(context.Context, planned) error) error {
	if r.isTimeUp() {
		return errTimeUp
	}
	prepared, plan, err := r.plan(ctx, g, false, true, nil)
	if err != nil || plan == nil {
		return err
	}
	return use(ctx, planned{prepared, plan})
}

// searchPlan returns errTimeUp after it has added what it found. The destination gets
// that error too, so that a table keeps no file that is cut short.
func (r *run) searchPlan(ctx context.Context, p planned, to destination, into *Summary) (err error) {
	found := newSummary()
	ctx = r.limited(ctx)
	switch {
	case r.job.Limit > 0 && r.listed.Load() == r.job.Limit: // The search only tells whether the limit has left anything out.
		beyond := newSummary()
		err = beyond.addResult(p.plan.Count(ctx))
		found.Complete = len(beyond.Histogram) == 0
	case to == nil:
		err = found.addResult(p.plan.Count(ctx))
	default:
		err = to(ctx, p.key, func(o *output) error {
			err := r.job.result().compute(ctx, r, p, o, &found)
			if sink, takesNotes := o.sink.(interface{ Note(Findings) }); takesNotes && r.hive && r.job.result().isWhole {
				sink.Note(found.findings())
			}
			return err
		})
	}
	if r.job.Limit > 0 {
		r.listed.Add(found.Cliques.Uint64())
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	into.addSearch(&found)
	return err
}
