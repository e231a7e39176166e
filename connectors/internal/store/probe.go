package store

// This file finds out whether an object store honours exclusive writes. Some that call
// themselves compatible accept the condition and ignore it, so two jobs would both own one output.

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"sync"

	"github.com/cliqueflow/cliqueflow/pipeline"
)

var errNotExclusive = errors.New("the store does not honour If-None-Match or its equivalent, which keeps jobs from overwriting each other's files")

// probes holds a *probeState for each bucket that this process has written to, by its address.
var probes sync.Map

// probeState remembers only a success, so that a service goes on once its store is repaired.
type probeState struct {
	// turn is a lock for which a job stops waiting when its context ends.
	turn      chan struct{}
	hasPassed bool
}

// checkExclusiveWrites probes the bucket in a folder, unless it has passed before.
func (b *bucket) checkExclusiveWrites(ctx context.Context, folder string) error {
	known, _ := probes.LoadOrStore(b.address, &probeState{turn: make(chan struct{}, 1)})
	state := known.(*probeState) //nolint:forcetypeassert // the map has nothing else
	select {
	case state.turn <- struct{}{}:
		defer func() { <-state.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if state.hasPassed {
		return nil
	}
	err := b.probe(ctx, temporaryName(folder, ".tmp"))
	state.hasPassed = err == nil
	return err
}

// probe uses a name like that of an unfinished file on disk, which readers and other jobs pass over.
func (b *bucket) probe(ctx context.Context, key string) error {
	err := b.writeUntilRefused(ctx, key)
	removeErr := b.removeProbe(ctx, key) // Even a write that seemed to fail may have left the file.
	switch {
	case errors.Is(err, errNotExclusive):
		return fmt.Errorf("%w: %s: %w; write to another store, or write one file with --overwrite", pipeline.ErrOptions, b.Locate(path.Dir(key)), err)
	case errors.Is(err, errNoBucket):
		return b.explain(key, err)
	case err != nil:
		return fmt.Errorf("writing %s, to test that the store honours exclusive writes: %w", b.Locate(key), err)
	case errors.Is(removeErr, fs.ErrPermission): // A job that only adds a file needs no such right.
		return nil
	default:
		return removeErr
	}
}

// writeUntilRefused writes one new name exclusively, again and again. The second write should be
// refused. So may the first, if its reply is lost and the retry meets it, which proves as much.
func (b *bucket) writeUntilRefused(ctx context.Context, key string) error {
	// A job that clears the folder may delete the file between two writes, so one more success proves nothing.
	const writes = 4
	for range writes {
		err := b.service.put(ctx, target{key: key, exclusive: true, token: rand.Text()}, nil)
		switch {
		case hasStatus(err, http.StatusPreconditionFailed):
			return nil
		case hasStatus(err, http.StatusNotImplemented):
			return fmt.Errorf("%w (%w)", errNotExclusive, err)
		case err != nil:
			return err
		}
	}
	return errNotExclusive
}

// removeProbe works also after the job is stopped.
func (b *bucket) removeProbe(ctx context.Context, key string) error {
	lingering, cancel := linger(ctx)
	defer cancel()
	return cmp.Or(b.Delete(lingering, key, ""), ctx.Err())
}
