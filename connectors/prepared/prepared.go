// Package prepared writes and opens prepared graphs, on disk or in an object store.
//
// It is low-level. cliqueflow.Prepare writes one, and a cliqueflow.Spec takes its
// location as its one input.
//
// A folder holds the pieces of a graph, and a manifest that is written after them.
// From before the input is read until that is done, it also holds a marker. Readers take
// no graph from a folder with the marker, so they never take an old graph for the new one.
package prepared

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"strings"
	"time"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/internal/graphfile"
	"github.com/cliqueflow/cliqueflow/connectors/internal/pins"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// about is what a manifest says of its graph.
type about struct {
	// Hash is that of pipeline.GraphStore, and Request one of the command and its files.
	Hash    string        `json:"hash"`
	Request string        `json:"request,omitempty"`
	Ticket  string        `json:"ticket,omitempty"`
	Reading table.Reading `json:"reading"`

	Summary pipeline.Preparation `json:"summary"`
}

// Place is a location that may hold a prepared graph.
type Place struct{ folder graphfile.Folder }

// At opens nothing but the store.
func At(ctx context.Context, location string, storage files.Storage) (Place, error) {
	st, root, err := store.Open(ctx, location, storage)
	return Place{graphfile.Folder{Store: st, Root: root}}, err
}

func (p Place) location() string { return p.folder.Store.Locate(p.folder.Root) }

func (p Place) has(ctx context.Context, name string) (bool, error) {
	_, err := p.folder.Store.Stat(ctx, p.folder.Path(name))
	if store.Missing(err) {
		return false, nil
	}
	return err == nil, err
}

// IsGraph reports whether the place holds a graph, finished or not.
func (p Place) IsGraph(ctx context.Context) (bool, error) {
	// The marker comes first, as it is removed after the manifest is written.
	if isUnfinished, err := p.has(ctx, store.UnfinishedGraphName); isUnfinished || err != nil {
		return isUnfinished, err
	}
	return p.has(ctx, store.GraphName)
}

// finished returns nil unless the graph is.
func (p Place) finished(ctx context.Context) (*graphfile.Manifest, error) {
	if isUnfinished, err := p.has(ctx, store.UnfinishedGraphName); isUnfinished || err != nil {
		return nil, err
	}
	return p.folder.Manifest(ctx)
}

// checkOnlyGraph refuses a folder with a file that is no part of a graph, and is not hidden.
func (p Place) checkOnlyGraph(ctx context.Context) error {
	return p.folder.Store.List(ctx, p.folder.Root, func(string) bool { return true }, func(file store.Entry) error {
		isFolderMarker := strings.HasSuffix(file.Name, "/") || file.Name == ""
		if store.IsOfGraph(file.Name) && path.Dir(file.Name) == "." || strings.HasPrefix(file.Name, ".") || isFolderMarker {
			return nil
		}
		return p.refuse("holds %s, which is no part of a prepared graph", file.Name)
	})
}

func (p Place) refuse(format string, args ...any) error {
	return fmt.Errorf("%w: %s %s", pipeline.ErrOptions, p.location(), fmt.Sprintf(format, args...))
}

// Graph is a prepared graph that is open.
type Graph struct {
	*pipeline.Prepared
	// Reading is how its edges were read.
	Reading table.Reading

	place  Place
	reader *graphfile.Reader
}

// OpenOptions says how to open a graph.
type OpenOptions struct {
	// Wait is how long to wait for one that is not finished, or not there yet.
	Wait time.Duration
	// Waiting, if not nil, is told now and then which share of that time has passed.
	Waiting func(passed float64)
	// Allow, if not nil, may refuse the location of any file.
	Allow func(location string) error
}

// ErrUnfinished says that a graph was not finished in time. A retry may find it so.
var ErrUnfinished = errors.New("prepare has not finished this graph")

// Open returns the graph, which can be read until it is closed or the context ends.
func (p Place) Open(ctx context.Context, options OpenOptions) (*Graph, error) {
	m, err := p.await(ctx, options)
	if err != nil {
		return nil, err
	}
	var said about
	if err := json.Unmarshal(m.About, &said); err != nil {
		return nil, p.refuse("is the unfinished work of a table, and no input")
	}
	g := &Graph{Reading: said.Reading, place: p}
	if g.reader, err = p.folder.Open(ctx, m, options.Allow); err != nil {
		return nil, err
	}
	if g.Prepared, err = pipeline.OpenPrepared(g.reader, m.Bytes); err != nil {
		g.Close()
		return nil, err
	}
	return g, nil
}

func (p Place) await(ctx context.Context, options OpenOptions) (*graphfile.Manifest, error) {
	const firstPause, longestPause = 50 * time.Millisecond, 5 * time.Second
	began := time.Now()
	for pause := firstPause; ; pause = min(pause*3/2, longestPause) {
		m, err := p.finished(ctx)
		if m == nil && err == nil {
			if err = p.checkOnlyGraph(ctx); errors.Is(err, pipeline.ErrOptions) && options.Wait > 0 {
				err = fmt.Errorf("%w; --wait is only for one", err)
			}
		}
		waited := time.Since(began)
		switch {
		case m != nil || err != nil:
			return m, err
		case options.Wait <= 0:
			return nil, fmt.Errorf("%s: %w: it is still running, or has failed; --wait DURATION waits for it", p.location(), ErrUnfinished)
		case waited >= options.Wait:
			return nil, fmt.Errorf("%s: %w within %v (--wait); look whether it is running, or has failed", p.location(), ErrUnfinished, options.Wait)
		case options.Waiting != nil:
			options.Waiting(float64(waited) / float64(options.Wait))
		}
		select {
		case <-time.After(min(pause, options.Wait-waited)):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// Pin notes the graph as the input of a table's job, all of whose attempts must then find the same.
func (g *Graph) Pin(handle files.Pins) {
	set, location := pins.SetOf(handle), store.Canonical(g.place.location())
	set.Read = pins.Listings{location: {{Name: store.GraphName, Size: g.reader.Bytes, Version: g.reader.ID}}}
}

// Close closes its files.
func (g *Graph) Close() { g.reader.Close() }
