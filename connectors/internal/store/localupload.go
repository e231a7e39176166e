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
)

// TemporaryPrefix starts the name of a local file that is not committed, and that of a probe of an object store.
const TemporaryPrefix = ".cliqueflow-"

func temporaryName(folder, suffix string) string {
	return path.Join(folder, TemporaryPrefix+rand.Text()+suffix)
}

// localUpload writes a temporary file, which Commit gives its real name.
type localUpload struct {
	disk Local
	file *os.File
	name string
	mode Mode
	// unsynced counts the bytes that the disk has not been asked to write.
	unsynced int
	// isHandedOver says that the file is its group's now, and hasName that the group has renamed it.
	isHandedOver, hasName bool
}

func (l Local) Create(_ context.Context, name string, mode Mode) (Upload, error) {
	u := &localUpload{disk: l, name: name, mode: mode}
	suffix := ".tmp"
	if mode.Group != nil {
		if err := mode.Group.begin(l); err != nil {
			return nil, u.explain(err)
		}
		suffix = StagedSuffix
	}
	scratch := cmp.Or(mode.Scratch, path.Dir(name))
	model := mode.Like
	if model == "" && !mode.Exclusive {
		model = name
	}
	err := l.inFolder(scratch, func() (err error) {
		u.file, err = createLike(temporaryName(scratch, suffix), model)
		return err
	})
	if err != nil {
		return nil, u.explain(err)
	}
	return u, nil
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
	u.unsynced += n
	if u.unsynced >= 1<<20 {
		startWriteback(u.file)
		u.unsynced = 0
	}
	return n, u.explain(err)
}

// Commit makes the content durable before the name, so that a power cut never
// leaves the name over a part of the content.
func (u *localUpload) Commit() error {
	if u.mode.Group != nil {
		u.isHandedOver = true
		return u.mode.Group.add(u)
	}
	defer u.Abort()
	if err := u.syncAndClose(); err != nil {
		return err
	}
	folder := path.Dir(u.name)
	err := u.disk.inFolder(folder, u.giveName)
	// A caller relies on a file that was there first just as much, and whoever
	// wrote that one may have died before it synced the name.
	hasName := err == nil || errors.Is(err, fs.ErrExist)
	if hasName && !u.mode.Volatile {
		err = cmp.Or(u.disk.syncFolder(folder), err)
	}
	return u.explain(err)
}

func (u *localUpload) syncAndClose() error {
	var err error
	if !u.mode.Volatile {
		err = u.disk.fsync(u.file)
	}
	return u.explain(cmp.Or(err, u.file.Close()))
}

func (u *localUpload) giveName() error {
	if u.mode.Exclusive {
		return linkIfVacant(u.file.Name(), u.name)
	}
	return os.Rename(u.file.Name(), u.name)
}

// linkIfVacant gives a file a name that no other has. The file may keep its old name too.
func linkIfVacant(from, to string) error {
	err := os.Link(from, to)
	if !errors.Is(err, fs.ErrPermission) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	// Without hard links, looking first is the best there is.
	if _, statErr := os.Lstat(to); statErr == nil {
		return fs.ErrExist
	}
	return os.Rename(from, to)
}

func (u *localUpload) Abort() {
	if u.isHandedOver {
		return
	}
	_ = u.file.Close() // It is closed already, or about to be removed.
	_ = os.Remove(u.file.Name())
}
