// Package pipeline runs jobs: it loads edges from a [Source], searches one graph
// for each key, and hands the cliques to a [Sink] or a [Table]. The batches on
// both sides are those that package formats describes.
//
// Its functions are low-level: the job, the source and the sink must be told the
// same keys. cliqueflow.Run derives all three from one Spec.
//
// Memory never grows with the cliques: each thread gives its batch to the sink before
// it searches on, so a slow sink slows the search. It grows with the edges up to
// Job.Memory. Beyond that they go to scratch, and are searched in partitions.
package pipeline

import (
	"context"
	"errors"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/formats/packed"
)

// ErrOptions is wrapped by every error about a job that cannot run as it was
// asked for, however often it is tried.
var ErrOptions = engine.ErrOptions

// Source gives edges.
type Source interface {
	// Read calls emit with one batch at a time, which emit does not keep, and
	// returns the first error of either. It may add to the report.
	Read(ctx context.Context, report *formats.Report, emit func(arrow.Record) error) error
}

// Sink takes batches of one schema. After Open it gets either Commit or Abort,
// and Abort also after a Commit that failed.
//
// A sink may have more methods:
//
//   - If BorrowsBatches() bool returns true, it keeps nothing of a batch once Write
//     has returned. The next batch then reuses the memory, which is faster.
//   - If TakesDictionaries() bool returns true, it gets ids as dictionaries with
//     uint32 indices. That saves copying them.
//   - If NeedsIDs() bool returns true, it gets the column clique_id even if the
//     job does not ask for it.
//   - If WritesText() bool returns true, a batch of vertices whose counts pass int64 has
//     them as a utf8 column that is marked formats.Digits, whatever the schema said.
//   - If it has MarkPartial(context.Context, *Summary) error, [Run] calls that before
//     Commit if a limit has left rows out. The sink may refuse them with [ErrTimeLimit].
//   - If PublishesAtOnce() bool returns true, its readers see rows before Commit. It
//     then gets only rows of the whole answer, and a job that times out fails with ErrTimeLimit.
type Sink interface {
	Open(ctx context.Context, schema *arrow.Schema) error
	// Write is called by several threads at once. It may keep the batch.
	Write(ctx context.Context, batch arrow.Record) error
	// Commit makes what was written durable and visible.
	Commit(ctx context.Context) error
	// Abort removes what was written, as far as it can.
	Abort()
}

// packedSink is a sink of this module's connectors, which can do without Arrow batches of cliques.
type packedSink interface {
	TakesCliques() bool
	WriteCliques(ctx context.Context, batch *packed.Cliques) error
}

func borrowsBatches(sink Sink) bool {
	s, ok := sink.(interface{ BorrowsBatches() bool })
	return ok && s.BorrowsBatches()
}

func takesDictionaries(sink Sink) bool {
	s, ok := sink.(interface{ TakesDictionaries() bool })
	return ok && s.TakesDictionaries()
}

func needsIDs(sink Sink) bool {
	s, ok := sink.(interface{ NeedsIDs() bool })
	return ok && s.NeedsIDs()
}

func writesText(sink Sink) bool {
	s, ok := sink.(interface{ WritesText() bool })
	return ok && s.WritesText()
}

func publishesAtOnce(sink Sink) bool {
	s, ok := sink.(interface{ PublishesAtOnce() bool })
	return ok && s.PublishesAtOnce()
}

func markPartial(ctx context.Context, sink Sink, summary *Summary) error {
	s, ok := sink.(interface {
		MarkPartial(context.Context, *Summary) error
	})
	if !ok || summary.Complete {
		return nil
	}
	return s.MarkPartial(ctx, summary)
}

// fill opens a sink, and commits it if write succeeds.
func fill(ctx context.Context, sink Sink, schema *arrow.Schema, write func() error) error {
	if err := sink.Open(ctx, schema); err != nil {
		return err
	}
	err := write()
	if err == nil {
		err = ctx.Err()
	}
	if err == nil {
		err = sink.Commit(ctx)
	}
	if err != nil {
		sink.Abort()
	}
	return err
}

// Run lists the cliques of a source into a sink, or else the result that the job names.
// With [ErrTimeLimit] it returns the summary too.
func Run(ctx context.Context, job Job, source Source, sink Sink) (*Summary, error) {
	job.IDs = job.IDs || needsIDs(sink) && job.Result == ""
	r, err := start(ctx, job, source, 0)
	if err != nil {
		return nil, err
	}
	defer r.close()
	out := r.output(sink, r.job.Keys)
	if publishesAtOnce(sink) && r.job.hasProvisionalRows() {
		out.sink = punctualSink{out.sink, r.isTimeUp}
	}
	err = fill(ctx, out.sink, out.schema, func() error {
		if err := r.searchAll(ctx, out.only); err != nil {
			return err
		}
		return markPartial(ctx, sink, &r.summary)
	})
	if err == nil && r.summary.TimedOut && publishesAtOnce(sink) {
		err = ErrTimeLimit
	}
	if errors.Is(err, ErrTimeLimit) {
		summary, _ := r.finish(nil)
		return summary, err
	}
	return r.finishPartial(err)
}

// Count counts the cliques of a source, without listing them where it can.
func Count(ctx context.Context, job Job, source Source) (*Summary, error) {
	if job.Result != "" {
		return nil, invalid("only cliques can be counted, and not %s", job.Result)
	}
	r, err := start(ctx, job, source, 0)
	if err != nil {
		return nil, err
	}
	defer r.close()
	return r.finishPartial(r.searchAll(ctx, nil))
}
