package store

// This file changes many names on a disk for the price of a few syncs.

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"syscall"
)

// Disk is a local store that can change names first, and make them durable later.
type Disk interface {
	Store
	// Rename moves a file into a folder that exists. A power cut may undo it until
	// that folder is synced. If it is exclusive, it fails with fs.ErrExist
	// instead of replacing a file.
	Rename(from, to string, exclusive bool) error
	// SyncAll is Sync for some folders, which lie on the file system of root.
	SyncAll(ctx context.Context, root string, folders []string) error
}

// AsDisk reports false for an object store, in which no sync is left to save.
func AsDisk(s Store) (Disk, bool) {
	disk, isDisk := s.(Disk)
	return disk, isDisk && s.IsLocal()
}

// Rename implements Disk, as does SyncAll.
func (Local) Rename(from, to string, exclusive bool) error {
	if !exclusive {
		return os.Rename(from, to)
	}
	if err := renameIfVacant(from, to); !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	if err := linkIfVacant(from, to); err != nil {
		return err
	}
	_ = os.Remove(from) // The file has its name, and a second one does no harm.
	return nil
}

func (l Local) SyncAll(ctx context.Context, root string, folders []string) error {
	if l.isMany(len(folders)) {
		whole, err := l.openFileSystem(root)
		if err != nil {
			return err
		}
		if whole != nil {
			defer whole.close()
			return whole.sync()
		}
	}
	return Each(ctx, folders, func(folder string) error { return l.Sync(ctx, folder) })
}

// MoveAll moves files to new names under root. The map leads from the old name to the
// new. It passes over a file that is gone, which another process may have moved.
// A power cut may undo a move until its folder is synced, but loses no file.
func MoveAll(ctx context.Context, s Store, root string, moves map[string]string) error {
	sources := slices.Sorted(maps.Keys(moves))
	disk, isDisk := AsDisk(s)
	if !isDisk {
		return Each(ctx, sources, func(from string) error { return unlessMissing(s.Move(ctx, from, moves[from])) })
	}
	// The folders must be durable first. A file would be lost with a folder that is not.
	var folders []string
	for _, from := range sources {
		folders = append(folders, path.Dir(moves[from]))
	}
	for _, folder := range folders {
		if err := cmp.Or(ctx.Err(), unlessMissing(makeVolatileFolder(folder))); err != nil {
			return err
		}
	}
	if err := disk.SyncAll(ctx, root, FoldersAbove(root, folders)); err != nil {
		return err
	}
	return eachOn(ctx, renamers(reliableSyncfs(root) != nil), sources, func(from string) error {
		to := moves[from]
		if err := disk.Rename(from, to, false); !Missing(err) {
			return err
		}
		if _, err := os.Lstat(from); Missing(err) {
			removeIfEmpty(path.Dir(to))
			return nil
		}
		// Another process has removed the folder while it was empty.
		return unlessMissing(s.Move(ctx, from, to))
	})
}

// renamers returns how many threads change names. The kernel lets one at a time do so,
// and the others spin. Threads pay only where each change waits for a server.
func renamers(isKnownLocal bool) int {
	if isKnownLocal {
		return 1
	}
	return callsAtOnce
}

// FoldersAbove returns once each folder that some names lie in, up to root itself.
func FoldersAbove(root string, names []string) (folders []string) {
	root = path.Clean(root)
	isKnown := map[string]bool{}
	for _, name := range names {
		for name != root && !isKnown[path.Dir(name)] {
			name = path.Dir(name)
			isKnown[name] = true
			folders = append(folders, name)
		}
	}
	return folders
}

// makeVolatileFolder makes a folder and those above it. A power cut may undo that
// until their parents are synced.
func makeVolatileFolder(folder string) error {
	err := os.Mkdir(folder, 0o777)
	if Missing(err) {
		err = os.MkdirAll(folder, 0o777)
	}
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

func removeIfEmpty(folder string) { _ = syscall.Rmdir(folder) }

func unlessMissing(err error) error {
	if Missing(err) {
		return nil
	}
	return err
}
