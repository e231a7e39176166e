package main

import (
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"time"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/connectors/watch"
)

type watchCommand struct {
	Input         string        `arg:"" help:"The topic of edge events."`
	State         string        `required:"" placeholder:"LOCATION" help:"Folder that lets it restart, on disk or in S3."`
	Output        string        `short:"o" placeholder:"LOCATION" help:"A topic or a folder for the changes (default: standard output)."`
	Interval      time.Duration `default:"1s" placeholder:"DURATION" help:"Close an epoch after this time (default: 1s)."`
	MaxEvents     int64         `default:"1000000" placeholder:"N" help:"Close an epoch after this many events (default: 1000000)."`
	SnapshotEvery period        `placeholder:"N|DURATION" help:"Write a full table to the output folder after so many epochs, or so much time."`
	Service       serviceFlags  `embed:""`
	Edges         edgeFlags     `embed:"" group:"Input:"`
	Filter        filterFlags   `embed:"" group:"Which cliques:"`
	Algorithm     string        `default:"auto" placeholder:"NAME" help:"As for run."`
}

func (*watchCommand) Help() string {
	return `It publishes, for each epoch, the cliques that became maximal and those that ceased to be.

Examples:

  cliqueflow watch kafka://localhost:9092/edges --state state -o kafka://localhost:9092/cliques
  cliqueflow watch kafka://localhost:9092/edges --state s3://lake/state -o s3://lake/cliques --snapshot-every 1h`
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

func (c *watchCommand) run(ctx context.Context, a *app) error {
	job, in, err := a.prepare(nil, jobFlags{Input: inputFlags{Edges: c.Edges}, Query: queryFlags{Filter: c.Filter}, Search: searchFlags{Algorithm: c.Algorithm}})
	if err != nil {
		return err
	}
	output := outputFlags{Output: c.Output}
	format, _ := output.format() // only --format can be wrong
	switch {
	case !kafka.IsLocation(c.Input) || c.Input == c.Output:
		return usage("watch reads a topic, kafka://HOST:PORT/TOPIC, that is not its output")
	case c.Interval < 0 || c.MaxEvents < 1:
		return usage("--interval may not be negative, and --max-events is at least 1")
	case format != tableFormat && format != topicFormat && !output.toStdout():
		return usage("watch writes to a topic, a folder or standard output, and %s is one file", c.Output)
	case format != tableFormat && c.SnapshotEvery != period{}:
		return usage("--snapshot-every needs a folder as the output")
	}
	s, err := a.startService(c.Service)
	if err != nil {
		return err
	}
	defer s.stop()
	config := watch.Config{
		Job: job, State: c.State, Storage: a.storage(), Output: c.Output, Interval: c.Interval, MaxEvents: c.MaxEvents,
		TableEpochs: c.SnapshotEvery.epochs, TableTime: c.SnapshotEvery.time, Waiting: s.waiting, Published: c.reporter(a, s),
	}
	if err := a.openSideTopics(ctx, c.Input, c.Output); err != nil {
		return err
	}
	if config.Source, err = in.topicSource(ctx, c.Input); err != nil {
		return err
	}
	if output.toStdout() {
		config.Output = "-"
	}
	if format != tableFormat {
		if config.Sink, err = a.sink(ctx, output, format); err != nil {
			return err
		}
	}
	return watch.Run(ctx, config)
}

func (c *watchCommand) reporter(a *app, s *service) func(context.Context, watch.Epoch) error {
	var (
		seconds = s.seconds("epoch_seconds", "Time from the close of an epoch to the acknowledgement of its changes.")
		number  = s.gauge("epoch", "The last epoch that was published.")
		edges   = s.gauge("edges", "Edges in the graph.")
		events  = s.counter("events_total", "Edge events applied.")
		added   = s.counter("cliques_added_total", "Cliques that became maximal.")
		removed = s.counter("cliques_removed_total", "Cliques that ceased to be maximal.")
	)
	return func(ctx context.Context, e watch.Epoch) error {
		seconds.Observe(e.Seconds)
		number.Set(float64(e.Number))
		edges.Set(float64(e.Edges))
		events.Add(float64(e.Events))
		added.Add(float64(e.Added))
		removed.Add(float64(e.Removed))
		s.rejects.Add(float64(e.Rejects))
		if err := a.announce(ctx, status{Type: "epoch", Output: c.Output, Summary: e}); err != nil {
			return err
		}
		if a.warn(e.Warnings); a.JSON {
			return json.NewEncoder(a.summaryStream(outputFlags{Output: c.Output}.toStdout(), true)).Encode(e)
		}
		if !a.Quiet {
			a.log.Info("published", "epoch", e.Number, "events", e.Events, "added", e.Added, "removed", e.Removed, "edges", e.Edges)
		}
		return nil
	}
}
