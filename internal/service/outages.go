package service

import (
	"log/slog"
	"sync"
	"time"
)

// Outages logs trouble with brokers and the servers that they need: once it has lasted a second, now and then
// while it goes on, and when it ends.
type Outages struct {
	Log *slog.Logger

	mu sync.Mutex
	// Both times are zero while the brokers answer.
	beganAt, loggedAt time.Time
}

// Note takes each failure that will be retried, and nil for the success that follows.
func (o *Outages) Note(err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	now := time.Now()
	switch {
	case err == nil:
		if !o.loggedAt.IsZero() {
			o.Log.Info("the outage is over")
		}
		o.beganAt, o.loggedAt = time.Time{}, time.Time{}
	case o.beganAt.IsZero():
		o.beganAt = now
	case now.Sub(o.beganAt) > time.Second && now.Sub(o.loggedAt) > 30*time.Second:
		o.loggedAt = now
		o.Log.Warn(err.Error() + "; trying again")
	}
}

func (o *Outages) isOngoing() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return !o.loggedAt.IsZero()
}
