package table

// This file commits a job's files so that they are safe from a stale writer: an attempt
// that has stalled while another job replaced the table, and would now add files to it.
// No store can check the claim and commit in one step, so the check comes before and after.

import (
	"cmp"
	"context"
	"errors"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// guarded is an upload that is committed by itself.
type guarded struct {
	store.Upload
	ctx    context.Context // that of the upload
	writer *Writer
	path   string
}

func (g guarded) Commit() error {
	if err := g.writer.checkStillHeld(g.ctx); err != nil {
		return err
	}
	if err := g.Upload.Commit(); err != nil {
		return err
	}
	return g.writer.withdrawIfLost(g.ctx, g.path)
}

// commitGroup commits files together. They wait as staged files while the claim is
// checked, so the next job's fence stops them too.
func (w *Writer) commitGroup(ctx context.Context, group *store.Group) error {
	defer group.Close()
	if err := group.SyncContents(ctx); err != nil {
		return err
	}
	if err := w.checkStillHeld(ctx); err != nil {
		return err
	}
	given, err := group.GiveNames(ctx)
	// If the job has lost the table, that is also why some file was gone.
	return cmp.Or(w.withdrawIfLost(ctx, given...), err)
}

// withdrawIfLost takes files back if the job lost the table while they were committed.
// It takes their paths in the store.
func (w *Writer) withdrawIfLost(ctx context.Context, paths ...string) error {
	errLost := w.checkStillHeld(ctx)
	if !errors.Is(errLost, pipeline.ErrOptions) && !errors.Is(errLost, errResplit) {
		return errLost // The job still has the table, or the store did not say.
	}
	if w.isDelta {
		return errLost // The files are in no version, or else must stay in those that have them.
	}
	m, err := w.manifest(ctx)
	if err != nil {
		return err
	}
	if m != nil && m.Fingerprint == w.claim.Fingerprint {
		return errLost // Another attempt has published this job, and the files are part of it.
	}
	isListed := map[string]bool{}
	if m != nil { // An update may have kept what another attempt published.
		for _, file := range m.Files {
			isListed[w.path(file.Path)] = true
		}
	}
	var unlisted []string
	for _, path := range paths {
		if !isListed[path] {
			unlisted = append(unlisted, w.nameOf(path))
		}
	}
	return cmp.Or(w.removeDurably(ctx, unlisted...), errLost)
}
