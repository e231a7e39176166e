// Package faulty is a store for tests, which dies at a chosen call.
package faulty

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
)

// ErrInjected is what the calls fail with.
var ErrInjected = errors.New("injected fault")

// Store fails call number At, counted from 1.
type Store struct {
	store.Store
	At int64
	// Crash fails all later calls too, and Late lets the call itself take
	// effect, as when only its answer is lost.
	Crash, Late bool
	calls       atomic.Int64
}

// Struck reports whether the call has come.
func (s *Store) Struck() bool { return s.calls.Load() >= s.At }

func (s *Store) call(do func() error) error {
	switch n := s.calls.Add(1); {
	case n == s.At && s.Late:
		_ = do() // whatever came of it, the caller does not learn
	case n < s.At || n > s.At && !s.Crash:
		return do()
	}
	return ErrInjected
}

func result[T any](s *Store, do func() (T, error)) (value T, err error) {
	err = s.call(func() error { value, err = do(); return err })
	return value, err
}

// Stat implements store.Store, as do the other methods.
func (s *Store) Stat(ctx context.Context, name string) (store.Entry, error) {
	return result(s, func() (store.Entry, error) { return s.Store.Stat(ctx, name) })
}

func (s *Store) List(ctx context.Context, folder string, enter func(string) bool, visit func(store.Entry) error) error {
	return s.call(func() error { return s.Store.List(ctx, folder, enter, visit) })
}

func (s *Store) Get(ctx context.Context, name string) ([]byte, error) {
	return result(s, func() ([]byte, error) { return s.Store.Get(ctx, name) })
}

func (s *Store) Move(ctx context.Context, from, to string) error {
	return s.call(func() error { return s.Store.Move(ctx, from, to) })
}

func (s *Store) Delete(ctx context.Context, name, stays string) error {
	return s.call(func() error { return s.Store.Delete(ctx, name, stays) })
}

func (s *Store) Create(ctx context.Context, name string, mode store.Mode) (store.Upload, error) {
	inner, err := result(s, func() (store.Upload, error) { return s.Store.Create(ctx, name, mode) })
	return upload{inner, s}, err
}

type upload struct {
	store.Upload
	store *Store
}

func (u upload) Write(data []byte) (int, error) {
	return result(u.store, func() (int, error) { return u.Upload.Write(data) })
}

func (u upload) Commit() error { return u.store.call(u.Upload.Commit) }

// Abort leaves the unfinished file on the disk after a crash.
func (u upload) Abort() {
	if _, disk := u.store.Store.(store.Local); !disk || !u.store.Crash || !u.store.Struck() {
		u.Upload.Abort()
	}
}
