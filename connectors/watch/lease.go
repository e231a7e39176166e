package watch

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
)

const (
	leaseTerm = 15 * time.Second
	// A holder that has not renewed for this long stops, well before the term ends.
	leaseSafeFor = leaseTerm * 2 / 3
)

// lease is a lock in an object store, which is the file lease-N with the highest
// N. No clocks are compared. A lease is in one of three states:
//
//   - Held: its holder keeps writing new random text to it.
//   - Released: it is empty.
//   - Expired: its text has stayed the same for a whole term.
//
// Whoever finds it released or expired may create lease-N+1, which only one can.
type lease struct {
	place
	number int
}

func (l *lease) name(number int) string { return l.path(fmt.Sprintf("lease-%d", number)) }

// newest returns 0 if there has never been a lease.
func (l *lease) newest(ctx context.Context) (newest int, err error) {
	names, err := l.names(ctx)
	for _, name := range names {
		var number int
		if _, scanErr := fmt.Sscanf(name, "lease-%d", &number); scanErr == nil {
			newest = max(newest, number)
		}
	}
	return newest, err
}

// awaitVacancy returns once a lease is released or expired, and fails if it is held.
func (l *lease) awaitVacancy(ctx context.Context, number int) error {
	var first []byte
	var firstSeenAt time.Time
	for {
		text, err := l.store.Get(ctx, l.name(number))
		switch {
		case store.Missing(err): // Another process has taken the next lease.
			return inUse(l.place)
		case err != nil:
			return err
		case len(text) == 0:
			return nil
		case first == nil:
			first, firstSeenAt = text, time.Now()
		case !bytes.Equal(text, first):
			return inUse(l.place)
		case time.Since(firstSeenAt) >= leaseTerm:
			return nil
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(leaseTerm / 15):
		}
	}
}

func (l *lease) acquire(ctx context.Context) error {
	former, err := l.newest(ctx)
	if err != nil {
		return err
	}
	if former > 0 {
		if err := l.awaitVacancy(ctx, former); err != nil {
			return err
		}
	}
	l.number = former + 1
	err = store.Put(ctx, l.store, l.name(l.number), store.Mode{Exclusive: true}, []byte(rand.Text()))
	if errors.Is(err, fs.ErrExist) {
		return inUse(l.place)
	}
	if err != nil || former == 0 {
		return err
	}
	return l.store.Delete(ctx, l.name(former), l.root)
}

// hold is [lock] for a lease.
func (l *lease) hold(ctx context.Context) (held context.Context, release func(), err error) {
	if err := l.acquire(ctx); err != nil {
		return nil, nil, err
	}
	held, lose := context.WithCancelCause(ctx)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		l.keepRenewing(held, lose)
	}()
	release = func() {
		lose(nil)
		<-stopped
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), leaseTerm/5)
		defer cancel()
		_ = store.Put(ctx, l.store, l.name(l.number), store.Mode{}, nil) // If this fails, the lease expires.
	}
	return held, release, nil
}

func (l *lease) keepRenewing(ctx context.Context, lose context.CancelCauseFunc) {
	expiry := time.AfterFunc(leaseSafeFor, func() { lose(fmt.Errorf("could not renew the lease on the state %s", l.location())) })
	defer expiry.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(leaseTerm / 8):
		}
		began := time.Now()
		putErr := store.Put(ctx, l.store, l.name(l.number), store.Mode{}, []byte(rand.Text()))
		_, statErr := l.store.Stat(ctx, l.name(l.number+1))
		switch {
		case statErr == nil: // Another process has taken the next lease.
			lose(inUse(l.place))
		case putErr == nil && store.Missing(statErr):
			expiry.Reset(leaseSafeFor - time.Since(began))
		}
	}
}
