package table

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Options says how to write a table.
type Options struct {
	// Overwrite lets a job replace another one's table, or its unfinished work.
	Overwrite bool
	// Reading goes in the manifest.
	Reading Reading
	Storage files.Storage
}

// Writer is a pipeline.Table, for one attempt at one shard.
type Writer struct {
	folder
	options Options
	claim   claim
	// present holds the files that were there when the job was claimed.
	present map[string]int64
	// files holds those of the shard, and after Finish those of all shards.
	files []File
}

// claim says which job may write to the table.
type claim struct {
	Fingerprint string `json:"fingerprint"`
	pipeline.Identity
	Reading Reading `json:"reading"`
	// Staged says that the folder had another job's files, so that the new
	// ones wait under _work until they are all written.
	Staged bool `json:"staged"`
}

// NewWriter refuses at once a folder that can never hold a table.
func NewWriter(ctx context.Context, location string, options Options) (*Writer, error) {
	st, root, err := store.Open(ctx, location, options.Storage)
	if err != nil {
		return nil, err
	}
	return newWriter(ctx, folder{st, root}, options)
}

func newWriter(ctx context.Context, f folder, options Options) (*Writer, error) {
	w := &Writer{folder: f, options: options}
	if entry, err := f.store.Stat(ctx, f.root); err == nil && entry.Type != fs.ModeDir {
		return nil, w.refuse("is a file, and a table is a folder; end the name in .parquet, .csv, .jsonl or .arrow for one file")
	} else if err != nil && !store.Missing(err) {
		return nil, err
	}
	return w, w.survey(ctx)
}

func (w *Writer) refuse(format string, args ...any) error {
	return fmt.Errorf("%w: %s %s", pipeline.ErrOptions, w.location(), fmt.Sprintf(format, args...))
}

func (w *Writer) survey(ctx context.Context) (err error) {
	if w.present, err = w.list(ctx, ""); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(w.present)) {
		if strings.HasSuffix(name, ".parquet") && !partName.MatchString(name) {
			return w.refuse("holds %s, which cliqueflow did not write, and which readers would take for cliques; choose another folder", name)
		}
	}
	return nil
}

// Claim implements pipeline.Table, as do Finished, Part, Finish and Publish.
func (w *Writer) Claim(ctx context.Context, identity pipeline.Identity) (*pipeline.Summary, error) {
	w.claim = claim{Fingerprint: fingerprint(identity), Identity: identity, Reading: w.options.Reading}
	var err error
	for range 4 { // each round but the last has lost a race with another attempt
		var finished *pipeline.Summary
		if finished, err = w.tryClaim(ctx); !errors.Is(err, errRaced) {
			return finished, err
		}
	}
	return nil, fmt.Errorf("%s: %w", w.location(), err)
}

var errRaced = errors.New("other jobs keep changing the table")

// damaged reports whether an error is about a file that Overwrite may replace.
func (w *Writer) damaged(err error) bool {
	return w.options.Overwrite && errors.As(err, new(*formats.InputError)) && !errors.Is(err, errNewer)
}

func (w *Writer) tryClaim(ctx context.Context) (*pipeline.Summary, error) {
	// Publishing writes the manifest and _SUCCESS and then takes the claim away.
	// Reading in the opposite order never misses both.
	var held claim
	claimed, err := w.get(ctx, claimName, &held)
	if claimed = claimed || w.damaged(err); err != nil && !claimed {
		return nil, err
	}
	_, err = w.store.Stat(ctx, w.path(successName))
	succeeded := err == nil
	if err != nil && !store.Missing(err) {
		return nil, err
	}
	manifest, err := w.manifest(ctx)
	broken := w.damaged(err)
	if err != nil && !broken {
		return nil, err
	}
	if err := w.survey(ctx); err != nil {
		return nil, err
	}
	if !succeeded && !claimed && manifest != nil && w.matches(manifest) {
		err := w.restoreSuccess(ctx, manifest)
		if succeeded = err == nil; !succeeded && !errors.As(err, new(*formats.InputError)) {
			return nil, err
		}
	}
	if succeeded && manifest != nil && w.matches(manifest) {
		if err := w.checkIntact(ctx, manifest); !w.damaged(err) {
			if err != nil {
				return nil, fmt.Errorf("%w; --overwrite writes the table again", err)
			}
			return manifest.Summary, w.clear(ctx, false)
		}
		if err := w.removeDurably(ctx, successName); err != nil {
			return nil, err
		}
	}
	if claimed && held.Fingerprint == w.claim.Fingerprint {
		w.claim.Staged = held.Staged
		return nil, nil
	}
	if err := w.mayReplace(claimed, held, succeeded, manifest); err != nil {
		return nil, err
	}
	w.claim.Staged = claimed || succeeded || broken || manifest != nil && w.options.Overwrite || w.foreignPart() != ""
	err = store.Put(ctx, w.store, w.path(claimName), store.Mode{Exclusive: !claimed}, encode(w.claim))
	if errors.Is(err, fs.ErrExist) || store.Missing(err) { // or a job that published has cleared it away
		return nil, fmt.Errorf("%w (%w)", errRaced, err)
	}
	if err != nil || claimed || broken {
		return nil, err
	}
	// A whole job may have come and gone between the look and the claim.
	if now, err := w.manifest(ctx); now == nil || manifest != nil && now.Fingerprint == manifest.Fingerprint {
		return nil, err
	}
	return nil, errors.Join(w.removeDurably(ctx, claimName), errRaced)
}

