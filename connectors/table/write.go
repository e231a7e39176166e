package table

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
	"sync"
	"syscall"

	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// record is what is kept of a part or a shard that is done.
type record struct {
	Files   []File            `json:"files"`
	Summary *pipeline.Summary `json:"summary"`
}

func (w *Writer) work(name string) string { return workFolder + "/" + w.claim.Fingerprint + "/" + name }

// written returns where a file is until the table is published.
func (w *Writer) written(name string) string {
	if w.claim.Staged {
		return w.work(fmt.Sprintf("%x.staged", xxh3.HashString128(name).Bytes()))
	}
	return name
}

func (w *Writer) has(sizes map[string]int64, file File) bool {
	return sizes[w.written(file.Path)] > 0 || sizes[file.Path] > 0
}

func (w *Writer) putRecord(ctx context.Context, name string, mode store.Mode, r record) error {
	return store.Put(ctx, w.store, w.path(w.work(name)), mode, encode(r))
}

// getRecord returns nil if there is none that is whole.
func (w *Writer) getRecord(ctx context.Context, name string) (*record, error) {
	var r record
	if _, err := w.get(ctx, w.work(name), &r); r.Summary == nil || err != nil {
		if errors.As(err, new(*formats.InputError)) {
			err = nil
		}
		return nil, err
	}
	return &r, nil
}

type part struct {
	*Writer
	name string
	mu   sync.Mutex
	own  []File
}

func (w *Writer) newPart(shard, number int) *part {
	return &part{Writer: w, name: fmt.Sprintf("part-%05d-%05d", shard, number)}
}

// Part implements pipeline.Table.
func (w *Writer) Part(ctx context.Context, number int) (pipeline.Part, *pipeline.Summary, error) {
	p := w.newPart(w.claim.Job.Shard, number)
	if w.present[w.work(p.name+".json")] == 0 {
		return p, nil, nil
	}
	r, err := w.getRecord(ctx, p.name+".json")
	if r == nil || slices.ContainsFunc(r.Files, func(f File) bool { return !w.has(w.present, f) }) {
		return p, nil, err
	}
	w.files = append(w.files, r.Files...)
	return nil, r.Summary, nil
}

func (p *part) File(key []string) pipeline.Sink { return p.file(key, true) }

func (p *part) file(key []string, lazy bool) pipeline.Sink {
	name := path.Join(store.HiveFolders(p.claim.Job.Keys, key), p.name+"-"+p.claim.Fingerprint+".parquet")
	return &store.Sink{
		Options: formats.WriteOptions{Format: "parquet"},
		Lazy:    lazy,
		Create: func(ctx context.Context) (store.Upload, error) {
			const longestName = 255
			if slices.ContainsFunc(strings.Split(name, "/"), func(folder string) bool { return len(folder) > longestName }) {
				return nil, &formats.InputError{Place: fmt.Sprintf("key %.80q", key), Err: fmt.Errorf("%w for a folder; --no-hive keeps keys as columns", syscall.ENAMETOOLONG)}
			}
			// The first attempt to finish a file wins, so a published one never changes.
			upload, err := p.store.Create(ctx, p.path(p.written(name)), store.Mode{Exclusive: true, Scratch: p.path(p.work(""))})
			return guarded{upload, func() error { return p.stillHeld(ctx) }, func() error { return p.withdraw(ctx, name) }}, err
		},
		Committed: func(rows int64, err error) error {
			if err != nil && !errors.Is(err, fs.ErrExist) {
				return err
			}
			p.mu.Lock()
			defer p.mu.Unlock()
			p.own = append(p.own, File{Path: name, Rows: rows})
			return nil
		},
	}
}

// guarded keeps an attempt that has outlived its job from adding a file to the
// table that replaced it.
type guarded struct {
	store.Upload
	before, after func() error
}

func (g guarded) Commit() error {
	if err := g.before(); err != nil {
		return err
	}
	if err := g.Upload.Commit(); err != nil {
		return err
	}
	return g.after()
}

// withdraw takes a file back if the job lost the table while it was committed.
func (w *Writer) withdraw(ctx context.Context, name string) error {
	lost := w.stillHeld(ctx)
	if !errors.Is(lost, pipeline.ErrOptions) {
		return lost
	}
	if m, err := w.manifest(ctx); err != nil || m != nil && m.Fingerprint == w.claim.Fingerprint {
		return cmp.Or(err, lost)
	}
	return cmp.Or(w.removeDurably(ctx, w.written(name)), lost)
}

func (p *part) Done(ctx context.Context, summary *pipeline.Summary) error {
	p.files = append(p.files, p.own...)
	// Losing this record in a power cut only costs the part's work again.
	return p.putRecord(ctx, p.name+".json", store.Mode{Volatile: true}, record{p.own, summary})
}
