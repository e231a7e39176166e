package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"
)

var localKind = kind{scheme: "file", open: openLocal, isPermanent: isPermanentOnDisk}

func openLocal(_ context.Context, name string, _ Options) (Store, string, error) {
	return Local{}, path.Clean(name), nil
}

// isPermanentOnDisk reports whether a path is impossible or forbidden. A full
// disk is not permanent, as someone may make room.
func isPermanentOnDisk(err error) bool {
	causes := []error{fs.ErrPermission, syscall.ENOTDIR, syscall.EISDIR, syscall.ENAMETOOLONG, syscall.ELOOP, syscall.EROFS, syscall.EINVAL}
	return slices.ContainsFunc(causes, func(cause error) bool { return errors.Is(err, cause) })
}

// Local is the file system.
type Local struct{}

// Locate implements Store, as do the other methods.
func (Local) Locate(name string) string { return name }

func (Local) IsLocal() bool { return true }

func entryOf(name string, info fs.FileInfo) Entry {
	return Entry{name, info.Size(), info.Mode().Type()}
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

func (l Local) List(ctx context.Context, folder string, enter func(string) bool, visit func(Entry) error) error {
	return l.walk(ctx, folder, "", enter, visit)
}

func (l Local) walk(ctx context.Context, root, folder string, enter func(string) bool, visit func(Entry) error) error {
	children, err := os.ReadDir(path.Join(root, folder))
	if Missing(err) { // another process may be clearing it away
		return nil
	}
	for i := 0; i < len(children) && err == nil; i++ {
		name := path.Join(folder, children[i].Name())
		var info fs.FileInfo
		if info, err = children[i].Info(); err == nil && enter != nil && info.Mode().Type() == fs.ModeSymlink {
			if target, broken := os.Stat(path.Join(root, name)); broken == nil {
				info = target
			}
		}
		switch {
		case Missing(err):
			err = nil
		case err != nil:
		case !info.IsDir():
			err = cmp.Or(ctx.Err(), visit(entryOf(name, info)))
		case enter == nil || enter(name):
			err = l.walk(ctx, root, name, enter, visit)
		}
	}
	return err
}

func (Local) Open(_ context.Context, file Entry) (Reader, error) { return os.Open(file.Name) }

func (Local) Get(_ context.Context, name string) ([]byte, error) { return os.ReadFile(name) }

// inFolder makes a folder for do. Another process may remove it while it is
// empty, so it tries again if it is gone.
func inFolder(folder string, durable bool, do func() error) (err error) {
	for range 5 {
		if err = do(); !Missing(err) {
			break
		}
		if failed := makeFolder(folder, durable); failed != nil && !Missing(failed) {
			return failed
		}
	}
	return err
}

func makeFolder(folder string, durable bool) error {
	err := os.Mkdir(folder, 0o777)
	if Missing(err) && path.Dir(folder) != folder {
		if err = makeFolder(path.Dir(folder), durable); err == nil {
			err = os.Mkdir(folder, 0o777)
		}
	}
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	if err != nil || !durable {
		return err
	}
	return syncFolder(path.Dir(folder))
}

func syncFolder(folder string) error {
	f, err := os.Open(folder)
	if err != nil {
		return err
	}
	// Some network file systems cannot sync a folder, and need not.
	if err = f.Sync(); errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		err = nil
	}
	return errors.Join(err, f.Close())
}

type localUpload struct {
	file     *os.File
	name     string
	mode     Mode
	unsynced int
}

func (Local) Create(_ context.Context, name string, mode Mode) (Upload, error) {
	u := &localUpload{name: name, mode: mode}
	scratch := cmp.Or(mode.Scratch, path.Dir(name))
	err := inFolder(scratch, !mode.Volatile, func() (err error) {
		u.file, err = os.OpenFile(path.Join(scratch, ".cliqueflow-"+rand.Text()+".tmp"), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		return err
	})
	return u, u.explain(err)
}

// explain puts the file's own name in place of the temporary one.
func (u *localUpload) explain(err error) error {
	if onPath, ok := errors.AsType[*fs.PathError](err); ok {
		err = onPath.Err
	} else if onLink, ok := errors.AsType[*os.LinkError](err); ok {
		err = onLink.Err
	}
	if err != nil {
		return fmt.Errorf("writing %s: %w", u.name, err)
	}
	return nil
}

func (u *localUpload) Write(data []byte) (int, error) {
	n, err := u.file.Write(data)
	if u.unsynced += n; u.unsynced >= 1<<20 {
		startWriteback(u.file)
		u.unsynced = 0
	}
	return n, u.explain(err)
}

func (u *localUpload) Commit() (err error) {
	defer u.Abort()
	if !u.mode.Volatile {
		err = u.file.Sync()
	}
	if err = cmp.Or(err, u.file.Close()); err == nil {
		err = inFolder(path.Dir(u.name), !u.mode.Volatile, u.publish)
	}
	if (err == nil || errors.Is(err, fs.ErrExist)) && !u.mode.Volatile {
		err = cmp.Or(syncFolder(path.Dir(u.name)), err)
	}
	return u.explain(err)
}

func (u *localUpload) publish() error {
	if u.mode.Exclusive {
		err := os.Link(u.file.Name(), u.name)
		if !errors.Is(err, fs.ErrPermission) && !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
		// Without hard links, looking first is the best there is.
		if _, err := os.Lstat(u.name); err == nil {
			return fs.ErrExist
		}
	}
	return os.Rename(u.file.Name(), u.name)
}

func (u *localUpload) Abort() {
	_ = u.file.Close() // closed already, or about to be removed
	_ = os.Remove(u.file.Name())
}

func (Local) Move(_ context.Context, from, to string) error {
	if err := inFolder(path.Dir(to), true, func() error { return os.Rename(from, to) }); err != nil {
		return err
	}
	return syncFolder(path.Dir(to))
}

func (Local) Delete(_ context.Context, name, stays string) error {
	err := os.Remove(name)
	if err == nil && path.Dir(name) == stays { // a marker, which must not come back
		return syncFolder(stays)
	}
	if err != nil && !Missing(err) {
		return err
	}
	for folder := path.Dir(name); folder != stays && (stays == "." || strings.HasPrefix(folder, stays)); folder = path.Dir(folder) {
		if err := syscall.Rmdir(folder); err != nil && !Missing(err) {
			break // it is not empty
		}
	}
	return nil
}
