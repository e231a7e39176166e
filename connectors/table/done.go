package table

// This file finds out whether a job has nothing left to do.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// DoneBefore returns the table's summary if a job with this id has finished, and otherwise nil.
// Such a job need not look at its input, which may be the next job's by now.
func (w *Writer) DoneBefore(ctx context.Context) (*pipeline.Summary, error) {
	if !w.hasReceipt(w.claim.ticket()) {
		return nil, nil
	}
	seen, err := w.look(ctx)
	if err != nil || seen.isSpent { // Only an attempt that has read the input clears a claim away.
		return nil, err
	}
	if _, err := w.isDoneByReceipt(ctx, seen); err != nil {
		return nil, cmp.Or(w.checkSameTable(ctx, seen), err)
	}
	summary := *seen.manifest.Summary
	summary.Seconds, summary.Warnings = pipeline.Seconds{}, w.warnings
	if summary.Table = (&pipeline.TableSummary{Published: true, Unchanged: true}); w.options.Update {
		summary.Table.Update = &pipeline.UpdateSummary{Kept: int(summary.Keys)}
	}
	return &summary, nil
}

// isDoneByReceipt reports whether a job with this id has finished, whatever has
// happened to its input since.
func (w *Writer) isDoneByReceipt(ctx context.Context, seen sighting) (bool, error) {
	ticket := w.claim.ticket()
	// An attempt may have died between publishing and writing the receipt.
	owesReceipt := ticket != "" && seen.isSpent && seen.claim.ticket() == ticket
	if !w.hasReceipt(ticket) && !owesReceipt {
		return false, nil
	}
	var err error
	switch {
	case seen.manifest == nil:
		err = &formats.InputError{Place: w.location(), Err: errors.New("the table has lost its manifest")}
	case seen.liveClaim() != nil: // The table is the next job's by now.
	case seen.hasSuccess:
		err = w.tableOf(seen).CheckFiles()
	default:
		err = w.restoreSuccess(ctx, seen.manifest)
	}
	if isDamage(err) {
		err = fmt.Errorf("%w; a job with a new --job-id can write it again", err)
	}
	w.warn("the job with the id %q is done, so this attempt has changed nothing; a new job needs a new --job-id", w.claim.JobID)
	return err == nil, err
}

// isDone reports whether the table is what the job would make of it. Afterwards
// such a table has _SUCCESS if it is intact, and has none if it is to be written again.
func (w *Writer) isDone(ctx context.Context, seen *sighting) (bool, error) {
	if w.options.Update {
		return w.isUpToDate(ctx, *seen)
	}
	if seen.manifest == nil || !w.matches(seen.manifest) || w.discards(*seen) {
		return false, nil
	}
	if w.isDelta {
		return w.hasRowsAsRecorded(ctx, w.tableOf(*seen))
	}
	if !seen.hasSuccess {
		return w.markIfIntact(ctx, *seen)
	}
	err := w.checkIntact(ctx, seen.manifest)
	switch {
	case err == nil:
		return true, nil
	case w.mayMend(err):
		if err := w.checkSameTable(ctx, *seen); err != nil {
			return false, err
		}
		seen.hasSuccess, seen.isSpent = false, false
		return false, w.removeDurably(ctx, successName)
	default:
		return false, fmt.Errorf("%w; --overwrite writes the table again", err)
	}
}

// discards reports whether the job takes the place of unfinished work. Even if the table is
// up to date it must do so, or that work could be resumed later, with an older input.
func (w *Writer) discards(seen sighting) bool {
	return seen.liveClaim() != nil && !w.isOwnClaim(seen) && !w.splitsAnew(seen) && w.mayDiscard(seen) && !w.wasTakenOver(seen)
}

// isUpToDate also plans the update.
func (w *Writer) isUpToDate(ctx context.Context, seen sighting) (bool, error) {
	t := w.tableOf(seen)
	p, err := w.planUpdate(ctx, t)
	if err != nil {
		return false, err
	}
	w.details.Plan = p
	w.noteUpdate(t, p)
	switch {
	case !p.isEmpty() || seen.manifest == nil || w.discards(seen):
		return false, nil
	case !seen.hasSuccess:
		return w.markIfIntact(ctx, seen)
	default:
		return t.CheckFiles() == nil, nil // Otherwise it publishes once more, which removes the old files.
	}
}

