// Package store is the little that the connectors need of a file system or an
// object store. Above all, a file appears whole or not at all.
package store

import (
	"context"
	"errors"
	"io"
	"io/fs"
)

// ErrChanged says that a file is no longer the version that was asked for.
var ErrChanged = errors.New("the file has changed since it was listed or opened")

// Store holds files under names with slashes, which it takes and gives verbatim.
// A missing file is fs.ErrNotExist, and a lack of rights is fs.ErrPermission.
type Store interface {
	// Locate returns the location of a name, as a user would give it.
	Locate(name string) string
	// IsLocal reports whether the names are paths that package os can open.
	IsLocal() bool
	Stat(ctx context.Context, name string) (Entry, error)
	// List visits the files under a folder, which need not exist, by their names
	// within it. It may leave out the folders that enter refuses. A nil enter
	// lists links instead of following them.
	List(ctx context.Context, folder string, enter func(folder string) bool, visit func(Entry) error) error
	// Open reads the version of a file that the entry names, or else the first that
	// it meets. The entry must have the size. If that version is gone, Open or a
	// read fails with ErrChanged.
	Open(ctx context.Context, file Entry) (Reader, error)
	Get(ctx context.Context, name string) ([]byte, error)
	Create(ctx context.Context, name string, mode Mode) (Upload, error)
	// Move replaces one file by another, durably. It need not be atomic, but never leaves neither.
	Move(ctx context.Context, from, to string) error
	// Delete succeeds if the file is gone, and takes away the folders that it
	// leaves empty, up to one that stays. A power cut may undo it until Sync.
	Delete(ctx context.Context, name, stays string) error
	// Sync makes durable which names a folder has, or that the folder is gone.
	Sync(ctx context.Context, folder string) error
}

// Entry describes a file.
type Entry struct {
	Name string
	Size int64
	// Type is 0 for a regular file.
	Type fs.FileMode
	// Version changes with the content of a regular file. Stat and List agree on it.
	Version string
	// IsLinked says that List has followed a link to come to the file.
	IsLinked bool
}

// Reader reads a file in order, or at any place if it is a regular one.
type Reader interface {
	io.ReadCloser
	io.ReaderAt
}

// Mode says how a file is created.
type Mode struct {
	// Exclusive makes Commit fail with fs.ErrExist if the file is there.
	Exclusive bool
	// Standalone says that the file is all that its job writes, and replaces any other. Before any
	// other file, Create makes sure that an object store honours Exclusive, and fails if it does not.
	Standalone bool
	// Like names the file whose permissions, owner and group a file on disk gets, if that one
	// exists. By default it is the file that is replaced.
	Like string
	// Volatile lets a power cut lose or empty the file.
	Volatile bool
	// Scratch is the folder for the unfinished file, where one is needed. It is
	// the file's own by default.
	Scratch string
	// Group, if not nil, takes the file at Commit, and gives it its name later.
	// It is only for a Disk.
	Group *Group
}

// Upload is a file that nobody sees before Commit. After it, the file survives a
// power cut, unless it is Volatile or in a Group.
type Upload interface {
	io.Writer
	Commit() error
	// Abort discards it. It does nothing after a Commit that succeeded.
	Abort()
}

// Put creates a small file.
func Put(ctx context.Context, s Store, name string, mode Mode, data []byte) error {
	upload, err := s.Create(ctx, name, mode)
	if err != nil {
		return err
	}
	defer upload.Abort()
	if _, err := upload.Write(data); err != nil {
		return err
	}
	return upload.Commit()
}

// Missing reports whether an error says that there is no such file.
func Missing(err error) bool { return errors.Is(err, fs.ErrNotExist) }
