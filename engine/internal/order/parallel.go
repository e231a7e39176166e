package order

import (
	"sync"
	"sync/atomic"
)

// Each runs work on some threads, and waits for them.
func Each(threads int, work func(thread int)) {
	var others sync.WaitGroup
	for thread := 1; thread < threads; thread++ {
		others.Go(func() { work(thread) })
	}
	work(0)
	others.Wait()
}

// Dealer hands out the numbers from 0 to End in short ranges, to any thread.
type Dealer struct {
	End, Step int
	next      atomic.Int64
}

// All yields each number that no other caller gets.
func (d *Dealer) All(yield func(int) bool) {
	for {
		to := int(d.next.Add(int64(d.Step)))
		for i := to - d.Step; i < to; i++ {
			if i >= d.End || !yield(i) {
				return
			}
		}
	}
}

// EachRange deals out the numbers from 0 to end, so many at a time, and waits for the threads.
func EachRange(threads, end, step int, work func(thread, from, to int)) {
	if threads == 1 || end <= step {
		for from := 0; from < end; from += step {
			work(0, from, min(from+step, end))
		}
		return
	}
	ranges := Dealer{End: (end + step - 1) / step, Step: 1}
	Each(min(threads, ranges.End), func(thread int) {
		for i := range ranges.All {
			work(thread, i*step, min(i*step+step, end))
		}
	})
}

// ThreadsFor returns how many threads are worth waking for so many light steps.
func ThreadsFor(steps, most int) int { return max(min(steps/stepsPerThread, most), 1) }

// stepsPerThread take some tens of microseconds. Tests lower it.
var stepsPerThread = 1 << 14
