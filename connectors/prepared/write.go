package prepared

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/internal/graphfile"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// WriteOptions says how to write a graph.
type WriteOptions struct {
	// Overwrite lets it replace another graph.
	Overwrite bool
	// Ticket, if not empty, is what the attempts at one job share, and no other job has.
	// Once one of them has published the graph, the others do nothing.
	Ticket string
	// Reading goes in the manifest, so that a table of the graph can be verified against its edges.
	Reading table.Reading
}

// Writer is a pipeline.GraphStore, for one attempt. Call Begin first.
type Writer struct {
	Place
	options WriteOptions
	about   about
	// old is the graph that was there, if its manifest is sound.
	old      *graphfile.Manifest
	oldAbout about
	hadGraph bool
}

// NewWriter refuses at once a folder that holds anything but a graph.
func (p Place) NewWriter(ctx context.Context, options WriteOptions) (*Writer, error) {
	w := &Writer{Place: p, options: options, about: about{Ticket: options.Ticket, Reading: options.Reading}}
	entry, statErr := p.folder.Store.Stat(ctx, p.folder.Root)
	if statErr == nil && entry.Type != fs.ModeDir && (p.folder.Store.IsLocal() || entry.Size > 0) {
		return nil, w.refuse("is a file, and a prepared graph is a folder")
	}
	outer, err := store.TableAround(ctx, p.folder.Store, p.folder.Root)
	if err != nil {
		return nil, err
	}
	if outer != "" {
		return nil, w.refuse("lies in the table %s; choose another folder", p.folder.Store.Locate(outer))
	}
	if err := p.checkOnlyGraph(ctx); err != nil {
		return nil, fmt.Errorf("%w; choose another folder", err)
	}
	return w, w.look(ctx)
}

func isDamage(err error) bool {
	return errors.As(err, new(*formats.InputError)) && !errors.Is(err, graphfile.ErrNewer)
}

func (w *Writer) look(ctx context.Context) (err error) {
	w.old, err = w.folder.Manifest(ctx)
	w.hadGraph, w.oldAbout = w.old != nil || err != nil, about{}
	switch {
	case isDamage(err) && w.options.Overwrite:
		return nil
	case w.old == nil:
		return err
	default:
		return json.Unmarshal(w.old.About, &w.oldAbout)
	}
}

// Begin returns the summary of the graph if the same job has prepared it before, and
// it is sound. Otherwise it tells readers to wait. The request is a hash of the command
// and the versions of its files. It is empty if nothing can vouch for the input.
func (w *Writer) Begin(ctx context.Context, request string) (*pipeline.Preparation, error) {
	w.about.Request = request
	if w.isOwn() {
		if done, err := w.keepOld(ctx); done != nil || err != nil {
			return done, err
		}
	}
	if w.hadGraph && !w.options.Overwrite {
		return nil, nil // The graph stays, whatever the input turns out to be.
	}
	marker := fmt.Appendf(nil, "{\"note\": %q}\n", "cliqueflow prepare is writing here, or has failed to")
	return nil, store.Put(ctx, w.folder.Store, w.folder.Path(store.UnfinishedGraphName), store.Mode{}, marker)
}

// isOwn reports whether the old graph is known to be what this job would write.
func (w *Writer) isOwn() bool {
	isSame := func(own, old string) bool { return own != "" && own == old }
	old, own := &w.oldAbout, &w.about
	return isSame(own.Ticket, old.Ticket) || isSame(own.Request, old.Request) || isSame(own.Hash, old.Hash)
}

// keepOld returns nil if the old graph is damaged, and may be written again.
func (w *Writer) keepOld(ctx context.Context) (*pipeline.Preparation, error) {
	reader, err := w.folder.Open(ctx, w.old, nil)
	if err == nil {
		defer reader.Close()
		err = reader.Check()
	}
	switch {
	case isDamage(err) && w.options.Overwrite:
		w.oldAbout = about{}
		return nil, nil
	case err != nil:
		return nil, err
	}
	done := w.oldAbout.Summary
	done.Unchanged = true
	return &done, w.clear(ctx)
}

// Has implements pipeline.GraphStore, as does Save.
func (w *Writer) Has(ctx context.Context, hash string) (*pipeline.Preparation, error) {
	w.about.Hash = hash
	if err := w.look(ctx); err != nil { // Another attempt may have finished meanwhile.
		return nil, err
	}
	switch {
	case w.isOwn():
		return w.keepOld(ctx)
	case w.hadGraph && !w.options.Overwrite:
		return nil, w.errOtherGraph()
	default:
		return nil, nil
	}
}

func (w *Writer) errOtherGraph() error {
	return w.refuse("holds a graph of other edges or other flags; --overwrite replaces it")
}

// Save publishes the graph.
func (w *Writer) Save(ctx context.Context, data *io.SectionReader, summary *pipeline.Preparation) error {
	m, err := w.folder.WritePieces(ctx, data)
	if err == nil {
		w.about.Summary = *summary
		m.About, err = json.Marshal(w.about)
	}
	// Of two attempts at one job, the first to publish wins, as shards may be reading its graph.
	done, lookErr := w.Has(ctx, w.about.Hash)
	if done != nil {
		*summary = *done
		return lookErr
	}
	if err = cmp.Or(err, lookErr); err != nil {
		return err
	}
	err = w.folder.Publish(ctx, m, store.Mode{Exclusive: !w.hadGraph})
	if errors.Is(err, fs.ErrExist) {
		if done, err = w.Has(ctx, w.about.Hash); done == nil {
			return cmp.Or(err, errOvertaken)
		}
		*summary = *done
		return err
	}
	if err != nil {
		return err
	}
	if err := w.clear(ctx); err != nil {
		return err
	}
	// Another job that published at the same time may have cleared these pieces away.
	if err := w.look(ctx); err != nil || !w.isOwn() {
		return cmp.Or(err, errOvertaken)
	}
	reader, err := w.folder.Open(ctx, w.old, nil)
	if isDamage(err) {
		return errOvertaken
	}
	if err == nil {
		reader.Close()
	}
	return err
}

var errOvertaken = errors.New("another job has written a graph to the same folder at the same time")

// clear removes all that the published graph does not need, and last of all the marker.
func (w *Writer) clear(ctx context.Context) error {
	sizes, err := w.folder.Sizes(ctx)
	if err != nil {
		return err
	}
	published, err := w.folder.Manifest(ctx)
	if published == nil {
		return cmp.Or(err, errOvertaken)
	}
	var names []string
	for name := range sizes {
		if id := graphfile.IDOfPiece(name); id != "" && id != published.ID || strings.HasPrefix(name, store.TemporaryPrefix) {
			names = append(names, name)
		}
	}
	if _, isMarked := sizes[store.UnfinishedGraphName]; isMarked {
		names = append(names, store.UnfinishedGraphName)
	}
	for _, name := range names {
		if err := w.folder.Store.Delete(ctx, w.folder.Path(name), w.folder.Root); err != nil {
			return err
		}
	}
	// An attempt may have died between removing the marker and this.
	return w.folder.Store.Sync(ctx, w.folder.Root)
}
