package cliqueflow

import (
	"context"

	"github.com/cliqueflow/cliqueflow/connectors/watch"
	"github.com/cliqueflow/cliqueflow/internal/service"
)

// Watch keeps the cliques of a topic's changing graph current, until the context
// ends or an error stops it. It never returns nil.
//
// For each epoch it publishes the cliques that became maximal and those that
// ceased to be. With the same State, a later call goes on where this one ended,
// and may publish the last epoch again. A Sink is opened and committed for each epoch.
func Watch(ctx context.Context, spec Spec) error {
	spec, err := spec.withExistingFolder(ctx)
	if err != nil {
		return err
	}
	r, err := newRunner(spec, watchChecks)
	if err != nil {
		return err
	}
	defer r.close()
	metrics, err := r.startService()
	if err != nil {
		return err
	}
	defer metrics.Stop()
	config := watch.Config{
		Job:         r.job(),
		State:       r.State,
		Storage:     r.storage(),
		Output:      r.Output,
		Interval:    r.Interval,
		MaxEvents:   r.MaxEvents,
		MaxChanges:  r.MaxChanges,
		Window:      r.Window,
		TimeColumn:  r.TimeColumn,
		Resync:      r.Resync,
		TableEpochs: r.SnapshotEpochs,
		TableTime:   r.SnapshotTime,
		Waiting:     metrics.Waiting,
		Blocked:     metrics.Blocked,
		Held:        heldReporter(metrics),
		Progress:    metrics.Progress,
		Log:         r.Log,
		Published:   r.epochReporter(metrics),
	}
	if err := r.openSideTopics(ctx); err != nil {
		return err
	}
	if config.Source, err = r.inputs().topic(ctx, r.Inputs[0]); err != nil {
		return err
	}
	out, err := r.output()
	if err != nil {
		return err
	}
	if out.kind != toTable {
		if config.Sink, err = r.openSink(ctx, out); err != nil {
			return err
		}
	}
	// The state remembers its output, so these two need names.
	switch out.kind {
	case toStdout:
		config.Output = "-"
	case toSink:
		config.Output = "a Sink"
	}
	return watch.Run(ctx, config)
}

// heldReporter returns what tells the metrics and /readyz whether an epoch is held.
func heldReporter(metrics *service.Service) func(bool) {
	held := metrics.Gauge("epoch_held", "1 while an epoch stays open because it would add more cliques than --max-changes.")
	return func(isHeld bool) {
		if isHeld {
			held.Set(1)
			metrics.SetObstacle("an epoch stays open, as it would add more cliques than --max-changes")
		} else {
			held.Set(0)
			metrics.SetObstacle("")
		}
	}
}

// epochReporter returns what tells the metrics, the status topic and the program
// of an epoch that is published.
func (r *runner) epochReporter(metrics *service.Service) func(context.Context, watch.Epoch) error {
	var (
		seconds = metrics.Seconds("epoch_seconds", "Time from the close of an epoch to the acknowledgement of its changes.")
		number  = metrics.Gauge("epoch", "The last epoch that was published.")
		edges   = metrics.Gauge("edges", "Edges in the graph.")
		events  = metrics.Counter("events_total", "Edge events applied.")
		added   = metrics.Counter("cliques_added_total", "Cliques that became maximal.")
		removed = metrics.Counter("cliques_removed_total", "Cliques that ceased to be maximal.")
		expired = metrics.Counter("expired_total", "Edges or rows that have left the window.")
		late    = metrics.Counter("late_events_total", "Events that came when the window had passed them.")
		future  = metrics.Counter("future_events_total", "Events whose time was still to come.")
	)
	return func(ctx context.Context, e watch.Epoch) error {
		seconds.Observe(e.Seconds)
		number.Set(float64(e.Number))
		edges.Set(float64(e.Edges))
		events.Add(float64(e.Events))
		added.Add(float64(e.Added))
		removed.Add(float64(e.Removed))
		expired.Add(float64(e.Expired))
		late.Add(float64(e.Late))
		future.Add(float64(e.Future))
		metrics.Rejects.Add(float64(e.Rejects))
		if err := r.announce(ctx, status{Type: "epoch", Output: r.Output, Summary: e}); err != nil {
			return err
		}
		r.warn(e.Warnings...)
		if r.Published == nil {
			return nil
		}
		return r.Published(ctx, e)
	}
}
