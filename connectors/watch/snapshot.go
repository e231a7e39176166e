package watch

import (
	"context"
	"slices"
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
func (s *state) takeSnapshot(ctx context.Context, stream *pipeline.Stream, window *pipeline.Window) (err error) {
	switch sink := s.sink(s.file(s.newest, snapshotKind), s.config.Job); {
	case window != nil:
		err = window.Save(ctx, stream, sink)
	case s.hasRows():
		err = stream.SaveRows(ctx, sink)
	default:
		err = stream.Save(ctx, sink)
	}
	if err != nil {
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

// readSnapshot gives the edges as events that insert them. It does so in pieces, which
// split no row, so that a restart needs little more memory than the graph.
func (s *state) readSnapshot(ctx context.Context, visit func([]pipeline.Event) error) error {
	const pieceSize = 1 << 13
	source, job := s.snapshotSource()
	var piece []pipeline.Event
	err := source.Read(ctx, new(formats.Report), func(batch arrow.Record) error {
		events, _, err := job.AppendEvents(nil, batch)
		for i := 0; i < len(events) && err == nil; i++ {
			e, parseErr := s.withRowAndTime(events[i])
			if parseErr != nil {
				return parseErr
			}
			if mayBeginPiece := e.Row != "" || !s.hasRows(); mayBeginPiece && len(piece) >= pieceSize {
				err, piece = visit(piece), nil
			}
			piece = append(piece, e)
		}
		return err
	})
	if err != nil {
		return err
	}
	return visit(piece)
}

// snapshotSource reads the name of a row, and any time, as further keys.
func (s *state) snapshotSource() (files.Source, pipeline.Job) {
	job := s.config.Job
	source := files.Source{
		Locations: []string{s.store.Locate(s.file(s.snapshot, snapshotKind))}, Storage: s.config.Storage, Memory: job.Memory,
		Options: formats.ReadOptions{Format: "parquet", Src: formats.Src, Dst: formats.Dst, Threads: 1},
	}
	// The keys are chosen by position, as a folder above may be named like one.
	position := 3
	if job.NeedsWeights() {
		source.Options.Weight, position = formats.Weight, 4
	}
	columns := len(job.Keys)
	if s.config.Window > 0 {
		columns += 2
	} else if s.hasRows() {
		columns++
	}
	for i := range columns {
		source.Options.Keys = append(source.Options.Keys, strconv.Itoa(position+i))
	}
	job.Keys = source.Options.Keys
	return source, job
}

// withRowAndTime moves an event's further keys to their own fields.
func (s *state) withRowAndTime(e pipeline.Event) (_ pipeline.Event, err error) {
	keys := len(s.config.Job.Keys)
	further := e.Key[keys:]
	e.Key = slices.Clone(e.Key[:keys])
	if len(further) > 0 {
		e.Row = further[0]
	}
	if len(further) > 1 {
		e.Time, err = strconv.ParseInt(further[1], 10, 64)
	}
	return e, err
}
