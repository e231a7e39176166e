package watch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"runtime"
	"strconv"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/budget"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// folder is an output of files: changes/epoch-N.parquet for each epoch, and the
// table snapshots/epoch-N for some. The names of a shard end in -shard-I-of-N.
type folder struct {
	place
	config Config
	topic  topic
	shard  shard
	// newest is the last epoch whose changes it had when it was opened.
	newest int64
}

// openFolder refuses a folder that has epochs which the state knows nothing of.
func openFolder(ctx context.Context, c Config, topic topic, newest int64) (*folder, error) {
	st, root, err := store.Open(ctx, c.Output, c.Storage)
	if err != nil {
		return nil, err
	}
	f := &folder{place: place{st, root}, config: c, topic: topic, shard: shardOf(c.Job)}
	names, err := place{st, f.path("changes")}.names(ctx)
	for _, name := range names {
		epoch, writer, isChanges := parseChangesName(name)
		if isChanges && writer.count != f.shard.count {
			return nil, fmt.Errorf("%w: %s has the changes of a watch in %d shards, and this one has %d; choose another output", pipeline.ErrOptions, f.location(), writer.count, f.shard.count)
		}
		if writer != f.shard {
			continue
		}
		f.newest = max(f.newest, epoch)
		if epoch > newest {
			return nil, fmt.Errorf("%w: %s has the changes of epoch %d, which the state %s does not know; choose another output", pipeline.ErrOptions, f.location(), epoch, c.State)
		}
	}
	return f, err
}

var changesName = regexp.MustCompile(`^epoch-(\d{12})(?:-shard-(\d{5})-of-(\d{5}))?\.parquet$`)

func parseChangesName(name string) (epoch int64, writer shard, isChanges bool) {
	match := changesName.FindStringSubmatch(name)
	if match == nil {
		return 0, writer, false
	}
	// The digits always fit, and those that are missing give 0.
	epoch, _ = strconv.ParseInt(match[1], 10, 64)
	index, _ := strconv.Atoi(match[2])
	count, _ := strconv.Atoi(match[3])
	return epoch, shard{index, max(count, 1)}, true
}

func (f *folder) nameOf(epoch int64) string {
	return strings.TrimSuffix(epochName(epoch)+"-"+f.shard.name(), "-")
}

func (f *folder) changes(epoch int64) pipeline.Sink {
	return f.sink(f.path("changes/"+f.nameOf(epoch)+".parquet"), f.config.Job)
}

// table writes all the cliques after an epoch, and returns where.
func (f *folder) table(ctx context.Context, r *record, job pipeline.Job, stream *pipeline.Stream, subset string) (string, error) {
	location := f.store.Locate(f.path("snapshots/" + f.nameOf(r.Epoch)))
	reading := table.Reading{ReadOptions: f.config.Source.Options}
	reading.FirstRules = reading.FirstRules || r.FirstRules
	if f.config.Source.DeadLetter != nil {
		reading.SkipBadRows = true // Verifying must pass over the same messages.
	}
	// It overwrites, as another version of cliqueflow may have begun the table.
	options := table.Options{Overwrite: true, Reading: reading, Storage: f.config.Storage}
	options.RowGroupSize = budget.RowGroupSize(cmp.Or(job.Memory, math.MaxInt64), cmp.Or(job.Threads, runtime.GOMAXPROCS(0)))
	writer, err := table.NewWriter(ctx, location, options)
	if err != nil {
		return "", err
	}
	input := f.topic.Describe(r.Starts, r.Offsets)
	input.TopicID, input.LeaderEpochs, input.Subset = r.TopicID, r.LeaderEpochs, subset
	_, err = pipeline.RunTable(ctx, job, described{stream, input}, writer)
	if errors.Is(err, table.ErrKeysMerge) {
		if f.config.TableEpochs <= 0 && f.config.TableTime <= 0 {
			return "", nil // The epoch was recorded before the user took this advice.
		}
		err = fmt.Errorf("%w; a watch has neither, so go on without --snapshot-every", err)
	}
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
