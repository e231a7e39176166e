package table

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
)

// Pin makes all attempts and shards read a topic up to the same offsets: those
// that the first one proposes. A finished table keeps its own, unless the job
// may overwrite it.
func (w *Writer) Pin(ctx context.Context, topic string, proposed map[int]int64) (map[int]int64, error) {
	name := fmt.Sprintf("%s/pin-%016x.json", workFolder, xxh3.HashString(topic))
	for {
		var pinned formats.Input
		if found, err := w.get(ctx, name, &pinned); err != nil || found {
			return pinned.Offsets, err
		}
		if m, err := w.manifest(ctx); m != nil && !w.options.Overwrite {
			for _, in := range m.Inputs {
				if in.Name == topic {
					return in.Offsets, nil
				}
			}
			return proposed, nil // the job will be refused
		} else if err != nil && !w.damaged(err) {
			return nil, err
		}
		err := store.Put(ctx, w.store, w.path(name), store.Mode{Exclusive: true}, encode(formats.Input{Name: topic, Offsets: proposed}))
		if !errors.Is(err, fs.ErrExist) {
			return proposed, err
		}
	}
}
