package files

// This file deals with the Hive folders that give the files their keys.

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
)

// isFolder tells a key's folder that has no file to read from a file. Such a folder is
// among the inputs because it shows that the input has the key.
func (in *input) isFolder() bool { return in.store != nil && strings.HasSuffix(in.Name, "/") }

// namesKey reports whether one step of a path gives a key its value.
func (s Source) namesKey(step string) bool {
	return len(s.keysAmong(store.HiveValues(step+"/"))) > 0
}

// keysAmong returns the keys that some folders give.
func (s Source) keysAmong(folders map[string]string) []string {
	return slices.DeleteFunc(slices.Clone(s.Options.Keys), func(key string) bool {
		_, isGiven := folders[key]
		return !isGiven
	})
}

func valuesOf(names []string, folders map[string]string) (values []string) {
	for _, name := range names {
		values = append(values, folders[name])
	}
	return values
}

// foldersNamed spells the values of some folders as a path.
func foldersNamed(names []string, folders map[string]string) string {
	return store.HiveFolders(names, valuesOf(names, folders))
}

// leaveOut notes a file or a folder that fails a filter. Unless the filter is on a key,
// the input still has that key.
func (w *walk) leaveOut(folders map[string]string) {
	w.filtered = true
	keys := w.keysAmong(folders)
	if len(keys) > 0 && w.passes(store.HiveValues(foldersNamed(keys, folders)+"/")) {
		w.keyFolders[foldersNamed(slices.Sorted(maps.Keys(folders)), folders)] = true
	}
}

// passOver notes a file or a folder that the pattern leaves out. The folders around it are then not empty by mistake.
func (w *walk) passOver(name string) {
	for at, c := range name {
		if c == '/' && !formats.IsSidecar(path.Base(name)) {
			w.hasUnmatched[join(w.base, name[:at])] = true
		}
	}
}

// foldersWithoutFiles returns those of the keys' folders for whose keys the walk has found no file.
func (w *walk) foldersWithoutFiles() (inputs []input) {
	if !w.isFile && w.pattern == "" && w.namesKey(path.Base(w.base)) && w.passes(store.HiveValues(w.base+"/")) {
		w.keyFolders[w.base] = true
	}
	maps.DeleteFunc(w.keyFolders, func(folder string, _ bool) bool { return w.hasUnmatched[folder] })
	for _, folder := range slices.Sorted(maps.Keys(w.keyFolders)) {
		inputs = append(inputs, input{store: w.store, Entry: store.Entry{Name: folder + "/"}, folders: store.HiveValues(folder + "/")})
	}
	return w.withOtherKeys(inputs, w.found)
}

// withOtherKeys returns those of some inputs whose folders give a key that none of the others has.
func (s Source) withOtherKeys(inputs, others []input) []input {
	// The folders of an input may give only some keys. This goes by their names, and then by their values.
	isOthers := map[string]map[string]bool{}
	return slices.DeleteFunc(inputs, func(in input) bool {
		keys := s.keysAmong(in.folders)
		if len(keys) == 0 {
			return true
		}
		names := foldersNamed(keys, nil)
		if isOthers[names] == nil {
			isOthers[names] = map[string]bool{}
			for _, other := range others {
				isOthers[names][foldersNamed(keys, other.folders)] = true
			}
		}
		return isOthers[names][foldersNamed(keys, in.folders)]
	})
}

// declareKeys tells of the keys that the folders of some inputs give in full.
func (s Source) declareKeys(inputs []input, emit func(arrow.Record) error) error {
	var keys [][]string
	for _, in := range inputs {
		if names := s.keysAmong(in.folders); s.Options.DeclaresKeys && len(names) == len(s.Options.Keys) {
			keys = append(keys, valuesOf(names, in.folders))
		}
	}
	if len(keys) == 0 {
		return nil
	}
	return emit(formats.KeyBatch(s.Options.Keys, keys))
}

// noteKeysReadInPart notes the folder of each file's key, unless the location takes all of it.
func (w *walk) noteKeysReadInPart() {
	if !w.Options.DeclaresKeys {
		return
	}
	for _, in := range w.found {
		name := in.Name
		if in.delta != nil {
			name = join(in.delta.root, in.namesInLake[len(in.namesInLake)-1])
		}
		folder := path.Dir(name)
		for path.Dir(folder) != folder && !w.namesKey(path.Base(folder)) {
			folder = path.Dir(folder)
		}
		takesAll := !w.isFile && w.pattern == "" && isWithin(w.base, folder+"/")
		if w.namesKey(path.Base(folder)) && !takesAll {
			w.readInPart[w.store.Locate(folder)] = true
		}
	}
}

// checkWholeKeys fails if the folder of a key has a file that the inputs leave out.
// A job whose files are pinned has passed that check before.
func (f *finder) checkWholeKeys(ctx context.Context, inputs []input) error {
	if len(f.readInPart) == 0 || f.AllowUnfinished || f.pinSet != nil && f.pinSet.Earlier != nil {
		return nil
	}
	isRead := map[string]bool{}
	for _, in := range inputs {
		if in.store != nil {
			isRead[store.Canonical(in.store.Locate(in.Name))] = true
		}
	}
	for _, folder := range slices.Sorted(maps.Keys(f.readInPart)) {
		all, err := f.find(ctx, folder+"/")
		if err != nil {
			return err
		}
		for _, in := range all {
			if name := in.store.Locate(in.Name); !in.isFolder() && in.Size > 0 && !isRead[store.Canonical(name)] {
				return &formats.InputError{Place: folder, Err: fmt.Errorf(
					"an update replaces all of a key's cliques, and the input leaves out %s; name the whole folder, "+
						"or pass --allow-unfinished-input if the files that are left out hold none of the key's edges", name)}
			}
		}
	}
	return nil
}

// checkNullKeys fails if a key has both the folder of null and that of the empty text.
func (s Source) checkNullKeys(inputs []input) error {
	for _, key := range s.Options.Keys {
		var null, empty string
		nullFolder := store.HiveFolders([]string{key}, []string{""})
		emptyFolder, _, _ := strings.Cut(nullFolder, "=")
		for _, in := range inputs {
			switch value, isGiven := in.folders[key]; {
			case !isGiven || value != "" || in.isFolder():
			case strings.Contains("/"+in.Name, "/"+emptyFolder+"=/"):
				empty = in.store.Locate(in.Name)
			default:
				null = in.store.Locate(in.Name)
			}
		}
		if null != "" && empty != "" {
			return &formats.InputError{Place: empty, Err: errors.New("its key " + key + " is empty, and that of " + null +
				" is null; the output has one spelling for both, so rename one folder, or move its files to the other")}
		}
	}
	return nil
}
