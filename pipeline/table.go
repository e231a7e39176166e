package pipeline

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats"
)

// Table is an output made of parts, which separate processes may write, and
// write again. A part of a given number always has the same rows.
//
// If it has a method Wait() error, an attempt that times out calls that. It returns
// once the parts that are Done would outlast the process.
type Table interface {
	// Claim reserves the table for a job, or refuses one that differs from the
	// job that has it. If the table is finished it returns its summary.
	Claim(ctx context.Context, identity Identity) (finished *Summary, err error)
	// Finished returns the summary, if any attempt at the job has published the
	// table by now.
	Finished(ctx context.Context) (*Summary, error)
	// Part returns a part of this shard to write, or else its summary if an
	// earlier attempt has finished it.
	Part(ctx context.Context, number int) (part Part, done *Summary, err error)
	// Finish records that this shard has all its parts. If that makes all
	// shards, it returns their summaries.
	Finish(ctx context.Context, shard *Summary) (all []*Summary, err error)
	// Publish makes the table whole and visible. It gets no files that have no
	// rows, so empty is there to fill a sink for a table with no cliques.
	Publish(ctx context.Context, whole *Summary, empty func(Sink) error) error
}

// dividedKeys is a Table that wants to know of each key whose rows may go to several files,
// before this attempt writes one of them.
type dividedKeys interface {
	Divides(ctx context.Context, key []string) error
}

// Part is some files of a table. It may hold them back until Done. If it has a method
// Abort(), that is called when the attempt fails, even after Done.
type Part interface {
	// File returns the sink for a key's folder, or with no key for the top one.
	// It is called once for a key, and by several threads at once. If a key's sink has
	// a method Note(Findings), a result other than the cliques calls that before Commit.
	File(key []string) Sink
	// Done records that all the files are committed.
	Done(ctx context.Context, summary *Summary) error
}

// Identity is all that decides the rows of a table's parts.
type Identity struct {
	Job Job `json:"options"`
	// Graph is a hash of the edges, whatever their order.
	Graph string `json:"graph"`
	// Split names the way in which the work is divided, such as SplitWhole.
	Split int `json:"split"`
	// Inputs serves to explain a difference, and is not compared.
	Inputs []formats.Input `json:"inputs"`
}

// ResumingTable is a Table that lets an attempt go on as the first one began, whatever
// memory each has.
type ResumingTable interface {
	Table
	// BegunSplit returns the Identity.Split of the unfinished work of a job with so many
	// shards, if this job may be that one. Otherwise it returns 0.
	BegunSplit(ctx context.Context, shards int) (int, error)
	// KeepGraph stores what an attempt has prepared, after Claim. The next attempt at the
	// shard may take that for its source, through [OpenPrepared].
	KeepGraph(ctx context.Context, data *io.SectionReader) error
}

// RunTable lists the cliques of a source, or one shard's share of them, into a
// table. It skips the parts that are done, and the shard that finishes last
// publishes the table.
func RunTable(ctx context.Context, job Job, source Source, table Table) (*Summary, error) {
	var begun int
	var err error
	resuming, isResuming := table.(ResumingTable)
	if isResuming {
		if begun, err = resuming.BegunSplit(ctx, max(job.Shards, 1)); err != nil {
			return nil, err
		}
	}
	r, err := start(ctx, job, source, begun)
	if err != nil {
		return nil, err
	}
	defer r.close()
	if isResuming {
		r.keep = resuming.KeepGraph
	}
	r.hive = len(r.job.Keys) > 0 && !r.job.NoHive
	keyed, isKeyed := table.(KeyedTable)
	if isKeyed {
		keyed.Expect(r.content())
	}
	finished, err := table.Claim(ctx, Identity{Job: r.job, Graph: r.hash(), Split: r.split, Inputs: r.report.Inputs})
	if err != nil {
		return nil, err
	}
	if finished == nil {
		if isKeyed {
			r.keepOnly(keyed)
		}
		if err = (&tableWriter{run: r, table: table}).write(ctx); err == nil || ctx.Err() != nil {
			return r.finish(err)
		}
		// An attempt that publishes the table clears away what others are writing.
		if finished, _ = table.Finished(ctx); finished == nil {
			return nil, err
		}
	}
	// The figures are the table's. The times and the warnings are this attempt's.
	own := r.complete(&r.summary)
	finished.Seconds, finished.Warnings = own.Seconds, own.Warnings
	finished.Table = &TableSummary{Published: true, Unchanged: true}
	return finished, nil
}

// tableWriter fills one part after another with tasks.
type tableWriter struct {
	*run
	table  Table
	number int

	// The part under way:
	begun bool
	part  Part // nil if it is done already
	file  *output
	found Summary
	bytes uint64
}

