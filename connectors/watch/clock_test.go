package watch

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cliqueflow/cliqueflow/connectors/internal/faulty"
	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func TestNoSingleTimestampMovesTheClock(t *testing.T) {
	const real, never = 1_000_000_000, -1
	for name, c := range map[string]struct {
		times []int64
		want  int64
	}{
		"in order":               {[]int64{10, 20, 30}, 20},
		"one alone":              {[]int64{10}, never},
		"one far ahead":          {[]int64{10, 20, real - 1, 30}, 30},
		"the first far ahead":    {[]int64{real - 1, 10, 20}, 10},
		"two far ahead":          {[]int64{10, 5000, 5000}, 5000},
		"many in the future":     {[]int64{10, 20, 2 * real, 2 * real, 2 * real}, 10},
		"a producer a bit early": {[]int64{real + 9, real + 9}, real},
		"late ones":              {[]int64{50, 60, 1, 2}, 50},
	} {
		var k clock
		for _, at := range c.times {
			k.see(at, real, real)
		}
		got, isKnown := k.windowStart(0)
		if isKnown != (c.want != never) || isKnown && got != c.want {
			t.Errorf("%s: the clock is at %d (%v), want %d", name, got, isKnown, c.want)
		}
	}
}

// timedWatch is a watch that takes one event for each epoch.
type timedWatch struct {
	t      *testing.T
	topic  *timedTopic
	config Config
}

func newTimedWatch(t *testing.T) *timedWatch {
	config := Config{Source: new(kafka.Source), State: t.TempDir(), Sink: newCompacted(), Window: testWindow, MaxEvents: 1}
	return &timedWatch{t, &timedTopic{burstyTopic: burstyTopic{fault: new(faulty.Fault)}}, config}
}

func (w *timedWatch) send(edge string, ago time.Duration) {
	w.topic.messages = append(w.topic.messages, formats.Message{Value: []byte(edge), Time: time.Now().Add(-ago).UnixMilli()})
}

// wantEdges runs it until it has caught up, and takes the number of edges after each epoch.
// A resync is stopped before it is done.
func (w *timedWatch) wantEdges(want string) {
	w.t.Helper()
	var edges []int64
	w.config.Published = func(_ context.Context, e Epoch) error {
		edges = append(edges, e.Edges)
		if w.config.Resync {
			return errCaughtUp
		}
		return nil
	}
	w.topic.emptyLooks = 0
	err := testkit.Must(newWatcher(w.t.Context(), w.config, w.topic)).run(w.t.Context())
	if !errors.Is(err, errCaughtUp) || fmt.Sprint(edges) != want {
		w.t.Errorf("the epochs had %v edges, want %s (%v)", edges, want, err)
	}
}

func TestTheClockWaitsForEventsThatAreNotYetRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newTimedWatch(t)
		for _, edge := range []string{"1,2", "2,3", "3,4"} {
			w.send(edge, time.Hour)
		}
		w.send("4,5", 0)
		w.wantEdges("[1 2 3 1]")

		w.topic.blocked = map[int]int64{0: 1}
		time.Sleep(2 * testWindow)
		w.wantEdges("[]")
		w.topic.blocked = nil
		w.wantEdges("[0]")
	})
}

func TestAResyncThatIsFinishedLaterForgetsEarlierTimes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newTimedWatch(t)
		w.send("1,2", 0)
		w.wantEdges("[1]")
		w.topic.messages = nil
		w.send("1,2", testWindow/2)
		w.config.Resync = true
		w.wantEdges("[1]")
		w.config.Resync = false
		time.Sleep(testWindow * 3 / 4)
		w.wantEdges("[1 0]")
	})
}

func TestLateEventsAfterAQuietTimeDoNotStopTheClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newTimedWatch(t)
		w.config.TimeColumn = "3"
		send := func(edge string, ago time.Duration) { w.send(fmt.Sprint(edge, ",", time.Now().Add(-ago).Unix()), 0) }
		send("1,2", 0)
		send("2,3", 0)
		time.Sleep(2 * testWindow)
		w.wantEdges("[1 0]")
		time.Sleep(time.Hour)
		send("3,4", time.Hour/2)
		send("4,5", time.Hour/2)
		send("5,6", 0)
		w.config.MaxEvents = 3
		w.wantEdges("[1]")
		time.Sleep(testWindow)
		w.wantEdges("[0]")
	})
}

func TestEdgesExpireEvenIfAllTimesAreInTheFuture(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newTimedWatch(t)
		w.config.TimeColumn = "3"
		for _, edge := range []string{"1,2,", "2,3,"} {
			w.send(edge+time.Now().Add(time.Hour).UTC().Format(time.DateTime), 0)
		}
		w.wantEdges("[1 2]")
		time.Sleep(testWindow)
		w.wantEdges("[0]")
	})
}
