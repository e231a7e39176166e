package main

// This file ends a command from outside.

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"
)

type signalError struct{ signal syscall.Signal }

func (e signalError) Error() string { return "stopped by a signal: " + e.signal.String() }

// untilSignal returns a context that the first signal ends. The second one ends
// the process.
func untilSignal() context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM)
	go func() {
		number, _ := (<-signals).(syscall.Signal)
		signal.Stop(signals)
		cancel(signalError{number})
	}()
	return ctx
}

// watchParent looks now and then, as only Linux can tell a process that its parent has died.
func watchParent(ctx context.Context, parent int, cancel context.CancelCauseFunc) {
	ticker := time.NewTicker(200 * time.Millisecond)
	defer ticker.Stop()
	for os.Getppid() == parent {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
	cancel(fmt.Errorf("stopped, as process %d is no longer the parent", parent))
}
