package service

import (
	"fmt"
	"log/slog"
	"sync"
	"time"
)

// hangsAfter is how long a transaction may keep a partition's messages from being read,
// before that is told. Most are over within seconds.
const hangsAfter = 30 * time.Second

// transactions tells one that hangs from those that come and go.
type transactions struct {
	log *slog.Logger

	mu sync.Mutex
	// open has the partitions that have messages behind one.
	open map[int]openTransaction
}

type openTransaction struct {
	offset           int64
	seenAt, loggedAt time.Time
}

// note takes, for each partition, where what is committed ends, and how many offsets lie beyond.
func (t *transactions) note(at, blocked map[int]int64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	open := map[int]openTransaction{}
	for partition, offsets := range blocked {
		one, isKnown := t.open[partition]
		if !isKnown || one.offset != at[partition] {
			one = openTransaction{offset: at[partition], seenAt: time.Now()}
		}
		if lasted := time.Since(one.seenAt); lasted > hangsAfter && time.Since(one.loggedAt) > 5*time.Minute {
			one.loggedAt = time.Now()
			t.log.Warn(fmt.Sprintf("a transaction has been open for %v, and %d offsets cannot be read until it ends; kafka-transactions.sh finds one that hangs",
				lasted.Round(time.Second), offsets), "partition", partition, "offset", one.offset)
		}
		open[partition] = one
	}
	t.open = open
}

func (t *transactions) hasHanging() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, one := range t.open {
		if !one.loggedAt.IsZero() {
			return true
		}
	}
	return false
}
