package cliqueflow

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/allow"
	"github.com/cliqueflow/cliqueflow/internal/flags"
	"github.com/cliqueflow/cliqueflow/internal/retry"
	"github.com/cliqueflow/cliqueflow/internal/service"
	"github.com/cliqueflow/cliqueflow/internal/signin"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Listen does a [Run] for each request on a topic, until the context ends or an
// error stops it. It never returns nil. A request is a JSON object, whose options
// are flags of the command run:
//
//	{"input": "s3://lake/edges", "output": "s3://lake/cliques", "options": {"min-size": 3}}
//
// Of this Spec, a request gets only Threads and the way to reach stores and
// brokers. Its offset is committed once it has succeeded, or has been reported as
// one that never will, or that has not within the RequestTimeout.
func Listen(ctx context.Context, spec Spec) error {
	r, err := newRunner(spec, listenChecks)
	if err != nil {
		return err
	}
	defer r.close()
	l := &listener{runner: r}
	if l.allowed, err = allow.NewList(r.Allow); err != nil {
		return err
	}
	if l.metrics, err = r.startService(); err != nil {
		return err
	}
	defer l.metrics.Stop()
	l.done = l.metrics.Counter("requests_done_total", "Requests whose output is published.")
	l.retries = l.metrics.Counter("retries_total", "Failed attempts at a request that will be tried again.")
	l.seconds = l.metrics.Seconds("request_seconds", "Time that a request took.")
	if err := r.openSideTopics(ctx); err != nil {
		return err
	}
	if l.requests, err = r.openTopic(ctx, r.Inputs[0]); err != nil {
		return err
	}
	return l.requests.Serve(ctx, kafka.Group{
		ID:             r.Group,
		SessionTimeout: r.SessionTimeout,
		Handle:         l.handle,
		Spent:          func(spent time.Duration) { l.spent = spent },
		Blocked:        l.metrics.Blocked,
		Lag:            l.metrics.Waiting,
		Lost:           func(err error) { r.Log.Error(err.Error()) },
	})
}

type listener struct {
	*runner
	requests *kafka.Topic
	allowed  allow.List
	// spent is the time that went into the current request before this call of handle.
	spent time.Duration

	metrics       *service.Service
	done, retries prometheus.Counter
	seconds       prometheus.Histogram
}

// handle returns nil once a request has succeeded, or has been reported as one
// that never will.
func (l *listener) handle(ctx context.Context, m formats.Message) error {
	if m.Value == nil { // A tombstone asks for nothing.
		return nil
	}
	began := time.Now()
	request, err := flags.ParseRequest(m.Value)
	answer := status{Type: "request", Output: request.Output, Request: &origin{request.ID, m.Partition, m.Offset}}
	about := []any{"partition", m.Partition, "offset", m.Offset, "output", request.Output}
	var summary *pipeline.Summary
	if err == nil {
		summary, err = l.serve(ctx, request, answer, about)
	}
	if ctx.Err() != nil {
		return ctx.Err() // Whoever has the partition next does the request.
	}
	l.seconds.Observe(time.Since(began).Seconds())

	if err == nil {
		answer.Summary = summary
		l.done.Inc()
		isUnchanged := summary.Table != nil && summary.Table.Unchanged
		l.Log.Info("done", append(about, "cliques", summary.Cliques, "unchanged", isUnchanged)...)
		return l.announce(ctx, answer)
	}
	answer.Error, answer.ExitCode = err.Error(), ExitCode(err)
	l.metrics.Rejects.Inc()
	l.Log.Error("the request failed: "+answer.Error, about...)
	if l.deadLetterTopic != nil {
		if err := l.deadLetterTopic.Bury(ctx, l.requests, []formats.Reject{{Message: m, Err: err}}); err != nil {
			return err
		}
	}
	return l.announce(ctx, answer)
}

