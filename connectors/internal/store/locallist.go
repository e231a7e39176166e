package store

import (
	"cmp"
	"context"
	"io/fs"
	"os"
	"path"
	"slices"
)

// foldersAtOnce is how many children of a wide folder are read before any is visited.
const foldersAtOnce = 256

func (Local) List(ctx context.Context, folder string, enter func(string) bool, visit func(Entry) error) error {
	// With a filter, the walk keeps to one thread, as the filter need not be safe for more.
	return walker{root: folder, enter: enter, mayReadAhead: enter == nil}.walk(ctx, "", visit)
}

// walker visits files in the order of their names, on the caller's thread.
type walker struct {
	root         string
	enter        func(string) bool
	mayReadAhead bool
}

func (w walker) walk(ctx context.Context, folder string, visit func(Entry) error) error {
	children, err := os.ReadDir(path.Join(w.root, folder))
	if err != nil {
		return unlessMissing(err) // Another process may be clearing it away.
	}
	if w.mayReadAhead && len(children) >= foldersAtOnce {
		return w.walkWide(ctx, folder, children, visit)
	}
	for _, child := range children {
		if err := w.walkChild(ctx, folder, child, visit); err != nil {
			return err
		}
	}
	return nil
}

// walkWide reads several children at a time. A table has a folder for each key.
func (w walker) walkWide(ctx context.Context, folder string, children []fs.DirEntry, visit func(Entry) error) error {
	type subtree struct {
		top   fs.DirEntry
		files []Entry
	}
	w.mayReadAhead = false // This bounds the threads, and the folders that are open.
	for some := range slices.Chunk(children, foldersAtOnce) {
		var subtrees []*subtree
		for _, child := range some {
			subtrees = append(subtrees, &subtree{top: child})
		}
		err := Each(ctx, subtrees, func(s *subtree) error {
			return w.walkChild(ctx, folder, s.top, func(file Entry) error {
				s.files = append(s.files, file)
				return nil
			})
		})
		if err != nil {
			return err
		}
		for _, s := range subtrees {
			for _, file := range s.files {
				if err := visit(file); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (w walker) walkChild(ctx context.Context, folder string, child fs.DirEntry, visit func(Entry) error) error {
	name := path.Join(folder, child.Name())
	if child.IsDir() {
		return w.walkIfEntered(ctx, name, visit)
	}
	info, err := child.Info()
	if err != nil {
		return unlessMissing(err)
	}
	if w.enter != nil && info.Mode().Type() == fs.ModeSymlink {
		if target, broken := os.Stat(path.Join(w.root, name)); broken == nil {
			info, visit = target, asLinked(visit)
		}
	}
	if info.IsDir() {
		return w.walkIfEntered(ctx, name, visit)
	}
	return cmp.Or(ctx.Err(), visit(entryOf(name, info)))
}

func (w walker) walkIfEntered(ctx context.Context, folder string, visit func(Entry) error) error {
	if w.enter != nil && !w.enter(folder) {
		return nil
	}
	return w.walk(ctx, folder, visit)
}

func asLinked(visit func(Entry) error) func(Entry) error {
	return func(file Entry) error {
		file.IsLinked = true
		return visit(file)
	}
}