// hasRowsAsRecorded reports whether other engines have kept the rows of the job's Delta table.
func (w *Writer) hasRowsAsRecorded(ctx context.Context, t *Table) (bool, error) {
	for _, h := range t.holdings(t.folderKeys()) {
		isAsRecorded, err := t.isAsRecorded(ctx, h)
		switch {
		case err != nil:
			return false, err
		case !isAsRecorded && w.options.Overwrite:
			return false, nil
		case !isAsRecorded:
			return false, t.fault("", "another program has changed or removed rows of the table; --overwrite writes it again")
		}
	}
	return slices.Equal(t.folderKeys(), folderKeys(w.claim.Job)), nil
}

// markIfIntact restores the _SUCCESS of a table that no job is working on. A late
// attempt that publishes once more removes it, and may die just then.
func (w *Writer) markIfIntact(ctx context.Context, seen sighting) (isIntact bool, err error) {
	if seen.liveClaim() != nil {
		return false, nil
	}
	err = w.restoreSuccess(ctx, seen.manifest)
	if isDamage(err) {
		return false, nil
	}
	return err == nil, err
}

// matches reports whether a table is the job's, however its work was divided.
func (w *Writer) matches(m *manifest) bool {
	same := m.Identity
	same.Split = w.claim.Split
	if w.hasSameKeysAs(m) {
		same.Graph = w.claim.Graph
	}
	return fingerprint(same) == fingerprint(w.claim.Identity)
}

// checkIntact looks for damage to a finished table. A job that would overwrite
// it reads it all, so that running it again always mends it. Shards must agree,
// and look at names and sizes only.
func (w *Writer) checkIntact(ctx context.Context, m *manifest) error {
	t := newTable(w.folder, nil, m, w.present)
	if err := t.CheckFiles(); err != nil {
		return err
	}
	if !w.options.Overwrite || m.Job.Shards > 1 {
		return nil
	}
	return t.Read(ctx, func(string, arrow.Record) error { return nil })
}

// Finished is asked after a failure. Another attempt at the job may have caused
// that, by publishing the table and clearing away what this one was writing.
func (w *Writer) Finished(ctx context.Context) (*pipeline.Summary, error) {
	var seen sighting
	if err := w.lookAtTable(ctx, &seen); err != nil || seen.manifest == nil {
		return nil, err
	}
	m := seen.manifest
	if m.Fingerprint != w.claim.Fingerprint && !m.hasCommit(w.claim.Fingerprint) {
		// The _SUCCESS that this attempt removed may have been that of the next job.
		if w.hasRemovedSuccess && !seen.hasSuccess {
			if err := w.restoreSuccess(ctx, m); err != nil {
				return nil, err
			}
		}
		return w.finishedByAnother(ctx)
	}
	if !seen.hasSuccess {
		if err := w.restoreSuccess(ctx, m); err != nil {
			return nil, err
		}
	}
	if err := w.clear(ctx, nil); err != nil {
		return nil, err
	}
	return m.Summary, nil
}

// finishedByAnother is for a late attempt that has made a claim of its own, just
// after the job was published under another fingerprint.
func (w *Writer) finishedByAnother(ctx context.Context) (*pipeline.Summary, error) {
	seen, err := w.look(ctx)
	if err != nil {
		return nil, err
	}
	isDone, err := w.isDone(ctx, &seen)
	if !isDone {
		return nil, err
	}
	if err := w.clearAfter(ctx, seen); err != nil {
		return nil, err
	}
	return seen.manifest.Summary, nil
}

// restoreSuccess marks a table as finished, if its files are all there and no
// other job has begun to replace it.
func (w *Writer) restoreSuccess(ctx context.Context, m *manifest) error {
	return w.putFenced(ctx, successName, nil, func(ctx context.Context) error {
		held, err := w.heldClaim(ctx)
		if err != nil {
			return err
		}
		if held != nil && held.Fingerprint != m.Fingerprint && !w.hasReceipt(held.ticket()) {
			return w.errTakenOver()
		}
		if err := w.listPresent(ctx); err != nil {
			return err
		}
		return w.checkIntact(ctx, m)
	})
}
