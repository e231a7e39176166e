package watch

import "time"

// futureSlack is how far the clock of a producer may be ahead of this machine's.
const futureSlack = 5 * time.Minute

// clock is the time at which a window ends. All its times are milliseconds since 1970.
//
// Events move it, so that a backlog or a replay passes through the same windows as it
// would have live. It takes two in a row, so that no single timestamp can. While the
// topic is quiet it runs on by itself. It never goes back, nor ahead of the real time.
type clock struct {
	// Now is nil until there is a time to go by.
	Now *int64 `json:"now,omitempty"`
	// Reached is the latest time that two events in a row have had.
	Reached *int64 `json:"reached,omitempty"`
	// Delay is how long after their time those two were written, whichever is longer.
	Delay int64 `json:"delay,omitempty"`
	// Last is the event before the next.
	Last *sighting `json:"last,omitempty"`
}

type sighting struct {
	Time  int64 `json:"time"`
	Delay int64 `json:"delay"`
}

// see takes the time of an event, that of its message, and the real time. It returns the
// time that counts for the event: one from the future counts as the present.
//
// Copies of a clock share what it points to, so that is replaced and never changed.
func (c *clock) see(event, written, real int64) (counted int64, isFuture bool) {
	if written < 0 || written > real {
		written = real
	}
	if event > real+futureSlack.Milliseconds() {
		return written - c.Delay, true
	}
	seen := sighting{Time: event, Delay: max(written-event, 0)}
	if last := c.Last; last != nil {
		if both := min(last.Time, event, real); c.Reached == nil || both >= *c.Reached {
			c.Reached, c.Delay = &both, max(last.Delay, seen.Delay)
			c.moveTo(both)
		}
	}
	c.Last = &seen
	return event, false
}

// runOn is for a topic that is read to its end, as it was at some real time.
func (c *clock) runOn(real int64, goesByMessages bool) {
	if c.Reached != nil || goesByMessages {
		c.moveTo(real - c.Delay)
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
