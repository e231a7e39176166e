package table

// This file publishes a job as one commit to a Delta table. No reader sees the new
// files before, so they are written in place, and the old ones stay.

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"regexp"
	"slices"

	"github.com/cliqueflow/cliqueflow/connectors/internal/delta"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// deltaWorkFolder gives each update a claim of its own, so that those of different
// keys can run at once. Shards may spell their inputs differently, so there the
// inputs do not count.
func (o Options) deltaWorkFolder() string {
	if !o.Update {
		return store.DeltaNotes + "/work"
	}
	if o.Job.Shards > 1 {
		o.Inputs = nil
	}
	return store.DeltaNotes + "/work-" + o.request()
}

// checkMayCommit refuses a Delta table that the job would break, or has no leave to change.
func (w *Writer) checkMayCommit(t *Table) error {
	if t.snapshot != nil {
		if err := t.snapshot.CheckWritable(); err != nil {
			return fmt.Errorf("%w: %s", pipeline.ErrOptions, err.Error())
		}
	}
	if _, err := w.deltaColumns(t); err != nil {
		return err
	}
	switch {
	case w.mayReplace():
		return nil
	case t.stored != nil:
		return w.refuseOtherTable(t)
	case len(t.logged) > 0:
		return w.refuse("is a Delta table that has rows and no manifest of ours; --overwrite replaces all its rows")
	default:
		return nil
	}
}

// commit tries again for as long as other commits come first.
func (w *Writer) commit(ctx context.Context, whole *pipeline.Summary) error {
	sizes, err := w.listInPlace(ctx)
	if err != nil {
		return err
	}
	if err := w.checkNotAround(sizes); err != nil {
		return err
	}
	if err := w.syncFoldersOf(ctx, w.writtenNames()); err != nil {
		return err
	}
	number := rand.Int64N(1 << 53) // A reader of JSON may hold it in a double.
	const rounds = 100
	for range rounds {
		t, err := w.current(ctx)
		if err != nil {
			return err
		}
		if t.stored.hasCommit(w.claim.Fingerprint) {
			if err := w.removeUnusedManifests(ctx, t, number); err != nil {
				return err
			}
			return w.clear(ctx, sizes)
		}
		err = w.tryCommit(ctx, t, whole, sizes, number)
		if err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	return fmt.Errorf("%s: %w", w.location(), errLostRace)
}

// hasCommit reports whether a job was among the last that were committed. m may be nil.
func (m *manifest) hasCommit(fingerprint string) bool {
	return m != nil && slices.Contains(m.Commits, fingerprint)
}

// tryCommit fails with fs.ErrExist if the table has a newer version by now.
func (w *Writer) tryCommit(ctx context.Context, t *Table, whole *pipeline.Summary, sizes map[string]int64, number int64) error {
	if err := w.checkMayCommit(t); err != nil {
		return err
	}
	m, err := w.nextManifest(ctx, t, whole)
	if err != nil {
		return err
	}
	change := delta.Change{PartitionColumns: folderKeys(m.Job), AppID: appID, AppVersion: number}
	if change.Columns, err = w.deltaColumns(t); err != nil {
		return err
	}
	for _, file := range w.files {
		partition := map[string]string{}
		for i, value := range file.Key {
			partition[m.Job.Keys[i]] = value
		}
		change.Add = append(change.Add, delta.File{Path: file.Path, Size: sizes[file.Path], Rows: file.Rows, Partition: partition})
	}
	for _, name := range withoutFiles(namesOf(t.logged), m.Files) {
		change.Remove = append(change.Remove, t.inLog[name])
	}

	m.Files = nil // The log has them.
	m.Commits = []string{m.Fingerprint}
	if t.stored != nil {
		m.Commits = append(m.Commits, t.stored.Commits[:min(len(t.stored.Commits), mostCommits)]...)
		previous, _ := t.snapshot.Transaction(appID)
		m.Retired = []string{deltaManifestName(previous)}
	}
	if err := store.Put(ctx, w.store, w.path(deltaManifestName(number)), store.Mode{Like: w.oldFiles[""]}, encode(m)); err != nil {
		return err
	}
	if err := w.checkStillHeld(ctx); err != nil {
		return err
	}
	return delta.Commit(ctx, w.store, w.root, t.snapshot, change)
}

// mostCommits is how many of the latest a manifest remembers, so that their jobs'
// retries commit nothing twice.
const mostCommits = 1000

// removeUnusedManifests removes the one that the newest replaced, and this attempt's
// own if another attempt committed first.
func (w *Writer) removeUnusedManifests(ctx context.Context, t *Table, number int64) error {
	unused := slices.DeleteFunc(slices.Clone(t.stored.Retired), func(name string) bool { return !deltaManifest.MatchString(name) })
	if newest, _ := t.snapshot.Transaction(appID); newest != number {
		unused = append(unused, deltaManifestName(number))
	}
	return w.remove(ctx, unused)
}

var deltaManifest = regexp.MustCompile(`^` + store.DeltaNotes + `/manifest-\d+\.json$`)
