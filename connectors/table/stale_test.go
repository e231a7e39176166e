package table

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// stalling calls a function at each step of writing a Parquet file. It holds the
// content back until the commit, as an object store does.
type stalling struct {
	store.Store
	at func(step string)
}

func (s stalling) Create(ctx context.Context, name string, mode store.Mode) (store.Upload, error) {
	if !strings.HasSuffix(name, ".parquet") {
		return s.Store.Create(ctx, name, mode)
	}
	s.at("create")
	return &heldUpload{commit: func(content []byte) error {
		s.at("commit")
		err := store.Put(ctx, s.Store, name, mode, content)
		s.at("committed")
		return err
	}}, nil
}

type heldUpload struct {
	strings.Builder
	commit func([]byte) error
}

func (u *heldUpload) Commit() error { return u.commit([]byte(u.String())) }
func (u *heldUpload) Abort()        {}

// An attempt stalls, as a pod on a lost node does. Another job replaces the table
// meanwhile, and then the attempt wakes up.
func TestAStaleWriterAddsNothingToTheNewTable(t *testing.T) {
	onEachStore(t, func(t *testing.T, fresh func() folder) {
		for _, stallsAt := range []string{"create", "commit", "committed"} {
			f := fresh()
			replace := sync.OnceFunc(func() { testkit.Must(write(t.Context(), f, pipeline.Job{}, ringSize, true)) })
			hasCommitted := false
			slow := stalling{f.store, func(step string) {
				hasCommitted = hasCommitted || step == "committed"
				if step == stallsAt {
					replace()
				}
			}}

			_, err := write(t.Context(), folder{slow, f.root}, pipeline.Job{}, oldRingSize, false)

			if !errors.Is(err, pipeline.ErrOptions) || !strings.Contains(err.Error(), "taken over") {
				t.Errorf("stalled at %s: the stale attempt gave %v", stallsAt, err)
			}
			if !holds(t, f, nil, ringSize) {
				t.Errorf("stalled at %s: the new table is gone", stallsAt)
			}
			// Taking the file back is too late for whoever has read it in between.
			if stallsAt == "create" && hasCommitted {
				t.Error("the stale attempt committed a file, though it had lost the table before")
			}
		}
	})
}
