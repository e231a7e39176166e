package watch

import (
	"context"
	"errors"
	"io/fs"
	"path"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/budget"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// place is a folder in a store.
type place struct {
	store store.Store
	root  string
}

func (p place) path(name string) string { return path.Join(p.root, name) }
func (p place) location() string        { return p.store.Locate(p.root) }

// names returns the names of the folder's own files.
func (p place) names(ctx context.Context) (names []string, err error) {
	err = p.store.List(ctx, p.root, func(string) bool { return false }, func(file store.Entry) error {
		names = append(names, file.Name)
		return nil
	})
	return names, err
}

// sink writes a Parquet file, unless an earlier attempt has.
func (p place) sink(name string, job pipeline.Job) pipeline.Sink {
	options := formats.WriteOptions{Format: "parquet"}
	if job.Memory > 0 {
		options.RowGroupSize = budget.RowGroupSize(job.Memory, 4) // Most of the memory is the graph's.
	}
	return &store.Sink{
		Options: options,
		Create: func(ctx context.Context) (store.Upload, error) {
			return p.store.Create(ctx, name, store.Mode{Exclusive: true})
		},
		Committed: func(_ int64, err error) error {
			if errors.Is(err, fs.ErrExist) {
				return nil
			}
			return err
		},
	}
}
