package watch

import (
	"context"
	"strconv"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// A snapshot is due after so many epochs, or after as many events as half the
// edges. So it costs a constant for each event, and a restart reads little more
// than the graph.
const (
	snapshotEpochs      = 500
	leastSnapshotEvents = 10_000
)

func (s *state) snapshotIsDue(edges int64) bool {
	return s.newest-s.snapshot >= s.snapshotEpochs || s.events >= max(edges/2, leastSnapshotEvents)
}

// hasRows reports whether the events replace rows, which a snapshot then holds.
func (s *state) hasRows() bool { return s.config.Source.Options.Identity != "" }

// takeSnapshot saves the edges after the newest epoch, which must be done.
func (s *state) takeSnapshot(ctx context.Context, stream *pipeline.Stream) error {
	save := stream.Save
	if s.hasRows() {
		save = stream.SaveRows
	}
	if err := save(ctx, s.sink(s.file(s.newest, snapshotKind))); err != nil {
		return err
	}
	s.snapshot, s.events = s.newest, 0
	return s.prune(ctx)
}

// prune removes the files that the snapshot stands in for, and those that a crash
// left unfinished. It does no harm if a power cut brings some back.
func (s *state) prune(ctx context.Context) error {
	names, err := s.names(ctx)
	if err != nil {
		return err
	}
	for _, name := range names {
		epoch, kind := parseName(name)
		isOld := kind != "" && epoch < s.snapshot
		if isOld || strings.HasPrefix(name, store.TemporaryPrefix) {
			if err := s.store.Delete(ctx, s.path(name), s.root); err != nil {
				return err
			}
		}
	}
	return nil
}

// readSnapshot returns the edges as events that insert them.
func (s *state) readSnapshot(ctx context.Context) (events []pipeline.Event, err error) {
	job := s.config.Job
	source := files.Source{
		Locations: []string{s.store.Locate(s.file(s.snapshot, snapshotKind))}, Storage: s.config.Storage,
		Options: formats.ReadOptions{Format: "parquet", Src: formats.Src, Dst: formats.Dst},
	}
	// The keys are chosen by position, as a folder above may be named like one.
	position := 3
	if job.NeedsWeights() {
		source.Options.Weight, position = formats.Weight, 4
	}
	keys := len(job.Keys)
	columns := keys
	if s.hasRows() {
		columns++ // The name of the row is read as one more key.
	}
	for i := range columns {
		source.Options.Keys = append(source.Options.Keys, strconv.Itoa(position+i))
	}
	job.Keys = source.Options.Keys
	err = source.Read(ctx, new(formats.Report), func(batch arrow.Record) (err error) {
		events, _, err = job.AppendEvents(events, batch)
		return err
	})
	for i := 0; i < len(events) && s.hasRows(); i++ {
		events[i].Key, events[i].Row = events[i].Key[:keys], events[i].Key[keys]
	}
	return events, err
}
