package files

// This file deals with folders that a log governs. Their files also hold rows that
// were deleted or never committed, so the log says which to read.

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
)

// lakeKind is the format of such a folder. It is empty for any other.
type lakeKind string

const (
	deltaLake     lakeKind = "Delta"
	hudi          lakeKind = "Hudi"
	iceberg       lakeKind = "Iceberg"
	streamingSink lakeKind = "Spark streaming"
)

// lakeFolders names the folders that hold the logs. That of Iceberg has a common
// name, and is known by its files.
var lakeFolders = map[string]lakeKind{store.DeltaLog: deltaLake, ".hoodie": hudi, streamingLog: streamingSink}

const icebergLog = "metadata"

func isIcebergMetadata(name string) bool {
	return path.Base(path.Dir(name)) == icebergLog && strings.Contains(path.Base(name), ".metadata.json")
}

// lake is a governed folder that a location lies in, or has in it.
type lake struct {
	kind lakeKind
	root string
	// up leads from the root to the location's base, and down from the base to
	// the root. At least one of them is ".".
	up, down string
}

// takeCommittedFiles replaces the files that were found in lakes by those that
// the logs list.
func (w *walk) takeCommittedFiles(ctx context.Context) error {
	if w.isFile && (len(w.found) == 0 || w.found[0].Type != 0) {
		return nil // It failed a filter, or is a pipe.
	}
	lakes, err := w.lakesToRead(ctx)
	if err != nil {
		return err
	}
	for _, l := range lakes {
		committed, err := w.committedFiles(ctx, l)
		if err != nil {
			return err
		}
		w.found = slices.DeleteFunc(w.found, func(in input) bool { return l.down == "." || isWithin(l.root, in.Name) })
		maps.DeleteFunc(w.keyFolders, func(folder string, _ bool) bool { return l.down == "." || isWithin(l.root, folder) })
		maps.DeleteFunc(w.staging, func(folder, _ string) bool { return folder == l.down || isWithin(l.down, folder) })
		w.matched = w.matched || l.up == "." && w.pattern == ""
		isAnySelected := false
		for _, in := range committed {
			if w.selects(l, in) {
				isAnySelected, w.matched = true, true
				w.take(in)
			}
		}
		if w.isFile && !isAnySelected {
			return &formats.InputError{Place: w.store.Locate(w.base), Err: fmt.Errorf(
				"the log of the %s table %s does not list this file, whose rows were deleted, replaced or never committed; name the table's folder instead",
				l.kind, w.store.Locate(l.root))}
		}
	}
	return nil
}

// selects reports whether the location asks for a file of a lake.
func (w *walk) selects(l lake, in input) bool {
	return slices.ContainsFunc(in.namesInLake, func(name string) bool {
		switch {
		case w.isFile:
			return name == l.up
		case l.up == ".":
			return w.matches(join(l.down, name))
		default:
			return isWithin(l.up, name) && w.matches(name[len(l.up)+1:])
		}
	})
}

// lakesToRead returns the outermost lakes that the walk has met, or else the one
// around the location.
func (w *walk) lakesToRead(ctx context.Context) (lakes []lake, err error) {
	if kind, found := w.lakes["."]; found {
		return []lake{{kind: kind, root: w.base, up: ".", down: "."}}, nil
	}
	base := path.Clean(store.Resolve(w.store, w.base))
	for _, root := range store.Parents(w.store, w.base) {
		kind, err := w.kindOfFolder(ctx, root)
		if err != nil {
			return nil, err
		}
		up := strings.TrimPrefix(base, join(root, ""))
		if l := (lake{kind: kind, root: root, up: up, down: "."}); l.governs(w.isFile) {
			return []lake{l}, nil
		}
	}
	for _, down := range slices.Sorted(maps.Keys(w.lakes)) {
		isInner := slices.ContainsFunc(lakes, func(outer lake) bool { return isWithin(outer.down, down) })
		if !isInner {
			lakes = append(lakes, lake{kind: w.lakes[down], root: join(w.base, down), up: ".", down: down})
		}
	}
	return lakes, nil
}

// governs reports whether a location within a lake's folder is among its data.
// Other programs keep their own files there too, such as their checkpoints.
func (l lake) governs(isFile bool) bool {
	first, _, isDeeper := strings.Cut(l.up, "/")
	isPartition := strings.Contains(first, "=")
	isHidden := !isPartition && strings.IndexAny(first, "_.") == 0 && first != store.DeltaLog && first != "_change_data"
	switch {
	case l.kind == "" || isHidden:
		return false
	case l.kind == streamingSink:
		return true
	case isFile && !strings.HasSuffix(l.up, ".parquet"):
		return false
	case l.kind == iceberg:
		return first == "data" || isPartition || isFile && !isDeeper
	default:
		return true
	}
}

// kindOfFolder takes a folder that is not ours to look at for a plain one.
func (w *walk) kindOfFolder(ctx context.Context, folder string) (kind lakeKind, err error) {
	if kind, isKnown := w.kindOf[w.store.Locate(folder)]; isKnown {
		return kind, nil
	}
	for _, log := range slices.Sorted(maps.Keys(lakeFolders)) {
		found, err := store.HasFolder(ctx, w.store, join(folder, log))
		if err != nil {
			return "", err
		}
		if found {
			kind = lakeFolders[log]
			break
		}
	}
	if kind == "" {
		if kind, err = icebergAt(ctx, w.store, folder); err != nil {
			return "", err
		}
	}
	w.kindOf[w.store.Locate(folder)] = kind
	return kind, nil
}

func icebergAt(ctx context.Context, st store.Store, folder string) (lakeKind, error) {
	errFound := errors.New("found")
	err := st.List(ctx, join(folder, icebergLog), func(string) bool { return false }, func(file store.Entry) error {
		if isIcebergMetadata(join(icebergLog, file.Name)) {
			return errFound
		}
		return nil
	})
	switch {
	case errors.Is(err, errFound):
		return iceberg, nil
	case store.IsOutOfReach(err):
		return "", nil
	default:
		return "", err
	}
}

// committedFiles reads a lake's log, once, so that all locations see one version.
func (w *walk) committedFiles(ctx context.Context, l lake) (committed []input, err error) {
	place := w.store.Locate(store.Resolve(w.store, l.root))
	if committed, isKnown := w.committed[place]; isKnown {
		return committed, nil
	}
	switch l.kind {
	case deltaLake:
		committed, err = deltaFiles(ctx, w.store, l.root)
	case streamingSink:
		committed, err = streamedFiles(ctx, w.store, l.root)
	default:
		err = &formats.InputError{Place: w.store.Locate(l.root), Err: fmt.Errorf(
			"this is a table in the %s format, whose files also hold deleted and replaced rows; "+
				"export a snapshot as plain Parquet first, for example with DuckDB's COPY or with Spark", l.kind)}
	}
	if err != nil {
		return nil, err
	}
	w.committed[place] = committed
	return committed, nil
}
