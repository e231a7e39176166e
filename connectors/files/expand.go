package files

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// expand returns the files of a location, in the order of their names.
func (s Source) expand(ctx context.Context, location string) ([]input, error) {
	if location == "-" {
		return []input{{}}, nil
	}
	st, name, err := store.Open(ctx, location, s.Storage)
	if err != nil {
		return nil, err
	}
	entry, err := st.Stat(ctx, name)
	if err == nil && entry.Type != fs.ModeDir {
		if entry.Type == 0 && sameFile(location, s.Skip) {
			return nil, fmt.Errorf("%w: %s is both an input and the output", pipeline.ErrOptions, location)
		}
		return slices.DeleteFunc([]input{{store: st, Entry: entry}}, func(input) bool { return !s.passes(name) }), nil
	}
	if err != nil && !store.Missing(err) {
		return nil, unreadable(location, err)
	}
	w := &walk{Source: s, store: st, base: name, skip: canonical(s.Skip)}
	exists := err == nil
	if !exists && strings.ContainsAny(name, "*?[{") {
		if w.base, w.pattern = doublestar.SplitPattern(name); !doublestar.ValidatePattern(w.pattern) {
			return nil, &formats.InputError{Place: location, Err: errors.New("no such file or folder, and no valid glob")}
		}
	}
	if err := st.List(ctx, w.base, w.enter, w.visit); err != nil {
		return nil, unreadable(location, err)
	}
	switch {
	case w.lake != nil:
		return nil, w.lake
	case !exists && !w.matched && w.pattern != "":
		return nil, &formats.InputError{Place: location, Err: errors.New("no file matches")}
	case !exists && !w.matched:
		return nil, unreadable(location, fs.ErrNotExist)
	}
	return w.found, w.checkAbove(ctx)
}

// canonical makes two spellings of one location equal.
func canonical(location string) string {
	if absolute, err := filepath.Abs(location); err == nil && location != "" && !strings.Contains(location, "://") {
		return absolute
	}
	return strings.TrimSuffix(location, "/")
}

func sameFile(one, other string) bool {
	a, _ := os.Stat(one) // SameFile is false without both
	b, _ := os.Stat(other)
	return os.SameFile(a, b) || canonical(one) == canonical(other)
}

// passes reports whether no Hive folder of a file fails a filter.
func (s Source) passes(name string) bool {
	if len(s.Options.Where) == 0 {
		return true
	}
	for key, value := range store.HiveValues(name) {
		if wanted, filtered := s.Options.Where[key]; filtered && !slices.Contains(wanted, value) {
			return false
		}
	}
	return true
}

// walk gathers the files under a folder, or those that a pattern matches there.
type walk struct {
	Source
	store         store.Store
	base, pattern string
	skip          string

	found   []input
	matched bool
	lake    error
}

func (w *walk) skipped(name string) bool {
	return w.skip != "" && path.Base(name) == path.Base(w.skip) && canonical(w.store.Locate(path.Join(w.base, name))) == w.skip
}

var lakeFolders = map[string]string{"_delta_log": "Delta", ".hoodie": "Hudi"}

func (w *walk) refuse(folder, kind string) error {
	return &formats.InputError{Place: w.store.Locate(folder), Err: fmt.Errorf(
		"this is a table in the %s format, whose files also hold deleted and replaced rows; "+
			"export a snapshot as plain Parquet first, for example with DuckDB's COPY or with Spark", kind)}
}

func (w *walk) enter(folder string) bool {
	name := path.Base(folder)
	if kind := lakeFolders[name]; kind != "" && w.lake == nil {
		w.lake = w.refuse(path.Join(w.base, path.Dir(folder)), kind)
	}
	if formats.IsSidecar(name) && !strings.Contains(name, "=") && !strings.Contains("/"+w.pattern, "/"+name+"/") || w.skipped(folder) {
		return false
	}
	if steps := strings.Split(w.pattern, "/"); w.pattern != "" && !strings.Contains(w.pattern, "**") && !strings.Contains(w.pattern, "{") {
		if depth := strings.Count(folder, "/"); depth < len(steps) && !doublestar.MatchUnvalidated(steps[depth], name) {
			return false
		}
	}
	passes := w.passes(folder + "/")
	w.matched = w.matched || !passes
	return passes
}

func (w *walk) visit(file store.Entry) error {
	matches := w.pattern == "" || doublestar.MatchUnvalidated(w.pattern, file.Name)
	for at, c := range file.Name { // a store may list what enter has refused
		if c == '/' {
			if !w.enter(file.Name[:at]) {
				return nil
			}
			matches = matches || doublestar.MatchUnvalidated(w.pattern, file.Name[:at])
		}
	}
	if isIcebergMetadata(file.Name) && w.lake == nil {
		w.lake = w.refuse(path.Join(w.base, path.Dir(path.Dir(file.Name))), "Iceberg")
	}
	w.matched = w.matched || matches
	if matches && !formats.IsSidecar(path.Base(file.Name)) && !w.skipped(file.Name) {
		if file.Name = path.Join(w.base, file.Name); w.passes(file.Name) {
			if file.Type == fs.ModeSymlink {
				return &formats.InputError{Place: w.store.Locate(file.Name), Err: errors.New("the link leads nowhere")}
			}
			w.found = append(w.found, input{store: w.store, Entry: file})
		}
	}
	return nil
}

func isIcebergMetadata(name string) bool {
	return path.Base(path.Dir(name)) == "metadata" && strings.Contains(path.Base(name), ".metadata.json")
}

// checkAbove refuses a folder that lies within a lake's table, as its partitions
// and Iceberg's data folder do.
func (w *walk) checkAbove(ctx context.Context) error {
	errFound := errors.New("found")
	for folder := w.base; ; folder = path.Dir(folder) {
		for marker, kind := range map[string]string{"_delta_log": "Delta", ".hoodie": "Hudi", "metadata": "Iceberg"} {
			// Any other error means that the place is not ours to look at.
			err := w.store.List(ctx, path.Join(folder, marker), func(string) bool { return false }, func(file store.Entry) error {
				if kind != "Iceberg" || isIcebergMetadata(path.Join(marker, file.Name)) {
					return errFound
				}
				return nil
			})
			if errors.Is(err, errFound) {
				return w.refuse(folder, kind)
			}
		}
		if name := path.Base(folder); name != "data" && !strings.Contains(name, "=") {
			return ctx.Err()
		}
	}
}
