package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/cliqueflow/cliqueflow"
	"github.com/cliqueflow/cliqueflow/connectors/watch"
	"github.com/cliqueflow/cliqueflow/internal/flags"
	"github.com/cliqueflow/cliqueflow/internal/usage"
)

type watchCommand struct {
	Input         string         `arg:"" help:"The topic of edge events."`
	State         string         `required:"" placeholder:"LOCATION" help:"Folder that lets it restart, on disk or in an object store."`
	Output        string         `short:"o" placeholder:"LOCATION" help:"A topic or a folder for the changes (default: standard output)."`
	Interval      time.Duration  `default:"1s" placeholder:"DURATION" help:"Close an epoch after this time (default: 1s)."`
	MaxEvents     int64          `default:"1000000" placeholder:"N" help:"Close an epoch after this many events (default: 1000000)."`
	MaxChanges    int64          `default:"5000000" placeholder:"N" help:"Keep an epoch open while it would add more cliques than this; a first load has no bound (default: 5000000)."`
	Resync        bool           `help:"First read the topic afresh, and publish what makes the output match it."`
	SnapshotEvery period         `placeholder:"N|DURATION" help:"Write a full table to the output folder after so many epochs, or so much time."`
	Window        window         `placeholder:"DURATION" help:"Keep an edge for this long after its latest event, such as 24h or 7d (default: for ever)."`
	Time          string         `placeholder:"COLUMN" help:"Field with the time of an event, for --window (default: the message's timestamp)."`
	Share         flags.KeyShare `embed:""`
	Budget        flags.Budget   `embed:""`
	Service       serviceFlags   `embed:""`
	Edges         flags.Edges    `embed:"" group:"Input:"`
	Filter        flags.Filter   `embed:"" group:"Which cliques:"`
	Algorithm     string         `default:"auto" placeholder:"NAME" help:"As for run."`
}

func (*watchCommand) Help() string {
	return `It publishes, for each epoch, the cliques that became maximal and those that ceased to be.

Examples:

  cliqueflow watch kafka://localhost:9092/edges --state state -o kafka://localhost:9092/cliques
  cliqueflow watch kafka://localhost:9092/edges --state s3://lake/state -o s3://lake/cliques --snapshot-every 1h
  cliqueflow watch kafka://localhost:9092/payments --state state --window 24h --time paid_at --key country --shard 0/4`
}

// period is a number of epochs, or a time.
type period struct {
	epochs int64
	time   time.Duration
}

func (p *period) UnmarshalText(text []byte) (err error) {
	if p.epochs, err = strconv.ParseInt(string(text), 10, 64); err != nil {
		p.time, err = time.ParseDuration(string(text))
	}
	if err != nil || p.epochs < 0 || p.time < 0 {
		return fmt.Errorf("expected a number of epochs or a time like 10m, found %q", text)
	}
	return nil
}

// window is a time above 0, which may be given in days.
type window time.Duration

func (w *window) UnmarshalText(text []byte) error {
	length, err := time.ParseDuration(string(text))
	if digits, inDays := strings.CutSuffix(string(text), "d"); inDays {
		var days uint64
		days, err = strconv.ParseUint(digits, 10, 16)
		length = time.Duration(days) * 24 * time.Hour
	}
	if err != nil || length <= 0 {
		return fmt.Errorf("expected a time above 0, like 90m, 24h or 7d, found %q", text)
	}
	*w = window(length)
	return nil
}

type serviceFlags struct {
	MetricsAddr  string        `placeholder:"HOST:PORT" help:"Serve /healthz, /readyz and /metrics here (default: nowhere)."`
	StallTimeout time.Duration `spec:"-" default:"10m" placeholder:"DURATION" help:"Fail /healthz after no progress for this long; 0 is never (default: 10m)."`
}

// zeroForEver turns a flag's 0, which means no limit, into the Spec's way to say so.
func zeroForEver(timeout time.Duration) time.Duration { return cmp.Or(timeout, -1) }

func (c *watchCommand) run(ctx context.Context, a *app) error {
	spec, err := a.spec(c.Edges, c.Filter, c.Service, c.Share, c.Budget)
	if err != nil {
		return err
	}
	if c.MaxEvents == 0 || c.MaxChanges == 0 { // The Spec would take them for the defaults.
		return usage.Errorf("--max-events and --max-changes must be at least 1")
	}
	spec.Window = time.Duration(c.Window)
	spec.TimeColumn = c.Time
	spec.Inputs = []string{c.Input}
	spec.State = c.State
	spec.Output = c.Output
	spec.Algorithm = c.Algorithm
	spec.MaxEvents = c.MaxEvents
	spec.MaxChanges = c.MaxChanges
	spec.Resync = c.Resync
	spec.StallTimeout = zeroForEver(c.Service.StallTimeout)
	spec.SnapshotEpochs = c.SnapshotEvery.epochs
	spec.SnapshotTime = c.SnapshotEvery.time
	spec.Interval = c.Interval
	if c.Interval == 0 {
		spec.Interval = time.Nanosecond // The flag's 0 means at once, and the Spec's means the default.
	}
	spec.Published = func(_ context.Context, e watch.Epoch) error { return a.reportEpoch(isStdout(c.Output), e) }
	if err := a.guardTerminal(&spec); err != nil {
		return err
	}
	a.meter.hide()
	return cliqueflow.Watch(ctx, spec)
}

func (a *app) reportEpoch(stdoutTaken bool, e watch.Epoch) error {
	if a.JSON {
		return json.NewEncoder(a.summaryStream(stdoutTaken, true)).Encode(e)
	}
	if !a.Quiet {
		figures := []any{"epoch", e.Number, "events", e.Events, "added", e.Added, "removed", e.Removed, "edges", e.Edges}
		if !e.WindowEnd.IsZero() {
			figures = append(figures, "expired", e.Expired, "late", e.Late, "future", e.Future, "window_end", e.WindowEnd.Format(time.RFC3339))
		}
		a.log.Info("published", figures...)
	}
	return nil
}
