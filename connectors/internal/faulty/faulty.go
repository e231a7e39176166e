// Package faulty has stores for tests: one that fails at a chosen call, a disk
// that forgets what was not synced, and a proxy that spoils requests.
package faulty

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
)

// ErrInjected is what the calls fail with.
var ErrInjected = errors.New("injected fault")

// Fault fails call number At, counted from 1. With an At of 0 it fails none.
type Fault struct {
	At int64
	// Crash fails all later calls too.
	Crash bool
	// Late lets the call itself take effect, as when only its answer is lost.
	Late bool
	// Stall, if not nil, is called before the call, which then does not fail. It is
	// what happens while a process stands still.
	Stall func()

	calls atomic.Int64
}

// Struck reports whether the call has come.
func (f *Fault) Struck() bool { return f.At > 0 && f.calls.Load() >= f.At }

// Call counts a call, and either does it or fails.
func (f *Fault) Call(do func() error) error {
	n := f.calls.Add(1)
	switch {
	case f.At == 0 || n < f.At:
		return do()
	case n == f.At && f.Stall != nil:
		f.Stall()
		return do()
	case n > f.At && !f.Crash:
		return do()
	case n == f.At && f.Late:
		_ = do() // Whatever came of it, the caller does not learn.
	}
	return ErrInjected
}

// Result is Call for a function that gives a value.
func Result[T any](f *Fault, do func() (T, error)) (value T, err error) {
	err = f.Call(func() error {
		value, err = do()
		return err
	})
	return value, err
}

// Store passes each call of a store through a fault.
type Store struct {
	store.Store
	*Fault
}

// Stat implements store.Store, as do the other methods.
func (s Store) Stat(ctx context.Context, name string) (store.Entry, error) {
	return Result(s.Fault, func() (store.Entry, error) { return s.Store.Stat(ctx, name) })
}

func (s Store) List(ctx context.Context, folder string, enter func(string) bool, visit func(store.Entry) error) error {
	return s.Call(func() error { return s.Store.List(ctx, folder, enter, visit) })
}

func (s Store) Get(ctx context.Context, name string) ([]byte, error) {
	return Result(s.Fault, func() ([]byte, error) { return s.Store.Get(ctx, name) })
}

func (s Store) Move(ctx context.Context, from, to string) error {
	return s.Call(func() error { return s.Store.Move(ctx, from, to) })
}

func (s Store) Delete(ctx context.Context, name, stays string) error {
	return s.Call(func() error { return s.Store.Delete(ctx, name, stays) })
}

func (s Store) Sync(ctx context.Context, folder string) error {
	return s.Call(func() error { return s.Store.Sync(ctx, folder) })
}

// Rename implements store.Disk, as does SyncAll. They are called only if the store is local.
func (s Store) Rename(from, to string, exclusive bool) error {
	return s.Call(func() error { return s.disk().Rename(from, to, exclusive) })
}

func (s Store) SyncAll(ctx context.Context, root string, folders []string) error {
	return s.Call(func() error { return s.disk().SyncAll(ctx, root, folders) })
}

func (s Store) disk() store.Disk {
	disk, _ := store.AsDisk(s.Store)
	return disk
}

func (s Store) Create(ctx context.Context, name string, mode store.Mode) (store.Upload, error) {
	inner, err := Result(s.Fault, func() (store.Upload, error) { return s.Store.Create(ctx, name, mode) })
	if err != nil && inner != nil { // The fault came late.
		upload{inner, s}.Abort()
	}
	return upload{inner, s}, err
}

type upload struct {
	store.Upload
	store Store
}

func (u upload) Write(data []byte) (int, error) {
	return Result(u.store.Fault, func() (int, error) { return u.Upload.Write(data) })
}

func (u upload) Commit() error { return u.store.Call(u.Upload.Commit) }

// Abort leaves the unfinished file on the disk after a crash.
func (u upload) Abort() {
	_, onDisk := u.store.Store.(store.Local)
	if onDisk && u.store.Crash && u.store.Struck() {
		return
	}
	u.Upload.Abort()
}
