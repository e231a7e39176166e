package table

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Publish makes the table visible. Each step can be done again, by a retry or by
// another attempt at the same time.
func (w *Writer) Publish(ctx context.Context, whole *pipeline.Summary, empty func(pipeline.Sink) error) error {
	// Even a table with no cliques has a file, so that readers find its schema.
	if len(w.files) == 0 {
		p := w.newPart(0, 0)
		if err := empty(p.file(nil, false)); err != nil {
			return err
		}
		w.files = p.own
	}
	sizes, err := w.listExpecting(ctx, w.isWritten)
	if err != nil {
		return err
	}
	if err := w.checkStillHeld(ctx); err != nil {
		return err
	}
	if w.claim.Staged || w.hasForeignPart(sizes) {
		if sizes, err = w.replaceOldTable(ctx, sizes); err != nil {
			return err
		}
	}
	if err := w.putMarker(ctx, manifestName, encode(w.newManifest(whole, sizes))); err != nil {
		return err
	}
	if err := w.putMarker(ctx, successName, nil); err != nil {
		return err
	}
	return w.clear(ctx, true)
}

func (w *Writer) newManifest(whole *pipeline.Summary, sizes map[string]int64) Manifest {
	slices.SortFunc(w.files, func(a, b File) int { return strings.Compare(a.Path, b.Path) })
	for i, file := range w.files {
		w.files[i].Bytes = sizes[file.Path]
	}
	summary := *whole
	summary.Inputs = nil // The identity has them.
	return Manifest{
		FormatVersion: formatVersion,
		Fingerprint:   w.claim.Fingerprint,
		Complete:      whole.Complete,
		Identity:      w.claim.Identity,
		Reading:       w.claim.Reading,
		Files:         w.files,
		Summary:       &summary,
	}
}

// putMarker writes the manifest or _SUCCESS. An attempt that has published may
// clear away the temporary file meanwhile. This one must then try again, as it
// may have removed that attempt's _SUCCESS.
func (w *Writer) putMarker(ctx context.Context, name string, data []byte) (err error) {
	for range 8 {
		err = store.Put(ctx, w.store, w.path(name), store.Mode{Scratch: w.path(w.work(""))}, data)
		if !store.Missing(err) {
			break
		}
	}
	return err
}

// listExpecting lists the table, and fails unless each file of the job is there.
func (w *Writer) listExpecting(ctx context.Context, isThere func(sizes map[string]int64, file File) bool) (map[string]int64, error) {
	sizes, err := w.list(ctx, "")
	if err != nil {
		return nil, err
	}
	for _, file := range w.files {
		// A listing can miss a file that another attempt is moving. Looking first
		// at where it comes from, and then at where it goes, cannot.
		for _, name := range []string{w.writtenAs(file.Path), file.Path} {
			if isThere(sizes, file) {
				break
			}
			entry, statErr := w.store.Stat(ctx, w.path(name))
			if statErr == nil {
				sizes[name] = entry.Size
			} else if !store.Missing(statErr) {
				return nil, statErr
			}
		}
		if !isThere(sizes, file) {
			return nil, fmt.Errorf("%s has gone missing; run its shard again", w.store.Locate(w.path(file.Path)))
		}
	}
	return sizes, nil
}

func isInPlace(sizes map[string]int64, file File) bool { return sizes[file.Path] > 0 }

// replaceOldTable puts the new files in the place of the old ones, and returns a
// new listing. The table has no _SUCCESS while it holds both.
func (w *Writer) replaceOldTable(ctx context.Context, sizes map[string]int64) (map[string]int64, error) {
	if err := w.removeDurably(ctx, successName); err != nil {
		return nil, err
	}
	if err := w.moveStagedFiles(ctx, sizes); err != nil {
		return nil, err
	}
	sizes, err := w.listExpecting(ctx, isInPlace)
	if err != nil {
		return nil, err
	}
	if err := w.remove(ctx, w.oldParts(sizes)); err != nil {
		return nil, err
	}
	// A power cut must not bring an old file back under the new _SUCCESS. An
	// earlier attempt may have removed some, so all the table's folders count.
	return sizes, w.syncFoldersOf(ctx, slices.Collect(maps.Keys(sizes)))
}

func (w *Writer) moveStagedFiles(ctx context.Context, sizes map[string]int64) error {
	return each(ctx, w.files, func(file File) error {
		staged := w.writtenAs(file.Path)
		if staged == file.Path || sizes[staged] == 0 {
			return nil
		}
		err := w.store.Move(ctx, w.path(staged), w.path(file.Path))
		if store.Missing(err) {
			return nil // Another attempt has moved it.
		}
		return err
	})
}

// oldParts returns the Parquet files that do not belong to the new table.
func (w *Writer) oldParts(sizes map[string]int64) (old []string) {
	isNew := map[string]bool{}
	for _, file := range w.files {
		isNew[file.Path] = true
	}
	for name := range sizes {
		if partName.MatchString(name) && !isNew[name] {
			old = append(old, name)
		}
	}
	return old
}