func (w *tableWriter) write(ctx context.Context) error {
	w.summary.Table = new(TableSummary)
	w.grantOvertime()
	err := w.eachTask(ctx, true, func(t task) error { return w.do(ctx, t) })
	if err == nil {
		err = w.endPart(ctx)
	}
	if err == nil {
		return w.publish(ctx)
	}
	if w.file != nil {
		w.file.sink.Abort()
	}
	// The parts before the last may still be on their way to the disk.
	if table, canWait := w.table.(interface{ Wait() error }); canWait && errors.Is(err, errTimeUp) {
		err = cmp.Or(table.Wait(), err)
	}
	if part, canAbort := w.part.(interface{ Abort() }); canAbort {
		part.Abort()
	}
	return w.endOnTime(err)
}

func (w *tableWriter) do(ctx context.Context, t task) (err error) {
	if w.begun && (w.hive || w.bytes+t.bytes > w.job.PartSize && !t.lacksLargest()) {
		err = w.endPart(ctx)
	}
	if err == nil && t.lacksLargest() {
		err = errTimeUp
	}
	if err == nil && !w.begun {
		err = w.beginPart(ctx)
	}
	switch w.bytes += t.bytes; {
	case err != nil:
		return err
	case w.part == nil: // only the graphs remain to be described
		return w.eachSmall(ctx, t.bundle, func(context.Context, planned) error { return nil })
	case w.hive:
		if table, cares := w.table.(dividedKeys); cares && t.bundle == nil && !t.isOnlyPart {
			if err := table.Divides(ctx, t.key); err != nil {
				return err
			}
		}
		return w.search(ctx, t, func(ctx context.Context, key []string, write func(*output) error) error {
			out := w.output(w.part.File(key), nil)
			return fill(ctx, out.sink, out.schema, func() error { return write(out) })
		}, &w.found)
	default:
		return w.search(ctx, t, w.file.only, &w.found)
	}
}

func (w *tableWriter) beginPart(ctx context.Context) error {
	part, done, err := w.table.Part(ctx, w.number)
	if err != nil {
		return err
	}
	w.grantOvertime()
	w.begun, w.part, w.found, w.bytes = true, part, newSummary(), 0
	if done != nil {
		w.found, w.part = *done, nil
		w.listed.Add(done.Cliques.Uint64())
	} else if !w.hive {
		file := w.output(part.File(nil), w.job.Keys)
		if err = file.sink.Open(ctx, file.schema); err == nil {
			w.file = file
		}
	}
	return err
}

func (w *tableWriter) endPart(ctx context.Context) error {
	if !w.begun {
		return nil
	}
	if w.file != nil {
		if err := w.file.sink.Commit(ctx); err != nil {
			return err
		}
	}
	w.begun, w.file, w.number = false, nil, w.number+1
	w.summary.addSearch(&w.found)
	if w.part == nil {
		w.summary.Table.Resumed++
		w.grantOvertime()
		return nil
	}
	w.end = w.job.Deadline
	w.summary.Table.Written++
	return w.part.Done(ctx, &w.found)
}

func (w *tableWriter) publish(ctx context.Context) error {
	w.owned.addSearch(&w.summary)
	if w.split == SplitFolders {
		w.addOwnReading()
	}
	shards, err := w.table.Finish(ctx, &w.owned)
	if err != nil || shards == nil {
		return err
	}
	whole := newSummary()
	for _, shard := range shards {
		whole.addGraphs(shard)
		whole.addSearch(shard)
	}
	w.complete(&whole)
	if w.split == SplitFolders {
		addAllReadings(&whole, shards)
	}
	if keyed, isKeyed := w.table.(KeyedTable); isKeyed && w.job.mayTurnCountsToText() && !whole.Cliques.IsInt64() {
		w.job.TextCounts = true
		keyed.Expect(w.content())
	}
	w.summary.Table.Published = true
	return w.table.Publish(ctx, &whole, func(sink Sink) error {
		return fill(ctx, sink, w.output(sink, w.job.Keys).schema, func() error { return nil })
	})
}

// addOwnReading tells what only this shard has read. Shard 0 tells of the common keys.
func (w *tableWriter) addOwnReading() {
	w.owned.Inputs, w.owned.Warnings = w.report.Inputs, w.report.Warnings
	w.owned.Dropped.BadRows += w.report.BadRows
	w.owned.Dropped.Filtered += w.light
	if w.job.Shard > 0 {
		w.owned.Dropped.BadRows -= w.droppedOfCommon.BadRows
		w.owned.Dropped.Filtered -= w.droppedOfCommon.Filtered
	}
}

func addAllReadings(whole *Summary, shards []*Summary) {
	var all formats.Report
	whole.Dropped.BadRows, whole.Dropped.Filtered = 0, 0
	for _, shard := range shards {
		all.Inputs = append(all.Inputs, shard.Inputs...)
		for _, warning := range shard.Warnings {
			all.Warn("%s", warning)
		}
		whole.Dropped.BadRows += shard.Dropped.BadRows
		whole.Dropped.Filtered += shard.Dropped.Filtered
	}
	slices.SortStableFunc(all.Inputs, func(a, b formats.Input) int { return strings.Compare(a.Name, b.Name) })
	whole.Inputs = slices.CompactFunc(all.Inputs, func(a, b formats.Input) bool { return a.Name == b.Name })
	whole.Warnings = all.Warnings
}
