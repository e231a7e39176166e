package table

// This file keeps a stale attempt from changing a plain table that another job has
// taken over. No store can check the claim and write a file in one step. So every
// file waits as a staged one, the attempt checks the claim, and only then moves the
// file in. Before the next job reads the table, it removes all staged files but its
// own. A stale attempt has then either moved its file before, or finds it gone.
//
// A removal cannot be fenced. A stale attempt may remove _SUCCESS, which it then
// restores, or the files that its own manifest retired. So a job that brings those
// rows back gives its files other names.

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
)

const stagedSuffix = store.StagedSuffix

// wouldReuseReplacedNames reports whether the same job has had the table before, and
// another has since replaced it, or begun to.
func (w *Writer) wouldReuseReplacedNames(seen sighting) bool {
	stillHasTable := seen.liveClaim() == nil && seen.manifest != nil && seen.manifest.Fingerprint == w.claim.Fingerprint
	hadTable := slices.ContainsFunc(w.claim.Earlier, func(a author) bool { return a.Fingerprint == w.claim.Fingerprint })
	return hadTable && !stillHasTable
}

// fence removes the staged files of other jobs.
func (w *Writer) fence(ctx context.Context) error {
	work, err := w.list(ctx, w.workFolder)
	if err != nil {
		return err
	}
	var stale []string
	for name := range work {
		isJobs := anyJobsWork.MatchString(strings.TrimPrefix(name, w.inWork("")))
		if isJobs && strings.HasSuffix(name, stagedSuffix) && !strings.HasPrefix(name, w.work("")) {
			stale = append(stale, name)
		}
	}
	if stale == nil {
		return nil
	}
	// As the listing came first, it has no file of a job that took over from this one.
	if err := w.checkStillHeld(ctx); err != nil {
		return err
	}
	return w.remove(ctx, stale)
}

// putFenced writes the manifest or _SUCCESS, if a check passes. Another attempt at
// the job may move or clear away the staged file. This one must then try again, as
// it may have removed that attempt's _SUCCESS.
func (w *Writer) putFenced(ctx context.Context, name string, data []byte, check func(context.Context) error) (err error) {
	staged := w.work(name + stagedSuffix)
	for range 8 {
		if err = store.Put(ctx, w.store, w.path(staged), store.Mode{Like: w.path(name)}, data); store.Missing(err) {
			continue
		}
		if err != nil {
			return err
		}
		if err := check(ctx); err != nil {
			return errors.Join(err, w.remove(ctx, []string{staged}))
		}
		if err = w.store.Move(ctx, w.path(staged), w.path(name)); !store.Missing(err) {
			return err
		}
	}
	return fmt.Errorf("%s: %w (%w)", w.location(), errLostRace, err)
}
