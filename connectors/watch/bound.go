package watch

// A graph that is loaded in no order passes through states with astronomically many
// cliques. An epoch that ended in one could never be published, and once recorded it
// could never change. So this file counts an epoch's new cliques first, and keeps
// the epoch open for more events while they are too many.
//
// The cliques that an epoch removes do not count. They were all published before, and
// no later event could make them fewer.

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Each of these doubles from one attempt to the next.
const (
	// firstPause is the least time before an epoch is tried again.
	firstPause = time.Second
	// firstPatience is how long a count may take while further events wait. It ends
	// a search that finds few of the cliques that are wanted, among countless others.
	firstPatience = 10 * time.Second
)

// doubled stops at the largest value.
func doubled[N ~int64](first N, times int) N {
	if times >= 63 || first > math.MaxInt64>>times {
		return math.MaxInt64
	}
	return first << times
}

type verdict int

const (
	fits verdict = iota
	isTooLarge
	// isOvertaken says that the count was given up, as further events had come.
	isOvertaken
)

// admit returns the staged epoch once it fits. It may add events to it.
func (w *watcher) admit(ctx context.Context, e *openEpoch) (*pipeline.Staged, error) {
	const longestPauseBetweenAttempts = 30 * time.Second
	for attempt := 0; ; attempt++ {
		staged, err := w.stage(ctx, &e.record)
		if err != nil {
			return nil, err
		}
		found, err := w.judge(ctx, e, staged, attempt)
		if err != nil {
			return nil, err
		}
		if found == fits {
			w.Held(false)
			return staged, nil
		}
		staged.Undo()

		pause := time.Duration(0)
		if found == isOvertaken || e.isLoad {
			w.Log.Info("the epoch is large, and more events wait; it takes those in first", "epoch", e.Epoch, "events", len(e.Events))
		} else {
			w.Held(true)
			w.Log.Warn(fmt.Sprintf("the epoch would add more than %d cliques (--max-changes), as a half-loaded graph does; "+
				"it stays open for more events, and nothing is published", w.MaxChanges), "epoch", e.Epoch, "events", len(e.Events))
			if !e.hasBacklog {
				pause = min(doubled(firstPause, attempt), longestPauseBetweenAttempts)
			}
		}
		if err := w.takeMore(ctx, e, pause, doubled(w.MaxEvents, attempt)); err != nil {
			return nil, err
		}
	}
}

// takeMore waits for a pause, and then for events or an expiry. Without any, the count would be the same.
func (w *watcher) takeMore(ctx context.Context, e *openEpoch, pause time.Duration, most int64) error {
	w.progress.begin(e.Epoch, "waiting for events that bring it within --max-changes")
	for began := time.Now(); ; {
		span, err := w.look(ctx, &e.reading)
		if err != nil {
			return err
		}
		if w.hasNews(&e.reading, span) && time.Since(began) >= pause {
			return w.readSome(ctx, e, span, false, most)
		}
		if err := sleep(ctx, longestPause); err != nil {
			return err
		}
	}
}

// judge counts the cliques that an epoch adds, and looks at the topic meanwhile.
func (w *watcher) judge(ctx context.Context, e *openEpoch, staged *pipeline.Staged, attempt int) (verdict, error) {
	// A load has no bound once it has all that the topic held. But while events wait,
	// it takes those in before it counts far, as the topic may still be filling.
	most, mostWhileEventsWait := w.MaxChanges, int64(math.MaxInt64)
	if e.isLoad && e.LoadEnds == nil {
		most, mostWhileEventsWait = math.MaxInt64, doubled(w.MaxChanges, 2*attempt)
	}
	type result struct {
		isWithin bool
		err      error
	}
	counting, stop := context.WithCancel(ctx)
	defer stop()
	counted := make(chan result)
	w.progress.begin(e.Epoch, "counting new cliques")
	go func() {
		isWithin, err := w.addsAtMost(counting, staged, most)
		counted <- result{isWithin, err}
	}()
	for began := time.Now(); ; {
		select {
		case r := <-counted:
			if !r.isWithin {
				return isTooLarge, r.err
			}
			return fits, r.err
		case <-time.After(500 * time.Millisecond):
		}
		span, err := w.look(ctx, &e.reading)
		isLong := time.Since(began) > doubled(firstPatience, attempt) || w.progress.count() > mostWhileEventsWait
		if err != nil || isLong && w.hasNews(&e.reading, span) {
			stop()
			<-counted
			return isOvertaken, err
		}
	}
}

func (w *watcher) addsAtMost(ctx context.Context, staged *pipeline.Staged, most int64) (bool, error) {
	added, err := staged.CountAdded(ctx, func(added int64) bool {
		w.progress.add(1)
		return added <= most
	})
	return added <= most, err
}

// boundOfRecorded is far higher for a first load. That may be of any size, but it can
// no longer take in more events, so some bound must tell it from one with no end.
func (w *watcher) boundOfRecorded(r *record) int64 {
	if r.Epoch == 1 && !w.Resync {
		return doubled(w.MaxChanges, 8)
	}
	return w.MaxChanges
}

// mayBeEndless reports whether an unfinished epoch was recorded with no bound, and is past it.
func (w *watcher) mayBeEndless(ctx context.Context, r *record, staged *pipeline.Staged) (bool, error) {
	if r.wasCounted() || w.folder != nil && w.folder.newest == r.Epoch {
		return false, nil
	}
	w.progress.begin(r.Epoch, "counting new cliques")
	// With --min-size and the like, an endless search may find few. A resync need not wait for it.
	if w.Resync {
		var stop context.CancelFunc
		ctx, stop = context.WithTimeout(ctx, 6*firstPatience)
		defer stop()
	}
	isWithin, err := w.addsAtMost(ctx, staged, w.boundOfRecorded(r))
	if w.Resync && errors.Is(err, context.DeadlineExceeded) {
		return true, nil
	}
	return !isWithin, err
}

func (w *watcher) endlessError(r *record) error {
	return &formats.InputError{Place: w.state.location(), Err: fmt.Errorf(
		"epoch %d is recorded and unfinished, and adds more than %d cliques, so it may have no end; a higher --max-changes finishes it, or else %s",
		r.Epoch, w.boundOfRecorded(r), resyncAdvice)}
}
