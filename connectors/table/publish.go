package table

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Publish makes the table visible. Each step can be done again, by a retry or by
// another attempt at the same time.
func (w *Writer) Publish(ctx context.Context, whole *pipeline.Summary, empty func(pipeline.Sink) error) error {
	if w.isDelta {
		return w.commit(ctx, whole)
	}
	if err := w.fence(ctx); err != nil {
		return err
	}
	old, err := w.current(ctx)
	if err != nil {
		return err
	}
	m := old.stored
	// An update is laid over the manifest before it, which another attempt may have replaced.
	if m == nil || m.Fingerprint != w.claim.Fingerprint || !w.options.Update {
		if m, err = w.nextManifest(ctx, old, whole); err != nil {
			return err
		}
	}
	// Even a table with no cliques has a file, so that readers find its schema.
	if len(m.Files) == 0 {
		p := w.newPart(0, 0)
		if err := empty(p.file(nil, false)); err != nil {
			return err
		}
		w.files, m.Files = p.own, []File{p.own[0].File}
	}
	sizes := maps.Clone(old.sizes) // This listing came after the fence.
	if err := w.expectFiles(ctx, sizes, w.isWritten); err != nil {
		return err
	}
	if err := w.checkStillHeld(ctx); err != nil {
		return err
	}
	recorded, strays := sortParts(sizes, old.stored, &w.claim)
	if len(strays) > 0 {
		return w.refuseStray(strays[0])
	}
	m.Retired = withoutFiles(recorded, m.Files)
	return w.switchTo(ctx, m, sizes)
}

// switchTo changes a plain table into the one that a manifest describes.
func (w *Writer) switchTo(ctx context.Context, m *manifest, sizes map[string]int64) (err error) {
	if w.claim.Staged || len(m.Retired) > 0 {
		if sizes, err = w.moveIn(ctx, m.Retired, sizes); err != nil {
			return err
		}
	}
	for i, file := range m.Files {
		m.Files[i].Bytes = cmp.Or(file.Bytes, sizes[file.Path])
	}
	if err := w.putFenced(ctx, manifestName, encode(m), w.checkStillHeld); err != nil {
		return err
	}
	if err := w.retire(ctx, m.Retired, sizes); err != nil {
		return err
	}
	if err := w.unmark(ctx); err != nil {
		return err
	}
	if err := w.putFenced(ctx, successName, nil, w.checkStillHeld); err != nil {
		return err
	}
	return w.clear(ctx, sizes)
}

// listInPlace lists the table, and fails unless each file of the job is in its place.
func (w *Writer) listInPlace(ctx context.Context) (map[string]int64, error) {
	sizes, err := w.list(ctx, "")
	if err != nil {
		return nil, err
	}
	return sizes, w.expectFiles(ctx, sizes, isInPlace)
}

// expectFiles adds to a listing the job's files that it has missed, and fails unless each is there.
func (w *Writer) expectFiles(ctx context.Context, sizes map[string]int64, isThere func(sizes map[string]int64, file File) bool) error {
	for _, file := range w.files {
		// A listing can miss a file that another attempt is moving. Looking first
		// at where it comes from, and then at where it goes, cannot.
		for _, name := range []string{w.writtenAs(file.Path), file.Path} {
			if isThere(sizes, file.File) {
				break
			}
			entry, statErr := w.store.Stat(ctx, w.path(name))
			if statErr == nil {
				sizes[name] = entry.Size
			} else if !store.Missing(statErr) {
				return statErr
			}
		}
		if !isThere(sizes, file.File) {
			return fmt.Errorf("%s has gone missing; run its shard again", w.store.Locate(w.path(file.Path)))
		}
	}
	return nil
}

func isInPlace(sizes map[string]int64, file File) bool { return sizes[file.Path] > 0 }

// moveIn puts the new files beside the old ones, and returns a new listing. The
// table has markers in place of _SUCCESS while it holds both.
func (w *Writer) moveIn(ctx context.Context, retired []string, sizes map[string]int64) (map[string]int64, error) {
	w.hasRemovedSuccess = true
	if err := w.removeDurably(ctx, successName); err != nil {
		return nil, err
	}
	if err := w.mark(ctx, foldersToMark(slices.Concat(retired, w.writtenNames()))...); err != nil {
		return nil, err
	}
	if err := w.moveStagedFiles(ctx, sizes); err != nil {
		return nil, err
	}
	sizes, err := w.listInPlace(ctx)
	if err != nil {
		return nil, err
	}
	// This makes the moves durable, and also those of an earlier attempt that died.
	if err := w.syncFoldersOf(ctx, w.writtenNames()); err != nil {
		return nil, err
	}
	return sizes, w.checkStillHeld(ctx)
}

// retire removes the files that a job has replaced.
func (w *Writer) retire(ctx context.Context, names []string, sizes map[string]int64) error {
	if !w.claim.Staged && len(names) == 0 {
		return nil
	}
	if err := w.remove(ctx, names); err != nil {
		return err
	}
	// A power cut must not bring an old file back under the new _SUCCESS. An
	// earlier attempt may have removed some, so all the table's folders count.
	return w.syncFoldersOf(ctx, slices.Collect(maps.Keys(sizes)))
}

func (w *Writer) moveStagedFiles(ctx context.Context, sizes map[string]int64) error {
	moves := map[string]string{}
	for _, file := range w.files {
		if staged := w.writtenAs(file.Path); staged != file.Path && sizes[staged] > 0 {
			moves[w.path(staged)] = w.path(file.Path)
		}
	}
	return store.MoveAll(ctx, w.store, w.root, moves)
}

func withoutFiles(names []string, files []File) []string {
	isFile := map[string]bool{}
	for _, file := range files {
		isFile[file.Path] = true
	}
	return slices.DeleteFunc(names, func(name string) bool { return isFile[name] })
}
