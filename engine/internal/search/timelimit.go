package search

import (
	"context"
	"errors"
	"time"
)

// ErrTimeUp is the cause of a context from Limited that has reached its time limit.
var ErrTimeUp = errors.New("the time limit has passed")

type timeLimitKey struct{}

// WithTimeLimit returns a context in which Search ends at some time, and keeps what it has found.
func WithTimeLimit(ctx context.Context, end time.Time) context.Context {
	return context.WithValue(ctx, timeLimitKey{}, end)
}

// Limited returns a context that ends at the time limit, for work that is of no use unless it is finished.
func Limited(ctx context.Context) (context.Context, context.CancelFunc) {
	end, isLimited := ctx.Value(timeLimitKey{}).(time.Time)
	if !isLimited {
		return ctx, func() {}
	}
	return context.WithDeadlineCause(ctx, end, ErrTimeUp)
}

// IsTimeUp reports whether a context from Limited has ended by its time limit.
func IsTimeUp(limited context.Context) bool { return errors.Is(context.Cause(limited), ErrTimeUp) }
