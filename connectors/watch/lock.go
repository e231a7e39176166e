package watch

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"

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
	// This syncs the folder even if the file is there. That matters, as the last
	// process may have died before it synced a record that this one will publish.
	if err := store.Put(ctx, p.store, p.path("lock"), store.Mode{Exclusive: true}, nil); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, nil, err
	}
	file, err := os.OpenFile(p.path("lock"), os.O_RDWR, 0)
	if err != nil {
		return nil, nil, err
	}
	release = func() { _ = file.Close() } // That unlocks it, as does the end of the process.
	err = syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		err = inUse(p)
	}
	if err != nil {
		release()
		return nil, nil, err
	}
	return ctx, release, nil
}
