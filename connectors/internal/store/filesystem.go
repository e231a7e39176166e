package store

// This file syncs a whole file system with one call, syncfs, in place of a call for
// each of many files and folders.

import (
	"cmp"
	"os"
)

// mostSingleSyncs is how many files or folders are still synced one by one. A sync of
// the file system also waits for what other programs have written, which may be gigabytes.
const mostSingleSyncs = 64

func (l Local) isMany(count int) bool { return count > cmp.Or(l.MostSingleSyncs, mostSingleSyncs) }

// fileSystem is one on which syncfs promises as much as an fsync of each file and folder.
type fileSystem struct {
	folder *os.File
	syncfs func(*os.File) error
}

// openFileSystem returns nil if the folder lies on no such file system. Open it
// before writing: a sync may not report the writes that failed before then.
func (l Local) openFileSystem(folder string) (*fileSystem, error) {
	syncfs := l.Syncfs
	if syncfs == nil && l.Fsync == nil {
		syncfs = reliableSyncfs(folder)
	}
	if syncfs == nil {
		return nil, nil
	}
	handle, err := os.Open(folder)
	if err != nil {
		return nil, err
	}
	return &fileSystem{handle, syncfs}, nil
}

func (f *fileSystem) sync() error {
	if err := f.syncfs(f.folder); err != nil {
		return err
	}
	// Without a journal, ext4 writes its last blocks after it has flushed the
	// drive's cache. A second call flushes those too.
	return f.syncfs(f.folder)
}

func (f *fileSystem) close() {
	_ = f.folder.Close() // It was only read.
}
