package service

import (
	"sync"
	"syscall"
	"time"
)

// health tells a service that is slow from one that has stopped.
//
// A service lives while brokers answer it, while it waits out an outage, while it
// reads or writes, and while it computes. A restart would help in none of those cases.
type health struct {
	// timeout is how long it may show none of that. With 0 there is no limit.
	timeout time.Duration
	// processorTime returns how much the process has used.
	processorTime func() time.Duration

	mu         sync.Mutex
	progressAt time.Time
	// used is the processor time at the moment sampledAt.
	used      time.Duration
	sampledAt time.Time
}

func newHealth(timeout time.Duration, processorTime func() time.Duration) *health {
	now := time.Now()
	return &health{timeout: timeout, processorTime: processorTime, progressAt: now, used: processorTime(), sampledAt: now}
}

func processorTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // It fails only for wrong arguments.
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func (h *health) progress() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.progressAt = time.Now()
}

// stalledFor returns 0 for a service that lives.
func (h *health) stalledFor() time.Duration {
	// An idle process uses far less than a twentieth of a core, and a search under any usual limit more.
	const idleShare = 20
	h.mu.Lock()
	defer h.mu.Unlock()
	now := time.Now()
	if passed := now.Sub(h.sampledAt); passed >= time.Second {
		used := h.processorTime()
		if used-h.used > passed/idleShare {
			h.progressAt = now
		}
		h.used, h.sampledAt = used, now
	}
	if quiet := now.Sub(h.progressAt); h.timeout > 0 && quiet > h.timeout {
		return quiet
	}
	return 0
}
