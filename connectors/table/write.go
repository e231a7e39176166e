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
	Files   []writtenFile     `json:"files"`
	Summary *pipeline.Summary `json:"summary"`
	// Graphs holds the sizes of a shard's graphs, by the names of their keys.
	Graphs map[string]graphSize `json:"graphs,omitempty"`
	// Keys and Reading are for a shard that has read only its own keys. Reading is the
	// same for all that took their ids and ends alike.
	Keys    []pipeline.KeyedGraph `json:"keys,omitempty"`
	Reading string                `json:"reading,omitempty"`
}

// writtenFile is a file of the job. It has a Tally unless the table needs none.
type writtenFile struct {
	File
	Key   []string `json:"key,omitempty"`
	Tally *tally   `json:"tally,omitempty"`
}

func namesOf(files []File) (names []string) {
	for _, file := range files {
		names = append(names, file.Path)
	}
	return names
}

func (w *Writer) writtenNames() (names []string) {
	for _, file := range w.files {
		names = append(names, file.Path)
	}
	return names
}

// work returns a name in the job's own folder of work.
func (w *Writer) work(name string) string { return w.inWork(w.claim.Fingerprint + "/" + name) }

// writtenAs returns where a file is until the table is published.
func (w *Writer) writtenAs(name string) string {
	if w.claim.Staged {
		return w.work(fmt.Sprintf("%x%s", xxh3.HashString128(name).Bytes(), stagedSuffix))
	}
	return name
}

// isWritten reports whether a listing has a file, staged or in its place.
func (w *Writer) isWritten(sizes map[string]int64, file File) bool {
	return sizes[w.writtenAs(file.Path)] > 0 || isInPlace(sizes, file)
}

// getRecord returns nil if there is none that is whole.
func (w *Writer) getRecord(ctx context.Context, name string) (*record, error) {
	var r record
	_, err := w.get(ctx, w.work(name), &r)
	if err != nil && !isDamage(err) {
		return nil, err
	}
	if err != nil || r.Summary == nil {
		return nil, nil
	}
	return &r, nil
}

// part is a pipeline.Part.
type part struct {
	*Writer
	name string
	// own holds the files that are committed. Several threads add to it.
	mu  sync.Mutex
	own []writtenFile
	// group holds the files until Done, if they are those of keys on a disk. Otherwise it is nil.
	group *store.Group
}

func (w *Writer) newPart(shard, number int) *part {
	return &part{Writer: w, name: fmt.Sprintf("part-%05d-%05d", shard, number)}
}

func (p *part) recordName() string { return p.name + ".json" }

// Part returns the summary of a part that has its record and all its files. Any
// other part is returned to be written.
func (w *Writer) Part(ctx context.Context, number int) (pipeline.Part, *pipeline.Summary, error) {
	p := w.newPart(w.claim.Job.Shard, number)
	if disk, isDisk := store.AsDisk(w.store); isDisk && len(folderKeys(w.claim.Job)) > 0 {
		p.group = store.NewGroup(disk, w.root)
	}
	var r *record
	if w.present[w.work(p.recordName())] > 0 {
		var err error
		if r, err = w.getRecord(ctx, p.recordName()); err != nil {
			return p, nil, err
		}
	}
	if r == nil || slices.ContainsFunc(r.Files, func(file writtenFile) bool { return !w.isWritten(w.present, file.File) }) {
		return p, nil, w.markBeforeWriting(ctx, nil)
	}
	w.files = append(w.files, r.Files...)
	// The caller gets no part to abort, so nothing may be left running.
	return nil, r.Summary, w.committing.wait()
}

func (p *part) File(key []string) pipeline.Sink { return p.file(key, true) }

// file returns the sink for a key. A lazy one makes no file if it gets no row.
func (p *part) file(key []string, lazy bool) pipeline.Sink {
	name := path.Join(p.foldersFor(key), p.name+"-"+p.claim.Fingerprint+".parquet")
	create := func(ctx context.Context) (store.Upload, error) {
		if err := checkLength(name, key); err != nil {
			return nil, err
		}
		// The first attempt to finish a file wins, so a published one never changes.
		mode := store.Mode{Exclusive: true, Scratch: p.path(p.work("")), Group: p.group, Like: cmp.Or(p.oldFiles[path.Dir(name)], p.oldFiles[""])}
		target := p.path(p.writtenAs(name))
		upload, err := p.store.Create(ctx, target, mode)
		if err != nil || p.group != nil {
			return upload, err
		}
		return guarded{Upload: upload, ctx: ctx, writer: p.Writer, path: target}, nil
	}
	var counted *tally
	if p.isDelta || key != nil {
		counted = new(tally)
	}
	committed := func(rows int64, err error) error {
		// A file that was there first has the same rows.
		if err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
		p.mu.Lock()
		defer p.mu.Unlock()
		p.own = append(p.own, writtenFile{File: File{Path: name, Rows: rows}, Key: key, Tally: counted})
		return nil
	}
	sink := &store.Sink{Options: formats.WriteOptions{Format: "parquet", RowGroupSize: p.options.RowGroupSize}, Lazy: lazy, Create: create, Committed: committed}
	if counted == nil {
		return sink
	}
	return &tallyingSink{Sink: sink, withDigest: p.isDelta, tally: counted}
}

func checkLength(name string, key []string) error {
	const longestName = 255
	for folder := range strings.SplitSeq(name, "/") {
		if len(folder) > longestName {
			cause := fmt.Errorf("%w for a folder; --no-hive keeps keys as columns", syscall.ENAMETOOLONG)
			return &formats.InputError{Place: fmt.Sprintf("key %.80q", key), Err: cause}
		}
	}
	return nil
}

// Done commits a group in the background, so that the next part is searched while the
// disk works. A later Done reports a failure of that, or else Finish, which waits for all.
func (p *part) Done(ctx context.Context, summary *pipeline.Summary) error {
	if err := p.committing.makeRoom(); err != nil {
		return err
	}
	p.files = append(p.files, p.own...)
	content := encode(record{Files: p.own, Summary: summary})
	putRecord := func() error {
		// Losing this record in a power cut only costs the part's work again.
		return store.Put(ctx, p.store, p.path(p.work(p.recordName())), store.Mode{Volatile: true}, content)
	}
	if p.group == nil {
		return putRecord()
	}
	p.committing.start(func() error {
		if err := p.commitGroup(ctx, p.group); err != nil {
			return err
		}
		return putRecord()
	})
	return nil
}

// Abort leaves nothing running, and discards the files that wait for Done.
func (p *part) Abort() {
	_ = p.committing.wait() // The attempt has failed already.
	if p.group != nil {
		p.group.Close()
	}
}
