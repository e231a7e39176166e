package table

// This file keeps what a job that spills has prepared among its unfinished work. Scratch
// goes with the process, and the next attempt may be on another machine.

import (
	"context"
	"fmt"
	"io"
	"path"

	"github.com/cliqueflow/cliqueflow/connectors/internal/graphfile"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// keptName is the folder of a claim's graph. With keys, each shard prepares other ones.
func (w *Writer) keptName(c *claim, shard int) string {
	if len(c.Job.Keys) == 0 {
		shard = 0
	}
	return w.inWork(fmt.Sprintf("%s/graph-%05d", c.Fingerprint, shard))
}

// KeepGraph implements pipeline.ResumingTable.
func (w *Writer) KeepGraph(ctx context.Context, data *io.SectionReader) error {
	if !w.hasPins() {
		return nil // No later attempt could tell that its input is the same.
	}
	if err := w.checkStillHeld(ctx); err != nil {
		return err
	}
	folder := graphfile.Folder{Store: w.store, Root: w.path(w.keptName(&w.claim, w.claim.Job.Shard))}
	m, err := folder.WritePieces(ctx, data)
	if err != nil {
		return err
	}
	return folder.Publish(ctx, m, store.Mode{})
}

// KeptGraph returns what an earlier attempt at the shard has prepared, or nil. It needs
// PinFiles. If there is a graph, it calls list, which must list the job's files with
// those pins. The graph can be read until the context ends.
func (w *Writer) KeptGraph(ctx context.Context, list func() error) (*pipeline.Prepared, error) {
	if w.options.DiscardUnfinished || w.options.Redo || !hasAny(w.present, store.GraphName) {
		return nil, nil
	}
	seen, err := w.lookAtRecords(ctx)
	held := seen.liveClaim()
	if err != nil || held == nil || !w.isOfSameCommand(held) || held.ID != w.listedBy {
		return nil, err
	}
	folder := graphfile.Folder{Store: w.store, Root: w.path(w.keptName(held, w.options.Job.Shard))}
	m, err := folder.Manifest(ctx)
	if m == nil {
		return nil, unlessDamage(err)
	}
	if err := list(); err != nil || !w.hasSameFiles() {
		return nil, err
	}
	reader, err := folder.Open(ctx, m, nil)
	if err != nil {
		return nil, unlessDamage(err)
	}
	context.AfterFunc(ctx, reader.Close)
	if err := reader.Check(); err != nil {
		return nil, unlessDamage(err)
	}
	return pipeline.OpenPrepared(reader, m.Bytes)
}

// unlessDamage passes over a kept graph that is damaged, as the job can prepare it again.
func unlessDamage(err error) error {
	if isDamage(err) {
		return nil
	}
	return err
}

func hasAny(sizes map[string]int64, base string) bool {
	for name := range sizes {
		if path.Base(name) == base {
			return true
		}
	}
	return false
}
