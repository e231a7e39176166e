package table

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/internal/pins"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Options says how to write a table.
type Options struct {
	// Overwrite lets a job replace another one's table, or its unfinished work.
	Overwrite bool
	// Update makes a job write those of its keys whose edges have changed, and keep
	// the table's other keys.
	Update bool
	// RemoveEmptyKeys lets an update remove the keys that Reading.Where selects, and
	// of which it has no rows. Otherwise such a key is an error.
	RemoveEmptyKeys bool
	// Delta makes a new table a Delta table. One that exists is recognised without it.
	Delta bool
	// Reading goes in the manifest, so that the table can be verified. Its Keys
	// are those of the job by default.
	Reading Reading
	Storage files.Storage

	// Job and Inputs tell whether an unfinished job was the same command, before
	// any edge is read.
	Job    pipeline.Job
	Inputs []string
	// JobID, if not empty, is what the attempts and shards of one job share, and no
	// other job has.
	JobID string
	// DiscardUnfinished lets a job discard unfinished work that it cannot resume.
	DiscardUnfinished bool
	// Redo says that the attempt does the job's shards again, after ErrShardsDisagree.
	Redo bool
	// RowGroupSize is that of formats.WriteOptions.
	RowGroupSize int
}

// Writer is a pipeline.KeyedTable and a pipeline.ResumingTable, for one attempt at one shard.
type Writer struct {
	folder
	options Options
	isDelta bool
	// workFolder holds the claim, and all else that only an unfinished job needs.
	workFolder string
	claim      claim
	details    details
	// pins is nil unless PinFiles was called. listedBefore holds the files that an earlier attempt
	// at the same command has read, and listedBy the id of its claim.
	pins         *pins.Set
	listedBefore pins.Listings
	listedBy     string
	warnings     []string
	// present holds the sizes of the files that were there when the job was claimed.
	present map[string]int64
	// files holds those of the shard, and after Finish those of all shards.
	files []writtenFile
	// committing holds the parts that are written and not yet durable.
	committing background
	// graphs holds the sizes of the graphs likewise, by the names of their keys.
	// Several threads add to it.
	mu     sync.Mutex
	graphs map[string]graphSize

	// oldFiles holds a file of the table before for each folder, and under "" any one. New files get their permissions.
	oldFiles map[string]string

	hasRemovedSuccess bool
	// isMarked holds the folders that markBeforeWriting has seen to.
	isMarked map[string]bool
	// begun is nil until BegunSplit has looked.
	begun *int

	content pipeline.Content
	update  *pipeline.UpdateSummary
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
	w := &Writer{folder: f, options: options, workFolder: workFolder, graphs: map[string]graphSize{}, isMarked: map[string]bool{}}
	w.claim = claim{Request: options.request(), JobID: options.JobID, Update: options.Update}
	entry, statErr := f.store.Stat(ctx, f.root)
	if statErr != nil && !store.Missing(statErr) {
		return nil, statErr
	}
	isFolderMarker := !f.store.IsLocal() && entry.Size == 0
	if statErr == nil && entry.Type != fs.ModeDir && !isFolderMarker {
		return nil, w.refuse("is a file, and a table is a folder; end the name in .parquet, .csv, .jsonl or .arrow for one file")
	}
	if err := w.checkNotInside(ctx); err != nil {
		return nil, err
	}
	var err error
	if w.present, err = w.list(ctx, ""); err != nil {
		return nil, err
	}
	w.isDelta = options.Delta || isDeltaListing(w.present)
	if w.isDelta {
		w.workFolder = options.deltaWorkFolder()
	}
	return w, w.checkNotAround(w.present)
}

// Replaces reports whether the job may take the place of cliques that are there.
func (w *Writer) Replaces(ctx context.Context) (bool, error) {
	if !w.mayReplace() {
		return false, nil
	}
	seen, err := w.lookAtRecords(ctx)
	switch {
	case err != nil:
		return false, err
	case seen.snapshot != nil:
		return len(seen.snapshot.Files) > 0, nil
	case seen.manifest != nil:
		return seen.manifest.hasRows(), nil
	default:
		return seen.manifestIsDamaged || seen.hasSuccess, nil
	}
}

func (w *Writer) mayReplace() bool { return w.options.Overwrite || w.options.Update }

func (w *Writer) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(w.warnings, warning) {
		w.warnings = append(w.warnings, warning)
	}
}

// Annotate adds to the summary of an attempt what only the table knows.
func (w *Writer) Annotate(summary *pipeline.Summary) {
	if w.pins != nil && w.pins.Later > 0 {
		w.warn("the job's first attempt pinned its input; the files that came later (%d) wait for the next job", w.pins.Later)
	}
	if !summary.TimedOut {
		summary.Table.Update = w.update
	}
	if summary.Table.Unchanged && w.update != nil {
		summary.Table.Update = &pipeline.UpdateSummary{Kept: int(summary.Keys)}
	}
	summary.Warnings = slices.Concat(summary.Warnings, w.warnings)
}

func (w *Writer) refuse(format string, args ...any) error {
	return fmt.Errorf("%w: %s %s", pipeline.ErrOptions, w.location(), fmt.Sprintf(format, args...))
}

// listPresent notes which files there are, and refuses those of other tables and programs.
func (w *Writer) listPresent(ctx context.Context) (err error) {
	if w.present, err = w.list(ctx, ""); err != nil {
		return err
	}
	return w.checkNotAround(w.present)
}

// isDamage reports whether an error is about what a file holds, and not about
// reaching the file.
func isDamage(err error) bool { return errors.As(err, new(*formats.InputError)) }

// mayMend reports whether an error is about damage that the job may overwrite.
func (w *Writer) mayMend(err error) bool {
	return w.options.Overwrite && isDamage(err) && !errors.Is(err, errNewer)
}
