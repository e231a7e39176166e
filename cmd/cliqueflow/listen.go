package main

import (
	"context"
	"fmt"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/retry"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

type listenCommand struct {
	Input          string        `arg:"" help:"The topic of requests."`
	Allow          []string      `required:"" sep:"none" placeholder:"PREFIX" help:"A folder, S3 prefix or topic that requests may read and write; repeat it for more."`
	Group          string        `default:"cliqueflow" placeholder:"NAME" help:"The consumer group (default: cliqueflow)."`
	SessionTimeout time.Duration `default:"30s" placeholder:"DURATION" help:"How soon the group replaces a member that has died (default: 30s)."`
	Service        serviceFlags  `embed:""`
}

func (*listenCommand) Help() string {
	return `A request is {"input": "...", "output": "...", "options": {"min-size": 3}}, where the options are flags of run.

Example:

  cliqueflow listen kafka://localhost:9092/requests --allow s3://lake/graphs --status-topic results`
}

// origin says which message a request was.
type origin struct {
	ID        string `json:"id,omitempty"`
	Partition int    `json:"partition"`
	Offset    int64  `json:"offset"`
}

type listener struct {
	*app
	*service
	requests *kafka.Topic
	allowed  allowList
	done     prometheus.Counter
	retries  prometheus.Counter
	duration prometheus.Histogram
}

func (c *listenCommand) run(ctx context.Context, a *app) (err error) {
	if !kafka.IsLocation(c.Input) || c.SessionTimeout < time.Second || c.Group == "" {
		return usage("listen needs a topic, kafka://HOST:PORT/TOPIC, a group, and a session timeout of at least 1s")
	}
	l := &listener{app: a}
	if l.allowed, err = newAllowList(c.Allow); err != nil {
		return err
	}
	if l.service, err = a.startService(c.Service); err != nil {
		return err
	}
	defer l.stop()
	l.done = l.counter("requests_done_total", "Requests whose output is published.")
	l.retries = l.counter("retries_total", "Failed attempts at a request that will be tried again.")
	l.duration = l.seconds("request_seconds", "Time that a request took.")
	if err := a.openSideTopics(ctx, c.Input); err != nil {
		return err
	}
	if l.requests, err = a.topic(ctx, c.Input); err != nil {
		return err
	}
	return l.requests.Serve(ctx, kafka.Group{
		ID: c.Group, SessionTimeout: c.SessionTimeout, Handle: l.handle, Lag: l.waiting,
		Lost: func(err error) { a.log.Error(err.Error()) },
	})
}

// handle returns nil once a request has succeeded, or has been reported as one
// that never will.
func (l *listener) handle(ctx context.Context, m formats.Message) error {
	if m.Value == nil {
		return nil
	}
	began := time.Now()
	r, err := parseRequest(m.Value, l.allowed)
	s := status{Type: "request", Output: r.command.Output.Output, Request: &origin{r.id, m.Partition, m.Offset}}
	attributes := []any{"partition", m.Partition, "offset", m.Offset, "output", s.Output}
	var summary *pipeline.Summary
	if err == nil {
		l.log.Info("started", attributes...)
		summary, err = l.attempt(ctx, r, attributes)
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if l.duration.Observe(time.Since(began).Seconds()); err == nil {
		s.Summary = summary
		l.warn(summary.Warnings)
		l.done.Inc()
		l.log.Info("done", append(attributes, "cliques", summary.Cliques, "unchanged", summary.Table != nil && summary.Table.Unchanged)...)
		return l.announce(ctx, s)
	}
	s.Error, s.ExitCode = err.Error(), exitCode(err)
	l.rejects.Inc()
	l.log.Error("the request failed: "+s.Error, attributes...)
	if l.topics.deadLetter != nil {
		if err := l.topics.deadLetter.Bury(ctx, l.requests, []formats.Reject{{Message: m, Err: err}}); err != nil {
			return err
		}
	}
	return l.announce(ctx, s)
}

// attempt tries a request for as long as it may yet succeed.
func (l *listener) attempt(ctx context.Context, r request, attributes []any) (summary *pipeline.Summary, err error) {
	policy := retry.Policy{FirstPause: time.Second, LongestPause: time.Minute}
	policy.BeforePause = func(err error, pause time.Duration) {
		l.retries.Inc()
		l.log.Warn(fmt.Sprintf("%v; trying again in %v", err, pause.Round(time.Millisecond)), attributes...)
	}
	err = policy.Do(ctx, func() (err error) {
		own := *l.app
		// A request's brokers may be wrong, and its malformed edges are its own failure.
		own.topics, own.Kafka.Timeout = new(topics), requestOutage
		defer own.topics.close()
		summary, err = r.command.list(ctx, &own, l.allowed.check)
		if err != nil && hopeless(err) {
			return retry.Permanent(err)
		}
		return err
	})
	return summary, err
}

const requestOutage = time.Minute

// hopeless reports whether an error is the request's own, and no outage.
func hopeless(err error) bool {
	return exitCode(err) != exitFailed || kafka.Lasting(err) || files.IsPermanent(err)
}
