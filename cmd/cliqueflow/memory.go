package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// tuneMemory keeps the heap under the container's limit, and close to what is
// in use. GOMEMLIMIT and GOGC override it.
func tuneMemory() {
	_, _ = memlimit.Set(memlimit.WithRatio(0.9), memlimit.WithProvider(memlimit.FromCgroup)) // there need be no limit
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
