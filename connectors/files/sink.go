package files

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// NewSink returns a sink for one file, which appears whole or not at all. It
// refuses at once a file that exists, unless it may overwrite it, and even then
// never replaces it by the rows of a search that timed out. A device or a pipe is written directly.
func NewSink(ctx context.Context, location string, options formats.WriteOptions, storage Storage, overwrite bool) (pipeline.Sink, error) {
	st, name, err := store.Open(ctx, location, storage)
	if err != nil {
		return nil, err
	}
	if strings.HasSuffix(name, ".parquet") {
		table, err := store.TableAround(ctx, st, name)
		if err != nil {
			return nil, err
		}
		if table != "" {
			return nil, fmt.Errorf("%w: %s is a clique table or a Delta table, whose readers would take %s for a part of it", pipeline.ErrOptions, st.Locate(table), path.Base(name))
		}
	}
	errExists := fmt.Errorf("%w: %s exists; --overwrite replaces it", pipeline.ErrOptions, location)
	sink := &store.Sink{Options: options, Create: func(ctx context.Context) (store.Upload, error) {
		return st.Create(ctx, name, store.Mode{Exclusive: !overwrite, Standalone: overwrite})
	}}
	sink.Committed = func(_ int64, err error) error {
		if errors.Is(err, fs.ErrExist) {
			return errExists
		}
		return err
	}
	entry, err := st.Stat(ctx, name)
	switch {
	case store.Missing(err) && overwrite:
		return overwriter{Sink: sink, store: st, name: name}, nil
	case store.Missing(err):
	case err != nil:
		return nil, err
	case entry.Type == fs.ModeDir:
		return nil, fmt.Errorf("%w: %s is a folder, and the output is one file", pipeline.ErrOptions, location)
	case entry.Type != 0:
		sink.Create = func(ctx context.Context) (store.Upload, error) {
			device, err := os.OpenFile(name, os.O_WRONLY, 0)
			return newStream(ctx, device, device), err
		}
	case !overwrite:
		return nil, errExists
	case st.IsLocal(): // replace what a link leads to, and not the link
		name, err = filepath.EvalSymlinks(name)
		return overwriter{sink, st, name, true}, err
	default:
		return overwriter{sink, st, name, true}, nil
	}
	return sink, nil
}

// overwriter is the sink for a file that may take the place of another.
type overwriter struct {
	*store.Sink
	store store.Store
	name  string
	// existed says that there was a file when the sink was made.
	existed bool
}

// MarkPartial looks for the file anew, as another job may have written it during the search.
func (o overwriter) MarkPartial(ctx context.Context, summary *pipeline.Summary) error {
	if summary.TimedOut {
		if _, err := o.store.Stat(ctx, o.name); !store.Missing(err) {
			return cmp.Or(err, pipeline.ErrTimeLimit)
		}
	}
	return o.Sink.MarkPartial(ctx, summary)
}

// Replaces reports whether a sink of NewSink is to take the place of a file.
func Replaces(sink pipeline.Sink) bool {
	o, mayReplace := sink.(overwriter)
	return mayReplace && o.existed
}

// IsFolder reports whether a location is a folder that exists.
func IsFolder(ctx context.Context, location string, storage Storage) (bool, error) {
	st, name, err := store.Open(ctx, location, storage)
	if err != nil {
		return false, err
	}
	return store.HasFolder(ctx, st, name)
}

// NewStreamSink returns a sink that writes to a stream as the batches come.
func NewStreamSink(to io.Writer, options formats.WriteOptions) pipeline.Sink {
	return &store.Sink{Options: options, Create: func(ctx context.Context) (store.Upload, error) {
		return newStream(ctx, to, io.NopCloser(nil)), nil
	}}
}

// stream is an upload that cannot be taken back. Its writes end with the
// context, even if nobody reads the pipe behind it.
type stream struct {
	write  func([]byte) (int, error)
	closer io.Closer
}

func newStream(ctx context.Context, to io.Writer, closer io.Closer) stream {
	return stream{closer: closer, write: func(data []byte) (int, error) {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		done, own := make(chan error, 1), slices.Clone(data)
		go func() {
			_, err := to.Write(own)
			done <- err
		}()
		select {
		case err := <-done:
			return len(data), err
		case <-ctx.Done():
			return 0, ctx.Err()
		}
	}}
}

func (s stream) Write(data []byte) (int, error) { return s.write(data) }
func (s stream) Commit() error                  { return s.closer.Close() }
func (s stream) Abort()                         { _ = s.closer.Close() }
