package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"

	"github.com/cliqueflow/cliqueflow/internal/budget"
)

// limitMemory makes the collector keep the process within a budget, unless GOMEMLIMIT is set.
func limitMemory(bytes uint64) {
	if bytes == 0 {
		bytes = budget.Default()
	} else {
		bytes = max(bytes, budget.Least) // With less, a job only finds out what it would need.
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(budget.Heap(bytes))
	}
}

// tuneMemory keeps the heap close to what is in use, unless GOGC is set.
func tuneMemory() {
	if os.Getenv("GOGC") == "" {
		paceCollector()
	}
}

// paceCollector allows garbage of a fixed size, or a small share of a large
// heap, where Go's default would double it. The heap is a few arrays without
// pointers, so a collection costs next to nothing. It runs again after each.
func paceCollector() {
	const (
		garbage     = 32 << 20
		leastHeap   = 4 << 20 // the runtime's own floor
		leastGrowth = 15
	)
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(int(max(100*garbage/max(live[0].Value.Uint64(), leastHeap), leastGrowth)))
	runtime.AddCleanup(new(*int), func(struct{}) { paceCollector() }, struct{}{})
}
