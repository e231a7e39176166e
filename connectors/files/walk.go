package files

import (
	"errors"
	"io/fs"
	"path"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
)

// walk gathers the files of one location: one file, those under a folder, or
// those that a pattern matches there.
type walk struct {
	*finder
	store         store.Store
	base, pattern string
	// isFile says that base is a file.
	isFile bool
	skip   string

	found []input
	// matched says that the location exists, even if it has nothing to read.
	matched bool
	// filtered says that a file or a folder failed a filter.
	filtered bool
	// keyFolders holds the names of the keys' folders that it has met.
	keyFolders map[string]bool
	// hasUnmatched holds the folders with something that the pattern leaves out.
	hasUnmatched map[string]bool

	// These go by the name of a folder within base.
	lakes   map[string]lakeKind
	staging map[string]string
}

func newWalk(f *finder, st store.Store, base string) *walk {
	return &walk{
		finder: f, store: st, base: base, skip: store.Canonical(f.Skip),
		keyFolders: map[string]bool{}, hasUnmatched: map[string]bool{},
		lakes: map[string]lakeKind{}, staging: map[string]string{},
	}
}

// join does not clean the names, which an object store takes verbatim.
func join(folder, name string) string {
	switch {
	case name == ".":
		return folder
	case folder == ".":
		return name
	case folder == "/":
		return folder + name
	default:
		return folder + "/" + name
	}
}

// isWithin reports whether a name lies in a folder.
func isWithin(folder, name string) bool {
	return folder == "." || strings.HasPrefix(name, strings.TrimSuffix(folder, "/")+"/")
}

func (w *walk) skipped(name string) bool {
	return w.skip != "" && path.Base(name) == path.Base(w.skip) && store.Canonical(w.store.Locate(join(w.base, name))) == w.skip
}

func (w *walk) take(in input) {
	if w.passes(in.folders) {
		w.found = append(w.found, in)
	} else {
		w.leaveOut(in.folders)
	}
}

func (w *walk) enter(folder string) bool {
	_, name := path.Split(folder) // It is empty between the slashes of a//b.
	if kind, isLog := lakeFolders[name]; isLog {
		w.lakes[path.Dir(folder)] = kind
	}
	isAskedFor := strings.Contains("/"+w.pattern, "/"+name+"/")
	if isStaging(name) && !isAskedFor {
		w.staging[path.Dir(folder)] = name
	}
	if formats.IsSidecar(name) && !strings.Contains(name, "=") && !isAskedFor || w.skipped(folder) {
		return false
	}
	goesBySteps := w.pattern != "" && !strings.Contains(w.pattern, "**") && !strings.Contains(w.pattern, "{")
	if steps := strings.Split(w.pattern, "/"); goesBySteps {
		if depth := strings.Count(folder, "/"); depth < len(steps) && !doublestar.MatchUnvalidated(steps[depth], name) {
			w.passOver(folder)
			return false
		}
	}
	if len(w.Options.Where) > 0 && !w.passes(store.HiveValues(folder+"/")) {
		w.matched = true
		w.leaveOut(store.HiveValues(join(w.base, folder) + "/"))
		return false
	}
	if w.namesKey(name) && (goesBySteps || strings.HasPrefix(w.pattern, "**/") || w.matches(folder)) {
		w.keyFolders[join(w.base, folder)] = true
	}
	return true
}

func (w *walk) visit(file store.Entry) error {
	for at, c := range file.Name { // A store may list what enter has refused.
		if c == '/' && !w.enter(file.Name[:at]) {
			return nil
		}
	}
	if isIcebergMetadata(file.Name) {
		w.lakes[path.Dir(path.Dir(file.Name))] = iceberg
	}
	if !w.matches(file.Name) {
		w.passOver(file.Name)
		return nil
	}
	w.matched = true
	if store.IsOfGraph(file.Name) {
		return errPartOfGraph(w.store, join(w.base, file.Name))
	}
	if formats.IsSidecar(path.Base(file.Name)) || isFolderMarker(w.store, file) {
		return nil
	}
	if w.skipped(file.Name) {
		return errBothWays(w.Skip)
	}
	file.Name = join(w.base, file.Name)
	folders := store.HiveValues(file.Name)
	if file.Type == fs.ModeSymlink && w.passes(folders) {
		return &formats.InputError{Place: w.store.Locate(file.Name), Err: errors.New("the link leads nowhere")}
	}
	w.take(input{store: w.store, Entry: file, folders: folders})
	return nil
}

func errPartOfGraph(st store.Store, name string) error {
	return &formats.InputError{Place: st.Locate(path.Dir(name)), Err: errors.New(
		"this is a prepared graph, which a job takes only by the name of its folder, and as its one input")}
}

// matches reports whether the pattern matches a name within base, or one of its folders.
func (w *walk) matches(name string) bool {
	if w.pattern == "" {
		return true
	}
	for at, c := range name {
		if c == '/' && doublestar.MatchUnvalidated(w.pattern, name[:at]) {
			return true
		}
	}
	return doublestar.MatchUnvalidated(w.pattern, name)
}
