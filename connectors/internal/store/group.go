package store

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"sync"
)

// StagedSuffix ends the name of a file that is whole, and waits for its real name.
const StagedSuffix = ".staged"

// Group commits files on a disk together, so that they share their syncs.
//
//  1. Create each file with the group in its Mode, and commit it. It then waits
//     under a temporary name that ends in StagedSuffix. Several threads may do so at once.
//  2. SyncContents makes all contents durable. No file has its name yet, so a
//     power cut never leaves a name over a part of the content.
//  3. GiveNames gives each file its name, and makes the names durable.
//  4. Close, which may come at any step, discards the files that still wait.
type Group struct {
	disk Disk
	root string

	mu       sync.Mutex
	hasBegun bool
	// whole is nil if the files must be synced one by one.
	whole   *fileSystem
	waiting []*localUpload
	// unsynced holds the first few that wait, which are still open. If no more come,
	// they are synced one by one, and only an open file is sure to report a failed write.
	unsynced []*localUpload
}

// NewGroup returns an empty group for files under root, which must be durable itself.
func NewGroup(disk Disk, root string) *Group { return &Group{disk: disk, root: path.Clean(root)} }

// begin is called before each file is written.
func (g *Group) begin(l Local) (err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.hasBegun {
		g.whole, err = l.openFileSystem(g.root)
		g.hasBegun = err == nil
	}
	return err
}

// add takes over a file that is written to its end.
func (g *Group) add(u *localUpload) error {
	g.mu.Lock()
	g.waiting = append(g.waiting, u)
	staysOpen := g.whole != nil && !u.disk.isMany(len(g.waiting))
	if staysOpen {
		g.unsynced = append(g.unsynced, u)
	}
	g.mu.Unlock()
	switch {
	case staysOpen:
		return nil
	case g.whole != nil:
		return u.explain(u.file.Close())
	default:
		return u.syncAndClose()
	}
}

// SyncContents makes the content of each file durable.
func (g *Group) SyncContents(ctx context.Context) error {
	if g.whole == nil || len(g.unsynced) == len(g.waiting) {
		return Each(ctx, g.unsynced, (*localUpload).syncAndClose)
	}
	for _, u := range g.unsynced {
		if err := u.file.Close(); err != nil {
			return u.explain(err)
		}
	}
	return g.whole.sync()
}

// GiveNames returns the names that it has given, even if it then fails. A file
// that is Exclusive and finds its name taken is passed over, with no error.
func (g *Group) GiveNames(ctx context.Context) (given []string, err error) {
	err = eachOn(ctx, renamers(g.whole != nil), g.waiting, g.giveName)
	var all []string
	for _, u := range g.waiting {
		all = append(all, u.name)
		if u.hasName {
			given = append(given, u.name)
		}
	}
	if err != nil {
		return given, err
	}
	// A file or folder that was there first counts too, as whoever made it may have
	// died before the sync.
	return given, g.disk.SyncAll(ctx, g.root, FoldersAbove(g.root, all))
}

func (g *Group) giveName(u *localUpload) (err error) {
	folder := path.Dir(u.name)
	for range folderRounds {
		if err = makeVolatileFolder(folder); err == nil {
			err = g.disk.Rename(u.file.Name(), u.name, u.mode.Exclusive)
		}
		if !Missing(err) {
			break
		}
	}
	u.hasName = err == nil
	if u.hasName || errors.Is(err, fs.ErrExist) {
		return nil
	}
	removeIfEmpty(folder)
	return u.explain(err)
}

// Close discards the files that have not got their names. It may be called again.
func (g *Group) Close() {
	for _, u := range g.unsynced {
		_ = u.file.Close() // It is closed already, or about to be removed.
	}
	for _, u := range g.waiting {
		if !u.hasName {
			_ = g.disk.Delete(context.Background(), u.file.Name(), g.root) // No reader looks at it.
		}
	}
	if g.whole != nil {
		g.whole.close()
	}
	g.whole, g.waiting, g.unsynced = nil, nil, nil
}
