package watch

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"time"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
)

func inUse(p place) error {
	return fmt.Errorf("another instance of watch is using the state %s; only one may at a time", p.location())
}

// lock keeps other processes off a state. The context that it returns ends if
// that can no longer be relied on.
func lock(ctx context.Context, p place) (held context.Context, release func(), err error) {
	if !p.store.IsLocal() {
		return (&lease{place: p}).hold(ctx)
	}
	if err := store.Put(ctx, p.store, p.path("lock"), store.Mode{Exclusive: true}, nil); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, nil, err
	}
	file, err := os.OpenFile(p.path("lock"), os.O_RDWR, 0)
	if err != nil {
		return nil, nil, err
	}
	release = func() { _ = file.Close() } // which unlocks it, as does the end of the process
	if err = syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
		err = inUse(p)
	}
	if err != nil {
		release()
		return nil, nil, err
	}
	return ctx, release, nil
}

const leaseTerm = 15 * time.Second

// lease is a lock in an object store. Its holder keeps rewriting lease-N, and
// stops if that fails for most of a term. Whoever sees it unchanged for a whole
// term may create lease-N+1, which only one can. No clocks are compared.
type lease struct {
	place
	number int
}

func (l *lease) name(number int) string { return l.path(fmt.Sprintf("lease-%d", number)) }

func (l *lease) newest(ctx context.Context) (newest int, err error) {
	names, err := l.names(ctx)
	for _, name := range names {
		var number int
		if _, other := fmt.Sscanf(name, "lease-%d", &number); other == nil {
			newest = max(newest, number)
		}
	}
	return newest, err
}

// awaitExpiry fails if a lease is renewed. One that is empty was released.
func (l *lease) awaitExpiry(ctx context.Context, number int) error {
	first, err := l.store.Get(ctx, l.name(number))
	for now, began := first, time.Now(); err == nil && len(now) > 0 && time.Since(began) < leaseTerm; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(leaseTerm / 15):
		}
		if now, err = l.store.Get(ctx, l.name(number)); len(now) > 0 && string(now) != string(first) {
			return inUse(l.place)
		}
	}
	if store.Missing(err) {
		return inUse(l.place)
	}
	return err
}

func (l *lease) hold(ctx context.Context) (context.Context, func(), error) {
	former, err := l.newest(ctx)
	if err == nil && former > 0 {
		err = l.awaitExpiry(ctx, former)
	}
	if l.number = former + 1; err == nil {
		err = store.Put(ctx, l.store, l.name(l.number), store.Mode{Exclusive: true}, []byte(rand.Text()))
	}
	if errors.Is(err, fs.ErrExist) {
		err = inUse(l.place)
	}
	if err == nil && former > 0 {
		err = l.store.Delete(ctx, l.name(former), l.root)
	}
	if err != nil {
		return nil, nil, err
	}
	held, lose := context.WithCancelCause(ctx)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		l.renew(held, lose)
	}()
	return held, func() {
		lose(nil)
		<-stopped
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), leaseTerm/5)
		defer cancel()
		_ = store.Put(ctx, l.store, l.name(l.number), store.Mode{}, nil) // or else it expires
	}, nil
}

func (l *lease) renew(ctx context.Context, lose context.CancelCauseFunc) {
	safe := leaseTerm * 2 / 3
	expiry := time.AfterFunc(safe, func() { lose(fmt.Errorf("could not renew the lease on the state %s", l.location())) })
	defer expiry.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(leaseTerm / 8):
		}
		began := time.Now()
		err := store.Put(ctx, l.store, l.name(l.number), store.Mode{}, []byte(rand.Text()))
		if _, missing := l.store.Stat(ctx, l.name(l.number+1)); missing == nil {
			lose(inUse(l.place))
		} else if err == nil && store.Missing(missing) {
			expiry.Reset(safe - time.Since(began))
		}
	}
}
