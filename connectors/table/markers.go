package table

// This file makes other programs fail on a plain table that is not whole. They do not look
// at _SUCCESS, but they open every .parquet file. So while files are missing, or old ones lie
// beside new ones, the table holds a marker: a file of that name that is no Parquet. As readers
// may open a single key's folder, that has a marker too while it could mislead them.
//
// A marker is staged and moved in like any file, and only while the job has not written its
// manifest. The publisher then removes the staged markers before those in place. So no attempt,
// however late, adds a marker to a finished table.

import (
	"cmp"
	"context"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
)

const (
	// Readers take the schema from the file whose name comes first.
	markerPrefix = "0-UNFINISHED-TABLE-RERUN-CLIQUEFLOW-"
	markerText   = "This table is not whole: a cliqueflow job is writing it, or was stopped.\n" +
		"This file makes readers fail, where they would get a wrong answer. Run that job again, and it removes the file.\n"
	stagedMarkers = "markers"
)

var markerName = regexp.MustCompile(`(?:^|/)` + markerPrefix + `[0-9a-f]{16}\.parquet$`)

func isMarker(name string) bool {
	return strings.Contains(name, markerPrefix) && markerName.MatchString(name)
}

// mark puts a marker in each of some folders, durably. Its name has the job's fingerprint,
// so that a stale attempt never removes the marker of the next job.
func (w *Writer) mark(ctx context.Context, folders ...string) error {
	// Spark, if it is given a schema, opens only the files in the folders of keys. The null key fits any type.
	if keys := folderKeys(w.claim.Job); keys != nil && folders[0] == "." {
		folders = append(folders, w.foldersFor(make([]string, len(keys))))
	}
	var markers []string
	for _, folder := range slices.Compact(slices.Sorted(slices.Values(folders))) {
		markers = append(markers, w.path(path.Join(folder, markerPrefix+w.claim.Fingerprint+".parquet")))
	}
	moveIn, discard, err := w.stageMarkers(ctx, markers)
	defer discard()
	if err != nil {
		return err
	}
	m, err := w.manifest(ctx)
	if err = unlessDamage(err); err != nil || m != nil && m.Fingerprint == w.claim.Fingerprint {
		return err
	}
	if err := w.checkStillHeld(ctx); err != nil {
		return err
	}
	if err := moveIn(); err != nil && !store.Missing(err) {
		return err
	}
	// A staged marker is gone if the job has been published, or if another has taken the table.
	return w.checkStillHeld(ctx)
}

// stageMarkers writes markers that wait under names of their own. On a disk they share their syncs.
func (w *Writer) stageMarkers(ctx context.Context, markers []string) (moveIn func() error, discard func(), err error) {
	scratch := w.path(w.work(stagedMarkers))
	put := func(names []string, mode store.Mode) error {
		return store.Each(ctx, names, func(name string) error { return store.Put(ctx, w.store, name, mode, []byte(markerText)) })
	}
	if disk, isDisk := store.AsDisk(w.store); isDisk {
		group := store.NewGroup(disk, w.root)
		if err = put(markers, store.Mode{Scratch: scratch, Group: group}); err == nil {
			err = group.SyncContents(ctx)
		}
		discard = func() {
			group.Close()
			_ = w.store.Delete(ctx, path.Join(scratch, "none"), w.root) // This removes the folder if it is empty.
		}
		return func() error { _, err := group.GiveNames(ctx); return err }, discard, err
	}
	moves := map[string]string{}
	for _, marker := range markers {
		moves[path.Join(scratch, randomName()+stagedSuffix)] = marker
	}
	return func() error { return store.MoveAll(ctx, w.store, w.root, moves) }, func() {}, put(slices.Collect(maps.Keys(moves)), store.Mode{})
}

// markBeforeWriting marks the folder of a key, or with no key the table's own. It is for a
// job that writes its files in their places, and is called from one thread.
func (w *Writer) markBeforeWriting(ctx context.Context, key []string) error {
	folder := cmp.Or(w.foldersFor(key), ".")
	if w.isDelta || w.claim.Staged || w.isMarked[folder] {
		return nil
	}
	w.isMarked[folder] = true
	return w.mark(ctx, folder)
}

// Divides is told of a key whose rows may go to several files, before any of them is written.
func (w *Writer) Divides(ctx context.Context, key []string) error {
	return w.markBeforeWriting(ctx, key)
}

// foldersToMark returns the table's own folder, and each in which more than one file is to come or go.
func foldersToMark(changed []string) []string {
	folders, count := []string{"."}, map[string]int{}
	for _, name := range changed {
		folder := path.Dir(name)
		if count[folder]++; count[folder] == 2 && folder != "." {
			folders = append(folders, folder)
		}
	}
	return folders
}

// unmark removes the markers of this job and of those before it, once the manifest is written.
func (w *Writer) unmark(ctx context.Context) error {
	staged, err := w.list(ctx, w.work(stagedMarkers))
	if err != nil {
		return err
	}
	if err := w.remove(ctx, slices.Collect(maps.Keys(staged))); err != nil {
		return err
	}
	all, err := w.list(ctx, "")
	if err != nil {
		return err
	}
	// As the listing came first, it has no marker of a job that took over from this one.
	if err := w.checkStillHeld(ctx); err != nil {
		return err
	}
	return w.removeDurably(ctx, slices.DeleteFunc(slices.Collect(maps.Keys(all)), func(name string) bool { return !isMarker(name) })...)
}
