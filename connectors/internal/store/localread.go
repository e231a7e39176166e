package store

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"syscall"
)

// versionOnDisk holds the times of the last change to a file's content and to its inode. A
// program can set the first back, as cp -p does, but not the second. The inode's number is
// left out, as machines that mount the same files need not agree on it.
func versionOnDisk(info fs.FileInfo) string {
	if !info.Mode().IsRegular() {
		return ""
	}
	version := strconv.FormatInt(info.ModTime().UnixNano(), 10)
	if stat, isKnown := info.Sys().(*syscall.Stat_t); isKnown {
		version += "-" + strconv.FormatInt(changeTime(stat).Nano(), 10)
	}
	return version
}

func (Local) Open(_ context.Context, file Entry) (Reader, error) {
	handle, err := os.Open(file.Name)
	if Missing(err) && file.Version != "" {
		return nil, fmt.Errorf("%w: %w", err, ErrChanged)
	}
	if err != nil {
		return nil, err
	}
	info, err := handle.Stat()
	if err == nil && file.Version != "" && (versionOnDisk(info) != file.Version || info.Size() != file.Size) {
		err = fmt.Errorf("%s: %w", file.Name, ErrChanged)
	}
	if err != nil {
		_ = handle.Close() // Nothing was written.
		return nil, err
	}
	if !info.Mode().IsRegular() { // A pipe changes with every write.
		return handle, nil
	}
	return localReader{handle, info, file.Version != ""}, nil
}

// localReader notices a file that is changed in place. It looks at the open file
// and not at the name, so it goes on reading one that another is renamed over.
type localReader struct {
	file   *os.File
	opened fs.FileInfo
	// isOfVersion says that one version was asked for, as of an input.
	isOfVersion bool
}

func (r localReader) Read(p []byte) (int, error) { return r.checked(r.file.Read(p)) }

func (r localReader) ReadAt(p []byte, offset int64) (int, error) {
	return r.checked(r.file.ReadAt(p, offset))
}

func (r localReader) Close() error { return r.file.Close() }

// checked passes on the outcome of a read, if the file is still as it was opened.
func (r localReader) checked(n int, readErr error) (int, error) {
	now, err := r.file.Stat()
	if err != nil {
		return 0, err
	}
	// A file that gains or loses a name gets a new version too, and keeps its content.
	isRewritten := r.isOfVersion && versionOnDisk(now) != versionOnDisk(r.opened) && hasAsManyNames(now, r.opened)
	if isRewritten || now.Size() != r.opened.Size() || !now.ModTime().Equal(r.opened.ModTime()) {
		return 0, fmt.Errorf("%s: %w", r.file.Name(), ErrChanged)
	}
	return n, readErr
}

func hasAsManyNames(one, other fs.FileInfo) bool {
	a, _ := one.Sys().(*syscall.Stat_t)
	b, _ := other.Sys().(*syscall.Stat_t)
	return a != nil && b != nil && a.Nlink == b.Nlink
}
