package files

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/cliqueflow/cliqueflow/connectors/internal/pins"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
)

// Pins makes all attempts and shards of a job with an id read the same files: those that
// the first one found. A table's writer gives them out. The zero value pins nothing.
type Pins = pins.Handle

// findPinned returns the files that the first attempt found at a location. If one
// of them is gone it returns those that are there now. The table decides on any change:
// a file that was only touched, copied or renamed still gives the same edges.
func (f *finder) findPinned(ctx context.Context, location string) ([]input, error) {
	found, findErr := f.find(ctx, location)
	if f.pinSet == nil {
		return found, findErr
	}
	canonical := store.Canonical(location)
	// Bad input is no obstacle if it came later, as a new Spark job's does.
	canGoOn := findErr == nil || errors.As(findErr, new(*formats.InputError))
	if earlier, isPinned := f.pinSet.Earlier[canonical]; isPinned && canGoOn {
		pinned, err := f.findAgain(ctx, location, earlier, found)
		switch {
		case err == nil:
			found, findErr = pinned, nil
		case !errors.Is(err, errChanged):
			return nil, err
		default:
			f.pinSet.Changed = err
		}
	}
	f.pin(canonical, found)
	return found, findErr
}

var errChanged = errors.New("since the job's first attempt read it")

// findAgain returns the pinned files, or errChanged.
func (f *finder) findAgain(ctx context.Context, location string, earlier []pins.File, found []input) (inputs []input, err error) {
	st, _, err := store.Open(ctx, location, f.Storage)
	if err != nil {
		return nil, err
	}
	others := map[string]store.Entry{}
	for _, in := range found {
		if !in.isFolder() {
			others[absolute(st, in.Name)] = in.Entry
		}
	}
	for _, file := range earlier {
		in := input{store: st, Entry: store.Entry{Name: file.Name}, folders: store.HiveValues(file.Name)}
		if in.isFolder() {
			inputs = append(inputs, in)
			continue
		}
		now, isListed := others[absolute(st, file.Name)]
		if !isListed {
			now, err = st.Stat(ctx, file.Name)
		}
		switch {
		case store.Missing(err):
			return nil, fmt.Errorf("%s has been removed %w", st.Locate(file.Name), errChanged)
		case err != nil:
			return nil, unreadable(st.Locate(file.Name), err)
		}
		delete(others, absolute(st, file.Name))
		now.Name = file.Name
		in.Entry = now
		if file.Table != nil {
			byName, err := f.pinnedDeltaFiles(ctx, st, *file.Table)
			if err != nil {
				return nil, err
			}
			var isInTable bool
			if in, isInTable = byName[file.Name]; !isInTable {
				return nil, fmt.Errorf("%s has left its table %w", st.Locate(file.Name), errChanged)
			}
		}
		inputs = append(inputs, in)
	}
	f.pinSet.Later += len(others)
	return inputs, nil
}

// absolute gives a file one name, whether an attempt has spelt its location as in/
// or as /data/in.
func absolute(st store.Store, name string) string {
	if !st.IsLocal() {
		return name
	}
	if full, err := filepath.Abs(name); err == nil {
		return full
	}
	return name
}

func (f *finder) pin(location string, found []input) {
	if slices.ContainsFunc(found, func(in input) bool { return in.Type != 0 }) {
		f.pinSet.HasStream = true
	}
	listing := []pins.File{}
	for _, in := range found {
		listing = append(listing, pins.File{Name: in.Name, Size: in.Size, Version: in.Version, Table: in.delta.pin()})
	}
	if f.pinSet.Read == nil {
		f.pinSet.Read = pins.Listings{}
	}
	f.pinSet.Read[location] = listing
}
