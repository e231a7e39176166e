package files

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/cliqueflow/cliqueflow/connectors/internal/pins"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// finder finds the files of a Source. A shell may have turned one glob into
// thousands of locations, so it remembers what it has learnt of each folder.
type finder struct {
	Source
	report *formats.Report
	// These go by the location of a folder.
	kindOf    map[string]lakeKind
	committed map[string][]input
	isChecked map[string]bool
	// readInPart holds the locations of the keys' folders of which some location names only a part.
	readInPart map[string]bool

	// pinSet is nil if the job pins nothing.
	pinSet *pins.Set
	pinned map[pins.Table]map[string]input
}

func newFinder(s Source, report *formats.Report) *finder {
	return &finder{
		Source: s, report: report,
		kindOf: map[string]lakeKind{}, committed: map[string][]input{}, isChecked: map[string]bool{}, readInPart: map[string]bool{},
		pinSet: pins.SetOf(s.Pins), pinned: map[pins.Table]map[string]input{},
	}
}

// findAll returns the files of all locations.
func (f *finder) findAll(ctx context.Context) (inputs []input, err error) {
	for number, location := range f.Locations {
		if location == "-" {
			if f.pinSet != nil {
				f.pinSet.HasStream = true
			}
			inputs = append(inputs, input{location: number})
			continue
		}
		found, err := f.findPinned(ctx, location)
		if err != nil {
			return nil, err
		}
		for _, in := range found {
			if f.Allow != nil && !in.isFolder() {
				if err := f.Allow(in.store.Locate(in.Name)); err != nil {
					return nil, err
				}
			}
			in.location = number
			inputs = append(inputs, in)
		}
	}
	if err := f.checkNullKeys(inputs); err != nil {
		return nil, err
	}
	return inputs, f.checkWholeKeys(ctx, inputs)
}

// find returns the files that a location has now, in the order of their names. After them
// come the folders of keys that have none.
func (f *finder) find(ctx context.Context, location string) ([]input, error) {
	w, err := f.walkLocation(ctx, location)
	if err != nil {
		return nil, err
	}
	if err := w.takeCommittedFiles(ctx); err != nil {
		return nil, err
	}
	if err := w.checkFinished(ctx); err != nil {
		return nil, err
	}
	if err := cmp.Or(w.checkLinkedFiles(ctx), w.checkNames()); err != nil {
		return nil, err
	}
	switch {
	case !w.matched && w.pattern != "":
		return nil, &formats.InputError{Place: location, Err: errors.New("no file matches")}
	case !w.matched:
		return nil, unreadable(location, fs.ErrNotExist)
	case len(w.found) == 0 && !w.filtered:
		if err := f.GuardEmpty(f.report, "there is no file to read in "+location); err != nil {
			return nil, err
		}
	}
	w.noteKeysReadInPart()
	return append(w.found, w.foldersWithoutFiles()...), nil
}

// walkLocation gathers the files that lie at a location.
func (f *finder) walkLocation(ctx context.Context, location string) (*walk, error) {
	st, name, err := store.Open(ctx, location, f.Storage)
	if err != nil {
		return nil, err
	}
	// In an object store, a//b is a name of its own. Often it is a slip, though.
	if typed := strings.TrimSuffix(store.RawName(location), "/"); !st.IsLocal() && typed != "" && typed != name {
		if w, err := f.walkName(ctx, location, st, typed); err != nil || w.matched {
			return w, err
		}
	}
	return f.walkName(ctx, location, st, name)
}

func (f *finder) walkName(ctx context.Context, location string, st store.Store, name string) (*walk, error) {
	w := newWalk(f, st, name)
	entry, statErr := st.Stat(ctx, name)
	if statErr != nil && !store.Missing(statErr) {
		return nil, unreadable(location, statErr)
	}
	w.matched = statErr == nil
	// An object may have the name of a folder. A slash at the end asks for the folder.
	meansFolder := !st.IsLocal() && strings.HasSuffix(location, "/")
	if statErr == nil && entry.Type != fs.ModeDir && !meansFolder {
		hasFolder, err := w.hasFolderBeside(ctx, entry)
		if err != nil {
			return nil, unreadable(location, err)
		}
		if !hasFolder && !isFolderMarker(st, entry) {
			return w, w.takeFile(location, entry)
		}
	}
	if statErr != nil && strings.ContainsAny(name, "*?[{") {
		w.base, w.pattern = doublestar.SplitPattern(name)
		if !doublestar.ValidatePattern(w.pattern) {
			return nil, &formats.InputError{Place: location, Err: errors.New("no such file or folder, and no valid glob")}
		}
	}
	if err := st.List(ctx, w.base, w.enter, w.visit); err != nil {
		return nil, unreadable(location, err)
	}
	return w, nil
}

// hasFolderBeside reports whether an empty object has the name of a folder.
func (w *walk) hasFolderBeside(ctx context.Context, object store.Entry) (bool, error) {
	if w.store.IsLocal() || object.Size > 0 {
		return false, nil
	}
	return store.HasFolder(ctx, w.store, w.base)
}

// isFolderMarker reports whether an object is one of those that some tools put
// in a folder's place.
func isFolderMarker(st store.Store, object store.Entry) bool {
	return !st.IsLocal() && object.Size == 0 && path.Ext(object.Name) == ""
}

// takeFile takes the one file that a location names.
func (w *walk) takeFile(location string, file store.Entry) error {
	if file.Type == 0 && sameFile(location, w.Skip) {
		return errBothWays(location)
	}
	if store.IsOfGraph(file.Name) {
		return errPartOfGraph(w.store, file.Name)
	}
	w.isFile = true
	w.take(input{store: w.store, Entry: file, folders: store.HiveValues(file.Name)})
	return nil
}

func errBothWays(location string) error {
	return fmt.Errorf("%w: %s is both an input and the output; write the output elsewhere", pipeline.ErrOptions, location)
}

func sameFile(one, other string) bool {
	a, _ := os.Stat(one) // SameFile is false without both
	b, _ := os.Stat(other)
	return os.SameFile(a, b) || store.Canonical(one) == store.Canonical(other)
}

// passes reports whether none of the values of some Hive folders fails a filter.
func (s Source) passes(folders map[string]string) bool {
	for key, wanted := range s.Options.Where {
		if value, found := folders[key]; found && !slices.Contains(wanted, value) {
			return false
		}
	}
	return true
}