// matches reports whether a table is the job's, however its work was divided.
func (w *Writer) matches(m *Manifest) bool {
	same := m.Identity
	same.Split = w.claim.Split
	return fingerprint(same) == w.claim.Fingerprint
}

func (w *Writer) foreignPart() string {
	for name := range w.present {
		if w.isForeign(name) {
			return name
		}
	}
	return ""
}

func (w *Writer) mayReplace(claimed bool, held claim, succeeded bool, manifest *Manifest) error {
	switch {
	case w.options.Overwrite:
		return nil
	case claimed:
		return w.refuse("holds the unfinished work of another job: %s; --overwrite discards it", differences(held, w.claim))
	case manifest != nil && manifest.Fingerprint != w.claim.Fingerprint:
		return w.refuse("holds the table of another job: %s; --overwrite replaces it", differences(claim{Identity: manifest.Identity, Reading: manifest.Reading}, w.claim))
	case succeeded || w.foreignPart() != "":
		return w.refuse("holds a table that has no manifest; --overwrite replaces it")
	}
	return nil
}

// checkIntact looks for damage to a finished table. A job that would overwrite
// it reads it all, so that running it again always mends it. Shards must agree,
// and look at names and sizes only.
func (w *Writer) checkIntact(ctx context.Context, m *Manifest) error {
	t := &Table{Manifest: m, folder: w.folder, sizes: w.present}
	if err := t.CheckFiles(); err != nil || !w.options.Overwrite || m.Job.Shards > 1 {
		return err
	}
	return t.Read(ctx, func(string, arrow.Record) error { return nil })
}

// Finished implements pipeline.Table.
func (w *Writer) Finished(ctx context.Context) (*pipeline.Summary, error) {
	m, err := w.manifest(ctx)
	if m == nil || m.Fingerprint != w.claim.Fingerprint {
		return nil, err
	}
	if _, err = w.store.Stat(ctx, w.path(successName)); store.Missing(err) {
		err = w.restoreSuccess(ctx, m)
	}
	if err != nil {
		return nil, err
	}
	return m.Summary, w.clear(ctx, false)
}

// restoreSuccess marks the job's table as finished if it is. A late attempt that
// publishes it once more takes _SUCCESS away, and may be killed just then.
func (w *Writer) restoreSuccess(ctx context.Context, m *Manifest) error {
	var held claim
	claimed, err := w.get(ctx, claimName, &held)
	if claimed && held.Fingerprint != w.claim.Fingerprint {
		return w.stillHeld(ctx)
	}
	if err == nil {
		err = w.survey(ctx)
	}
	if err == nil {
		err = w.checkIntact(ctx, m)
	}
	if err != nil {
		return err
	}
	return w.putMarker(ctx, successName, nil)
}

// stillHeld fails if the job has been published, or another has taken over.
func (w *Writer) stillHeld(ctx context.Context) error {
	var held claim
	if _, err := w.get(ctx, claimName, &held); err != nil || held.Fingerprint == w.claim.Fingerprint {
		return err
	}
	return w.refuse("has been taken over by another job")
}