// serve tries a request for as long as it may yet succeed in time. Each line that it
// logs gets the attributes in about, and each retry is announced like the answer.
func (l *listener) serve(ctx context.Context, request flags.Request, answer status, about []any) (summary *pipeline.Summary, err error) {
	spec, err := l.specOf(request)
	if err != nil {
		return nil, err
	}
	l.Log.Info("started", about...)
	limited, cancel := l.withDeadline(ctx)
	defer cancel()
	var lastFailure error
	policy := retry.Policy{FirstPause: time.Second, LongestPause: time.Minute}
	policy.BeforePause = func(err error, pause time.Duration) {
		l.retries.Inc()
		l.metrics.Progress()
		l.Log.Warn(fmt.Sprintf("%v; trying again in %v", err, pause.Round(time.Millisecond)), about...)
		lastFailure = err
		answer.Status, answer.Error, answer.ExitCode = "retrying", err.Error(), ExitCode(err)
		answer.Attempt++
		if err := l.announce(limited, answer); err != nil && limited.Err() == nil {
			l.Log.Warn("the retry could not be announced: "+err.Error(), about...)
		}
	}
	err = policy.Do(limited, func() (err error) {
		summary, err = l.awaitAttempt(limited, spec, about)
		if err != nil && isPermanent(err) {
			return retry.Permanent(err)
		}
		return err
	})
	switch {
	case err == nil || limited.Err() == nil:
		return summary, err
	case lastFailure == nil:
		return nil, fmt.Errorf("the request did not finish within %v (--request-timeout)", l.RequestTimeout)
	default:
		return nil, fmt.Errorf("the request did not succeed within %v (--request-timeout): %w", l.RequestTimeout, lastFailure)
	}
}

func (l *listener) withDeadline(ctx context.Context) (context.Context, context.CancelFunc) {
	if l.RequestTimeout < 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, l.RequestTimeout-l.spent)
}

// awaitAttempt logs that a long attempt goes on. It leaves one behind that does not
// heed its context, such as one that waits for a pipe or a dead mount. That can
// publish nothing, as its context has ended.
func (l *listener) awaitAttempt(ctx context.Context, spec Spec, about []any) (*pipeline.Summary, error) {
	const logEvery, timeToStop = time.Minute, 5 * time.Second
	type result struct {
		summary *pipeline.Summary
		err     error
	}
	if err := ctx.Err(); err != nil { // Earlier members have used up its time.
		return nil, err
	}
	ended := make(chan result, 1)
	go func() {
		summary, err := l.attempt(ctx, spec)
		ended <- result{summary, err}
	}()
	for began := time.Now(); ctx.Err() == nil; {
		select {
		case r := <-ended:
			return r.summary, r.err
		case <-time.After(logEvery):
			l.Log.Info("still working", append(about, "seconds", int(time.Since(began).Seconds()))...)
		case <-ctx.Done():
		}
	}
	select {
	case r := <-ended:
		return r.summary, r.err
	case <-time.After(timeToStop):
		return nil, ctx.Err()
	}
}

// specOf refuses a request that names a place which is not allowed.
func (l *listener) specOf(request flags.Request) (Spec, error) {
	spec := l.forRequest()
	if err := flags.Fill(&spec, request.Flags); err != nil {
		return spec, err
	}
	locations := append([]string{spec.Output}, spec.Inputs...)
	if spec.VertexList != "" {
		locations = append(locations, spec.VertexList)
	}
	for _, location := range locations {
		if err := l.allowed.Check(location); err != nil {
			return spec, err
		}
	}
	return spec, nil
}

func (l *listener) attempt(ctx context.Context, spec Spec) (*pipeline.Summary, error) {
	spec, err := spec.withExistingFolder(ctx)
	if err != nil {
		return nil, err
	}
	// A folder that is allowed may hold links that lead out of it.
	r, err := openRunnerWithin(ctx, spec, runChecks, l.allowed.Check)
	if err != nil {
		return nil, err
	}
	defer r.close()
	r.outages, r.madeProgress = l.outages, l.madeProgress
	return r.run(ctx)
}

// isPermanent reports whether an error is the request's own, and no outage.
func isPermanent(err error) bool {
	if errors.As(err, new(signin.Refusal)) {
		return false // The token or the password is the service's own, and its next one may do.
	}
	return ExitCode(err) != exitFailed || kafka.Lasting(err) || files.IsPermanent(err)
}
