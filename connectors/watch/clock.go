package watch

import "time"

// futureSlack is how far the clock of a producer may be ahead of this machine's.
const futureSlack = 5 * time.Minute

// clock is the time at which a window ends. All its times are milliseconds since 1970.
//
// Events move it, so that a backlog or a replay passes through the same windows as it
// would have live. It takes two in a row, so that no single timestamp can. Once the topic
// is read to its end, it runs with the real time, some Delay behind. It never goes back.
//
// Copies of a clock share what it points to, so that is replaced and never changed.
type clock struct {
	// Now is nil until there is a time to go by.
	Now *int64 `json:"now,omitempty"`
	// Delay is the least time within which two events in a row were written after they
	// happened. It is nil until there were two. As it never grows, late events cannot stop the clock.
	Delay *int64 `json:"delay,omitempty"`
	// Last is the latest event that was not in the future. LastWasFuture tells of the latest of all.
	Last          *sighting `json:"last,omitempty"`
	LastWasFuture bool      `json:"last_was_future,omitempty"`
}

type sighting struct {
	Time  int64 `json:"time"`
	Delay int64 `json:"delay"`
}

// see takes the time of an event, that of its message, and the real time. It returns the
// time that counts for the event: one from the future counts as the present.
func (c *clock) see(event, written, realTime int64) (counted int64, isFuture bool) {
	if written < 0 || written > realTime {
		written = realTime
	}
	followsFuture := c.LastWasFuture
	c.LastWasFuture = event > realTime+futureSlack.Milliseconds()
	if c.LastWasFuture {
		if c.Delay == nil && followsFuture { // All may be so, as when their zone is wrong.
			c.Delay = new(int64(0))
		}
		return written - c.delay(), true
	}
	seen := sighting{Time: event, Delay: max(written-event, 0)}
	if last := c.Last; last != nil {
		c.moveTo(min(last.Time, event, realTime))
		if both := max(last.Delay, seen.Delay); c.Delay == nil || both < *c.Delay {
			c.Delay = &both
		}
	}
	c.Last = &seen
	return event, false
}

func (c *clock) delay() int64 {
	if c.Delay == nil {
		return 0
	}
	return *c.Delay
}

// runOn is for a topic that is read to its end, as it was at some real time.
func (c *clock) runOn(realTime int64, goesByMessages bool) {
	if c.Delay != nil || goesByMessages {
		c.moveTo(realTime - c.delay())
	}
}

func (c *clock) moveTo(now int64) {
	if c.Now == nil || now > *c.Now {
		c.Now = &now
	}
}

// windowStart returns the latest time that is outside a window.
func (c *clock) windowStart(length time.Duration) (start int64, isKnown bool) {
	if c.Now == nil {
		return 0, false
	}
	return *c.Now - length.Milliseconds(), true
}
