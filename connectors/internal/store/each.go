package store

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

const callsAtOnce = 16

// Each calls do for some items, several at a time, as object stores and syncs like it.
func Each[T any](ctx context.Context, items []T, do func(T) error) error {
	return eachOn(ctx, callsAtOnce, items, do)
}

func eachOn[T any](ctx context.Context, threads int, items []T, do func(T) error) error {
	all, ctx := errgroup.WithContext(ctx)
	var taken atomic.Int64
	for range min(threads, len(items)) {
		all.Go(func() error {
			for i := taken.Add(1) - 1; i < int64(len(items)); i = taken.Add(1) - 1 {
				if err := ctx.Err(); err != nil {
					return err
				}
				if err := do(items[i]); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return all.Wait()
}
