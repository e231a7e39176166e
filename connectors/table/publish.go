package table

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Finish implements pipeline.Table.
func (w *Writer) Finish(ctx context.Context, shard *pipeline.Summary) ([]*pipeline.Summary, error) {
	if err := w.stillHeld(ctx); err != nil || w.claim.Job.Shards <= 1 {
		return []*pipeline.Summary{shard}, err
	}
	name := func(shard int) string { return fmt.Sprintf("shards/%05d.json", shard) }
	// This record must survive a power cut, as nobody runs a shard again that has succeeded.
	if err := w.putRecord(ctx, name(w.claim.Job.Shard), store.Mode{}, record{w.files, shard}); err != nil {
		return nil, err
	}
	// Of two shards that finish together, at least one sees the other's record.
	done, err := w.list(ctx, w.work("shards"))
	if err != nil {
		return nil, err
	}
	records, shards := make([]*record, w.claim.Job.Shards), make([]int, w.claim.Job.Shards)
	for i := range shards {
		if shards[i] = i; done[w.work(name(i))] == 0 {
			return nil, w.stillHeld(ctx)
		}
	}
	err = each(ctx, shards, func(i int) (err error) {
		records[i], err = w.getRecord(ctx, name(i))
		return err
	})
	if err != nil || slices.Contains(records, nil) {
		return nil, cmp.Or(err, w.stillHeld(ctx))
	}
	var all []*pipeline.Summary
	w.files = nil
	for _, r := range records {
		all, w.files = append(all, r.Summary), append(w.files, r.Files...)
	}
	return all, nil
}

// Publish implements pipeline.Table. Each step can be done again, by a retry or
// by another attempt at the same time.
func (w *Writer) Publish(ctx context.Context, whole *pipeline.Summary, empty func(pipeline.Sink) error) error {
	if len(w.files) == 0 {
		p := w.newPart(0, 0)
		if err := empty(p.file(nil, false)); err != nil {
			return err
		}
		w.files = p.own
	}
	sizes, err := w.listAll(ctx, w.has)
	if err == nil {
		err = w.stillHeld(ctx)
	}
	if err == nil && (w.claim.Staged || slices.ContainsFunc(slices.Collect(maps.Keys(sizes)), w.isForeign)) {
		sizes, err = w.replace(ctx, sizes)
	}
	if err != nil {
		return err
	}
	slices.SortFunc(w.files, func(a, b File) int { return strings.Compare(a.Path, b.Path) })
	for i, file := range w.files {
		w.files[i].Bytes = sizes[file.Path]
	}
	summary := *whole
	summary.Inputs = nil // the manifest has them once
	manifest := Manifest{formatVersion, w.claim.Fingerprint, whole.Complete, w.claim.Identity, w.options.Reading, w.files, &summary}
	if err := w.putMarker(ctx, manifestName, encode(manifest)); err != nil {
		return err
	}
	if err := w.putMarker(ctx, successName, nil); err != nil {
		return err
	}
	return w.clear(ctx, true)
}

// putMarker tries again if an attempt that has published clears away its
// unfinished file. It must not give up, as it may have removed that one's _SUCCESS.
func (w *Writer) putMarker(ctx context.Context, name string, data []byte) (err error) {
	for range 8 {
		if err = store.Put(ctx, w.store, w.path(name), store.Mode{Scratch: w.path(w.work(""))}, data); !store.Missing(err) {
			break
		}
	}
	return err
}

func (w *Writer) isForeign(name string) bool {
	match := partName.FindStringSubmatch(name)
	return match != nil && match[1] != w.claim.Fingerprint
}

// listAll lists the table, and fails unless it has all the files.
func (w *Writer) listAll(ctx context.Context, has func(map[string]int64, File) bool) (map[string]int64, error) {
	sizes, err := w.list(ctx, "")
	if err != nil {
		return nil, err
	}
	for _, f := range w.files {
		// A listing can miss a file that another attempt is moving. Looking in
		// the order of the move cannot.
		for _, name := range []string{w.written(f.Path), f.Path} {
			if !has(sizes, f) {
				if entry, err := w.store.Stat(ctx, w.path(name)); err == nil {
					sizes[name] = entry.Size
				} else if !store.Missing(err) {
					return nil, err
				}
			}
		}
		if !has(sizes, f) {
			return nil, fmt.Errorf("%s has gone missing; run its shard again", w.store.Locate(w.path(f.Path)))
		}
	}
	return sizes, nil
}

// replace puts the new files in the place of the old table's.
func (w *Writer) replace(ctx context.Context, sizes map[string]int64) (map[string]int64, error) {
	if err := w.removeDurably(ctx, successName); err != nil {
		return nil, err
	}
	err := each(ctx, w.files, func(f File) error {
		if from := w.written(f.Path); from != f.Path && sizes[from] > 0 {
			if err := w.store.Move(ctx, w.path(from), w.path(f.Path)); !store.Missing(err) {
				return err
			}
		}
		return nil
	})
	if err == nil {
		sizes, err = w.listAll(ctx, func(sizes map[string]int64, f File) bool { return sizes[f.Path] > 0 })
	}
	if err != nil {
		return nil, err
	}
	wanted := map[string]bool{}
	for _, f := range w.files {
		wanted[f.Path] = true
	}
	old := slices.DeleteFunc(slices.Collect(maps.Keys(sizes)), func(name string) bool { return wanted[name] || !partName.MatchString(name) })
	if err := w.remove(ctx, old); err != nil {
		return nil, err
	}
	// A power cut must not bring an old file back under the new _SUCCESS. An
	// earlier attempt may have removed some, so all the table's folders count.
	return sizes, w.syncFoldersOf(ctx, slices.Collect(maps.Keys(sizes)))
}
