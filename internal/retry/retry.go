// Package retry repeats an operation that failed, after pauses that grow.
//
// The pauses have jitter, so that the pods which one outage stopped do not all
// come back at the same moment.
package retry

import (
	"context"
	"time"

	"github.com/cenkalti/backoff/v5"
)

// jitter is the share by which a pause may be shorter or longer than planned.
const jitter = 1.0 / 3

// Policy says how often to try, and how long to wait in between.
type Policy struct {
	// FirstPause is about how long the first pause is. Each further one is
	// about twice the one before.
	FirstPause time.Duration
	// LongestPause is never passed, even with jitter.
	LongestPause time.Duration
	// Attempts limits the number of tries. With 0 there is no limit.
	Attempts uint
	// BeforePause, if not nil, is told of each failure that will be retried.
	BeforePause func(err error, pause time.Duration)
}

// Permanent marks an error that no retry will mend. Do returns it without the mark.
func Permanent(err error) error { return backoff.Permanent(err) }

// Do calls try until it succeeds, fails permanently, or has used up its
// attempts. It returns the last error, or the context's if that has ended.
func (p Policy) Do(ctx context.Context, try func() error) error {
	pauses := &backoff.ExponentialBackOff{
		InitialInterval:     p.FirstPause,
		MaxInterval:         time.Duration(float64(p.LongestPause) / (1 + jitter)),
		Multiplier:          2,
		RandomizationFactor: jitter,
	}
	_, err := backoff.Retry(ctx, func() (struct{}, error) { return struct{}{}, try() },
		backoff.WithBackOff(pauses),
		backoff.WithMaxTries(p.Attempts),
		backoff.WithNotify(p.BeforePause),
		backoff.WithMaxElapsedTime(0), // The library's default is to give up after 15 minutes.
	)
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	// The library leaves the mark on the error of the last attempt.
	if marked, isMarked := err.(*backoff.PermanentError); isMarked { //nolint:errorlint // the mark is outermost
		return marked.Err
	}
	return err
}
