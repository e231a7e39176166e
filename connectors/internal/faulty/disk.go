package faulty

import (
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"testing"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// Disk is a real folder whose power can be cut. It promises no more than POSIX:
// syncing a file saves its content, and syncing a folder saves its names.
type Disk struct {
	// Root is the folder.
	Root string
	// Syncs is EachFile by default.
	Syncs Syncs

	mu    sync.Mutex
	nodes map[uint64]*node // by the number of the inode
	// cached saves what the last sync of the file system has left in the drive's cache.
	cached []func()
	// snapshots numbers them, so that an old one from the cache never replaces a newer one.
	snapshots int
}

// Syncs says how the files of a store.Group are synced.
type Syncs string

// The ways to sync. With the last two, the disk can sync the whole file system. That
// is no safer than on ext4 without a journal: it takes a second such sync to save the first.
const (
	EachFile        Syncs = "there is no syncfs"
	FewFiles        Syncs = "the files are too few for syncfs"
	WholeFileSystem Syncs = "syncfs serves two files or more"
)

// WaysToSync lists the ways to sync.
var WaysToSync = []Syncs{EachFile, FewFiles, WholeFileSystem}

// node is a file or a folder, as it was when it was last synced.
type node struct {
	// handle keeps the number of the inode from going to another file.
	handle   *os.File
	isFolder bool
	content  []byte
	children map[string]*node
	snapshot int
}

// NewDisk returns an empty disk that ends with the test.
func NewDisk(t *testing.T) *Disk {
	d := &Disk{Root: TempDir(t), Syncs: EachFile, nodes: map[uint64]*node{}}
	t.Cleanup(d.Close)
	return d
}

// Close lets go of the files. A test that has many disks calls it for each.
func (d *Disk) Close() {
	for _, n := range d.nodes {
		_ = n.handle.Close() // It was only read.
	}
	clear(d.nodes)
	d.cached = nil
}

// Store returns the disk as a store. Each sync counts as a call too, so that the
// fault can come in the middle of a commit.
func (d *Disk) Store(fault *Fault) store.Store {
	asCall := func(sync func(path string)) func(*os.File) error {
		return func(file *os.File) error {
			return fault.Call(func() error {
				d.mu.Lock()
				defer d.mu.Unlock()
				sync(file.Name())
				return nil
			})
		}
	}
	local := store.Local{Fsync: asCall(d.save)}
	if d.Syncs != EachFile {
		local.Syncfs = asCall(func(string) { d.syncFileSystem() })
	}
	if d.Syncs == WholeFileSystem {
		local.MostSingleSyncs = 1
	}
	return Store{local, fault}
}

// nodeAt returns nil if another thread has just removed the name.
func (d *Disk) nodeAt(path string) *node {
	var status syscall.Stat_t
	if syscall.Stat(path, &status) == nil && d.nodes[status.Ino] != nil {
		return d.nodes[status.Ino] // That saves opening it.
	}
	handle, err := os.Open(path)
	if store.Missing(err) {
		return nil
	}
	testkit.Check(err)
	info := testkit.Must(handle.Stat())
	inode := info.Sys().(*syscall.Stat_t).Ino //nolint:forcetypeassert // it is one on every Unix
	if known, found := d.nodes[inode]; found {
		testkit.Check(handle.Close())
		return known
	}
	d.nodes[inode] = &node{handle: handle, isFolder: info.IsDir(), children: map[string]*node{}}
	return d.nodes[inode]
}

// childrenAt returns what a folder has now, synced or not.
func (d *Disk) childrenAt(path string) map[string]*node {
	entries, err := os.ReadDir(path)
	if !store.Missing(err) {
		testkit.Check(err)
	}
	children := map[string]*node{}
	for _, entry := range entries {
		if child := d.nodeAt(filepath.Join(path, entry.Name())); child != nil {
			children[entry.Name()] = child
		}
	}
	return children
}

func (d *Disk) save(path string) {
	if n := d.nodeAt(path); n != nil {
		d.snapshot(n, path)()
	}
}

// snapshot returns a function that saves a file or folder as it is now.
func (d *Disk) snapshot(n *node, path string) (save func()) {
	d.snapshots++
	number := d.snapshots
	var content []byte
	var children map[string]*node
	if n.isFolder {
		children = d.childrenAt(path)
	} else { // The handle follows a file that another thread renames.
		content = testkit.Must(io.ReadAll(io.NewSectionReader(n.handle, 0, math.MaxInt64)))
	}
	return func() {
		if number > n.snapshot {
			n.snapshot, n.content, n.children = number, content, children
		}
	}
}

func (d *Disk) syncFileSystem() {
	for _, save := range d.cached {
		save()
	}
	d.cached = nil
	d.cacheTree(d.nodeAt(d.Root), d.Root)
}

func (d *Disk) cacheTree(n *node, path string) {
	d.cached = append(d.cached, d.snapshot(n, path))
	if n.isFolder {
		for name, child := range d.childrenAt(path) {
			d.cacheTree(child, filepath.Join(path, name))
		}
	}
}

// SaveFolders makes the folders that there are durable, but not the names of
// their files. A test calls it after a kill that is no power cut: a process that
// dies between making a folder and syncing it leaves no trace of that, so there
// we rely on the journal of the file system.
func (d *Disk) SaveFolders() { d.saveFoldersIn(d.Root) }

func (d *Disk) saveFoldersIn(path string) {
	parent := d.nodeAt(path)
	for name, child := range d.childrenAt(path) {
		if child.isFolder {
			parent.children[name] = child
			d.saveFoldersIn(filepath.Join(path, name))
		}
	}
}

// Loss says which changes of names survive a power cut although they were not
// synced. Content that was not synced never does.
type Loss string

// The kinds of loss.
const (
	LoseAll       Loss = "no change of a name survives"
	LoseDeletions Loss = "new names survive, and deletions do not"
	LoseSome      Loss = "each file's changes of name survive by chance"
)

// Losses lists the kinds of loss.
var Losses = []Loss{LoseAll, LoseDeletions, LoseSome}

// CutPower puts the folder back to what a restart would find. Nothing may be
// using the disk. The seed serves LoseSome.
func (d *Disk) CutPower(loss Loss, seed uint64) {
	c := cut{Disk: d, loss: loss, random: rand.New(rand.NewPCG(seed, 0)), lucky: map[*node]bool{}}
	left := c.survivors(d.nodeAt(d.Root), d.Root)
	for name := range d.childrenAt(d.Root) {
		testkit.Check(os.RemoveAll(filepath.Join(d.Root, name)))
	}
	d.Close()
	d.restore(left, d.Root)
}

// restore writes a tree, all of which is then durable.
func (d *Disk) restore(n *node, path string) {
	if n.isFolder {
		testkit.Check(os.MkdirAll(path, 0o777))
	} else {
		testkit.Check(os.WriteFile(path, n.content, 0o666))
	}
	for name, child := range n.children {
		d.restore(child, filepath.Join(path, name))
	}
	d.save(path)
}

// cut is one power cut.
type cut struct {
	*Disk
	loss   Loss
	random *rand.Rand
	// lucky has one draw for each file, which keeps a rename atomic.
	lucky map[*node]bool
}

// survivors returns a copy of what is left of a file or a folder.
func (c cut) survivors(n *node, path string) *node {
	left := &node{isFolder: n.isFolder, content: n.content, children: map[string]*node{}}
	if !n.isFolder {
		return left
	}
	current := map[string]*node{}
	if c.nodeAt(path) == n {
		current = c.childrenAt(path)
	}
	names := slices.AppendSeq(slices.Collect(maps.Keys(current)), maps.Keys(n.children))
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		if child := c.choose(n.children[name], current[name]); child != nil {
			left.children[name] = c.survivors(child, filepath.Join(path, name))
		}
	}
	return left
}

// choose decides what a name leads to after the cut. Either node may be nil.
func (c cut) choose(synced, current *node) *node {
	switch {
	case c.loss == LoseDeletions && current != nil:
		return current
	case c.loss == LoseSome && current != nil && c.isLucky(current):
		return current
	case c.loss == LoseSome && current == nil && c.isLucky(synced):
		return nil
	default:
		return synced
	}
}

func (c cut) isLucky(n *node) bool {
	if _, drawn := c.lucky[n]; !drawn {
		c.lucky[n] = c.random.IntN(2) == 0
	}
	return c.lucky[n]
}
