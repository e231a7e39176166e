package watch

import (
	"context"
	"fmt"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// folder is an output of files: changes/epoch-N.parquet for each epoch, and the
// table snapshots/epoch-N for some.
type folder struct {
	place
	config Config
	topic  topic
	// newest is the last epoch whose changes it had when it was opened.
	newest int64
}

// openFolder refuses a folder that has epochs which the state knows nothing of.
func openFolder(ctx context.Context, c Config, topic topic, newest int64) (*folder, error) {
	st, root, err := store.Open(ctx, c.Output, c.Storage)
	if err != nil {
		return nil, err
	}
	f := &folder{place: place{st, root}, config: c, topic: topic}
	names, err := place{st, f.path("changes")}.names(ctx)
	for _, name := range names {
		epoch, _ := parseName(name)
		f.newest = max(f.newest, epoch)
		if epoch > newest {
			return nil, fmt.Errorf("%w: %s has the changes of epoch %d, which the state %s does not know; choose another output", pipeline.ErrOptions, f.location(), epoch, c.State)
		}
	}
	return f, err
}

func (f *folder) changes(epoch int64) pipeline.Sink {
	return f.sink(f.path("changes/" + epochName(epoch) + ".parquet"))
}

// table writes all the cliques after an epoch, and returns where.
func (f *folder) table(ctx context.Context, r *record, stream *pipeline.Stream) (string, error) {
	location := f.store.Locate(f.path("snapshots/" + epochName(r.Epoch)))
	reading := table.Reading{ReadOptions: f.config.Source.Options}
	reading.FirstRules = reading.FirstRules || r.FirstRules
	if f.config.Source.DeadLetter != nil {
		reading.SkipBadRows = true // Verifying must pass over the same messages.
	}
	// It overwrites, as another version of cliqueflow may have begun the table.
	writer, err := table.NewWriter(ctx, location, table.Options{Overwrite: true, Reading: reading, Storage: f.config.Storage})
	if err != nil {
		return "", err
	}
	job := f.config.Job
	job.IDs = true
	input := f.topic.Describe(r.Starts, r.Offsets)
	input.TopicID, input.LeaderEpochs = r.TopicID, r.LeaderEpochs
	_, err = pipeline.RunTable(ctx, job, described{stream, input}, writer)
	return location, err
}

// described gives a stream's edges as those of its topic, so that the table can
// be verified against that.
type described struct {
	*pipeline.Stream
	input formats.Input
}

func (d described) Read(ctx context.Context, report *formats.Report, emit func(arrow.Record) error) error {
	d.input.Rows = d.Edges()
	report.Inputs = append(report.Inputs, d.input)
	return d.Stream.Read(ctx, report, emit)
}
