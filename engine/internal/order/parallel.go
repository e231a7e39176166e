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
