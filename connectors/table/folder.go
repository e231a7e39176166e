package table

import (
	"context"
	"fmt"
	"path"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// folder is a table's place in a store. Its methods take names within the table.
type folder struct {
	store store.Store
	root  string
}

func (f folder) path(name string) string { return path.Join(f.root, name) }
func (f folder) location() string        { return f.store.Locate(f.root) }

// nameOf is the inverse of path.
func (f folder) nameOf(inStore string) string {
	return strings.TrimPrefix(inStore, strings.TrimSuffix(path.Clean(f.root), "/")+"/")
}

// get reads a JSON file. It reports false if there is none.
func (f folder) get(ctx context.Context, name string, into any) (found bool, err error) {
	return store.GetJSON(ctx, f.store, f.path(name), into)
}

func (f folder) exists(ctx context.Context, name string) (bool, error) {
	_, err := f.store.Stat(ctx, f.path(name))
	if store.Missing(err) {
		return false, nil
	}
	return err == nil, err
}

// list returns the sizes of the files under a folder of the table, by their names.
func (f folder) list(ctx context.Context, under string) (map[string]int64, error) {
	sizes := map[string]int64{}
	return sizes, f.store.List(ctx, f.path(under), nil, func(file store.Entry) error {
		name := path.Join(under, file.Name)
		// Writing must not follow a link out of the table.
		if file.Type != 0 && (strings.HasPrefix(name, "_") || strings.Contains(name, "=")) {
			return fmt.Errorf("%w: %s is a link or a device, which a table cannot hold", pipeline.ErrOptions, f.store.Locate(f.path(name)))
		}
		sizes[name] = file.Size
		return nil
	})
}

// remove deletes files. A power cut may bring them back until their folders are synced.
func (f folder) remove(ctx context.Context, names []string) error {
	return store.Each(ctx, names, func(name string) error { return f.store.Delete(ctx, f.path(name), f.root) })
}

func (f folder) removeDurably(ctx context.Context, names ...string) error {
	if err := f.remove(ctx, names); err != nil {
		return err
	}
	return f.syncFoldersOf(ctx, names)
}

// syncFoldersOf syncs the folders that hold some files, up to the table's own.
func (f folder) syncFoldersOf(ctx context.Context, names []string) error {
	var paths []string
	for _, name := range names {
		paths = append(paths, f.path(name))
	}
	folders := store.FoldersAbove(f.root, paths)
	if disk, isDisk := store.AsDisk(f.store); isDisk {
		return disk.SyncAll(ctx, f.root, folders)
	}
	return store.Each(ctx, folders, func(folder string) error { return f.store.Sync(ctx, folder) })
}
