package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"

	"github.com/cliqueflow/cliqueflow/internal/location"
)

func openLocal(context.Context, location.Place, Options) (Store, error) { return Local{}, nil }

// isPermanentOnDisk reports whether a path is impossible. A full
// disk is not permanent, as someone may make room.
func isPermanentOnDisk(err error) bool {
	causes := []error{syscall.ENOTDIR, syscall.EISDIR, syscall.ENAMETOOLONG, syscall.ELOOP, syscall.EROFS, syscall.EINVAL}
	return slices.ContainsFunc(causes, func(cause error) bool { return errors.Is(err, cause) })
}

// Local is the file system.
type Local struct {
	// Fsync, if not nil, takes the place of the system call. It lets a test
	// learn what a power cut would leave.
	Fsync func(*os.File) error
	// Syncfs is the same for the call that syncs a whole file system. A test that
	// sets only Fsync gets a disk that has no such call.
	Syncfs func(*os.File) error
	// MostSingleSyncs, if not 0, lets a test reach Syncfs with few files.
	MostSingleSyncs int
}

// Locate implements Store, as do the other methods.
func (Local) Locate(name string) string { return location.Place{Scheme: location.Local}.Locate(name) }

func (Local) IsLocal() bool { return true }

func entryOf(name string, info fs.FileInfo) Entry {
	return Entry{Name: name, Size: info.Size(), Type: info.Mode().Type(), Version: versionOnDisk(info)}
}

func (Local) Stat(_ context.Context, name string) (Entry, error) {
	info, err := os.Stat(name)
	if errors.Is(err, syscall.ENOTDIR) {
		err = fmt.Errorf("%w (%w)", err, fs.ErrNotExist)
	}
	if err != nil {
		return Entry{}, err
	}
	return entryOf(name, info), nil
}

func (Local) Get(_ context.Context, name string) ([]byte, error) { return os.ReadFile(name) }

func (l Local) Move(_ context.Context, from, to string) error {
	if err := l.inFolder(path.Dir(to), func() error { return os.Rename(from, to) }); err != nil {
		return err
	}
	return l.syncFolder(path.Dir(to))
}

func (Local) Delete(_ context.Context, name, stays string) error {
	if err := os.Remove(name); err != nil && !Missing(err) {
		return err
	}
	for folder := path.Dir(name); folder != stays && (stays == "." || strings.HasPrefix(folder, stays)); folder = path.Dir(folder) {
		if err := syscall.Rmdir(folder); err != nil && !Missing(err) {
			break // It is not empty.
		}
	}
	return nil
}

func (l Local) Sync(ctx context.Context, folder string) error {
	err := l.syncFolder(folder)
	if parent := path.Dir(folder); Missing(err) && parent != folder {
		// That a folder is gone is written in its parent.
		return l.Sync(ctx, parent)
	}
	return err
}

func (l Local) fsync(file *os.File) error {
	if l.Fsync != nil {
		return l.Fsync(file)
	}
	return file.Sync()
}

func (l Local) syncFolder(folder string) error {
	file, err := os.Open(folder)
	if err != nil {
		return err
	}
	err = l.fsync(file)
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		err = nil // Some network file systems cannot sync a folder, and need not.
	}
	return errors.Join(err, file.Close())
}

// folderRounds is how often a folder is made for one file. Another process may
// remove the folder while it is empty.
const folderRounds = 5

// inFolder calls do, and makes the folder if do finds it missing.
func (l Local) inFolder(folder string, do func() error) (err error) {
	for range folderRounds {
		err = do()
		if !Missing(err) {
			break
		}
		if makeErr := l.makeFolder(folder); makeErr != nil && !Missing(makeErr) {
			return makeErr
		}
	}
	return err
}

// makeFolder makes a folder and those above it, durably. Even a folder for a
// volatile file is durable, as a durable file may join it.
func (l Local) makeFolder(folder string) error {
	parent := path.Dir(folder)
	err := os.Mkdir(folder, 0o777)
	if Missing(err) && parent != folder {
		if err := l.makeFolder(parent); err != nil {
			return err
		}
		err = os.Mkdir(folder, 0o777)
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return l.syncFolder(parent)
}
