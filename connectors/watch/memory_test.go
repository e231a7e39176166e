package watch

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/cliqueflow/cliqueflow/internal/budget"
)

// Else a watch near its limit would take a batch of messages in each interval, and fall behind.
func TestAnEpochAfterAFullOneDoesNotWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newTimedWatch(t)
		w.config.Window, w.config.Interval, w.config.MaxEvents = 0, time.Hour, 2
		w.config.Job.Memory = budget.ForWatch(1 << 20)
		for _, edge := range []string{"1,2", "2,3", "3,4"} {
			w.send(edge, 0)
		}
		began := time.Now()
		w.wantEdges("[2 3]")
		if waited := time.Since(began); waited >= w.config.Interval {
			t.Errorf("it waited for %v, by a clock that is not real", waited)
		}
	})
}
