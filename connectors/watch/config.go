package watch

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

const (
	defaultMaxEvents  = 1_000_000
	defaultMaxChanges = 5_000_000
)

// Config says what to watch. It needs a Source, a State, and an Output or a Sink.
type Config struct {
	Source *kafka.Source
	// Job may name a shard, which then keeps its share of the keys. All shards have the
	// same State and output. The watch keeps to any Memory of the job.
	Job pipeline.Job
	// State is a folder, on disk or in an object store.
	State   string
	Storage files.Storage

	// Output is a folder that gets the changes as files, unless Sink is set.
	// A state serves one Output.
	Output string
	// Sink, if not nil, is opened and committed for each epoch.
	Sink pipeline.Sink
	// A folder also gets a full table after so many epochs or so much time,
	// unless they are 0.
	TableEpochs int64
	TableTime   time.Duration

	// An epoch closes when Interval has passed since the last one, or when it
	// has MaxEvents, which is 1,000,000 by default. One with no messages stays open.
	Interval  time.Duration
	MaxEvents int64
	// An epoch stays open while it would add more cliques than MaxChanges, which is
	// 5,000,000 by default. That does not hold for a first load or a resync.
	MaxChanges int64
	// Window, if above 0, is how long an edge lives after its latest event. An event has
	// the time in its field TimeColumn, or if that is empty that of its message.
	Window     time.Duration
	TimeColumn string
	// Resync begins with an epoch that reads the topic afresh, and makes the output match.
	Resync bool

	// Published, if not nil, is called for each epoch, before it is marked done.
	Published func(context.Context, Epoch) error
	// Waiting, if not nil, is told how many offsets are still to be read.
	Waiting func(lag int64)
	// Blocked, if not nil, is told the To and the Blocked of each kafka.Span.
	Blocked func(at, offsets map[int]int64)
	// Held, if not nil, is told whether an epoch stays open for MaxChanges.
	Held func(bool)
	// Progress, if not nil, is called for each step of an epoch, from any thread.
	Progress func()
	// Log, if not nil, is told of epochs that are held or take long.
	Log *slog.Logger
}

// withDefaults also refuses a config that cannot work.
func (c Config) withDefaults() (Config, error) {
	switch {
	case c.Source == nil:
		return c, fmt.Errorf("%w: a watch needs a Source", pipeline.ErrOptions)
	case c.MaxEvents < 0 || c.MaxChanges < 0:
		return c, fmt.Errorf("%w: MaxEvents and MaxChanges may not be negative", pipeline.ErrOptions)
	case c.Window < 0 || c.Window%time.Millisecond != 0:
		return c, fmt.Errorf("%w: --window is a time above 0 in whole milliseconds, such as 24h", pipeline.ErrOptions)
	case c.TimeColumn != "" && c.Window == 0:
		return c, fmt.Errorf("%w: --time tells when edges leave the --window, so it needs one", pipeline.ErrOptions)
	case c.Job.Shards > 1 && len(c.Job.Keys) == 0:
		return c, fmt.Errorf("%w: the shards of a watch divide its keys, so --shard needs --key", pipeline.ErrOptions)
	}
	if err := c.Job.Validate(); err != nil {
		return c, err
	}
	c.MaxEvents = cmp.Or(c.MaxEvents, defaultMaxEvents)
	c.MaxChanges = cmp.Or(c.MaxChanges, defaultMaxChanges)
	c.Log = cmp.Or(c.Log, slog.New(slog.DiscardHandler))
	if c.Published == nil {
		c.Published = func(context.Context, Epoch) error { return nil }
	}
	if c.Waiting == nil {
		c.Waiting = func(int64) {}
	}
	if c.Blocked == nil {
		c.Blocked = func(_, _ map[int]int64) {}
	}
	if c.Held == nil {
		c.Held = func(bool) {}
	}
	if c.Progress == nil {
		c.Progress = func() {}
	}
	return c, nil
}

// streamJob is the job for the keys that a shard has kept.
func (c Config) streamJob() pipeline.Job {
	job := c.Job
	job.Shard, job.Shards = 0, 0
	return job
}

// Epoch describes the changes that were published.
type Epoch struct {
	Number int64 `json:"epoch"`
	Events int   `json:"events"`
	pipeline.Changes
	Rejects int64 `json:"rejects"`
	// Edges is the size of the graph after it.
	Edges int64 `json:"edges"`
	// Offsets gives, for each partition, where the next epoch starts.
	Offsets map[int]int64 `json:"offsets"`
	// Shard is "I/N" for one shard of several. The events, edges and cliques are then its own.
	Shard string `json:"shard,omitempty"`
	// WindowEnd is the time up to which a window reaches. It is zero until there is one to go by.
	WindowEnd time.Time `json:"window_end,omitzero"`
	// Expired counts the edges, or the rows, that have left the window.
	Expired int `json:"expired,omitempty"`
	// Late and Future count the events whose time was before the window, or is still to come.
	Late   int `json:"late,omitempty"`
	Future int `json:"future,omitempty"`
	// Table is the location of the full table, if it has one.
	Table string `json:"table,omitempty"`
	// Resync says that it read the topic afresh.
	Resync bool `json:"resync,omitempty"`
	// Replayed says that an earlier process began it.
	Replayed bool     `json:"replayed,omitempty"`
	Seconds  float64  `json:"seconds"`
	Warnings []string `json:"warnings,omitempty"`
}
