package cliqueflow

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/internal/usage"
)

// openTopic returns a topic that is closed with the runner.
func (r *runner) openTopic(ctx context.Context, location string) (*kafka.Topic, error) {
	options, err := r.Kafka.options(ctx, location)
	if err != nil {
		return nil, err
	}
	options.Outage = r.outages.Note
	options.Progress = r.madeProgress
	options.Warn = func(warning string) { r.warn(warning) }
	topic, err := kafka.Open(ctx, location, options)
	if err != nil {
		return nil, err
	}
	r.topics = append(r.topics, topic)
	return topic, nil
}

// openSideTopics opens the status and dead letter topics.
func (r *runner) openSideTopics(ctx context.Context) error {
	status, deadLetter, err := r.sideTopics()
	if err != nil {
		return err
	}
	if status != "" {
		if r.statusTopic, err = r.openTopic(ctx, status); err != nil {
			return err
		}
	}
	if deadLetter != "" {
		r.deadLetterTopic, err = r.openTopic(ctx, deadLetter)
	}
	return err
}

// sideTopics returns their locations, which are empty unless the Spec names them.
func (s Spec) sideTopics() (status, deadLetter string, err error) {
	if status, err = s.locateSideTopic("--status-topic", s.StatusTopic); err != nil {
		return "", "", err
	}
	deadLetter, err = s.locateSideTopic("--dead-letter", s.DeadLetter)
	return status, deadLetter, err
}

// locateSideTopic puts a topic that is given by its name alone at the brokers of
// the job's first topic.
func (s Spec) locateSideTopic(flag, name string) (string, error) {
	if name == "" {
		return "", nil
	}
	own := append(slices.Clone(s.Inputs), s.Output)
	location := name
	if !kafka.IsLocation(name) {
		first := slices.IndexFunc(own, kafka.IsLocation)
		if first < 0 {
			return "", usage.Errorf("with no other topic to take the brokers from, %s is kafka://HOST:PORT/TOPIC", flag)
		}
		brokers := own[first][:strings.LastIndexByte(own[first], '/')+1]
		location = brokers + name
	}
	if slices.Contains(own, location) {
		return "", usage.Errorf("%s may not be the job's input or output", flag)
	}
	return location, nil
}

// status is a message on the status topic, whose key is the output.
type status struct {
	// Type is run, communities, vertices, convert, epoch or request.
	Type string `json:"type"`
	// Status is done or failed, or retrying for a request that will be tried again.
	Status  string    `json:"status"`
	Time    time.Time `json:"time"`
	Output  string    `json:"output"`
	Request *origin   `json:"request,omitempty"`
	Summary any       `json:"summary,omitempty"`
	Error   string    `json:"error,omitempty"`
	// ExitCode is what the failure would end run with.
	ExitCode int `json:"exit_code,omitempty"`
	// Attempt counts those that have failed, for a request that is retrying.
	Attempt int `json:"attempt,omitempty"`
	// Truncated says that the whole message was too large for the topic.
	Truncated bool `json:"truncated,omitempty"`
}

// origin says which message a request was.
type origin struct {
	ID        string `json:"id,omitempty"`
	Partition int    `json:"partition"`
	Offset    int64  `json:"offset"`
}

// announce does nothing if there is no status topic.
func (r *runner) announce(ctx context.Context, s status) error {
	if r.statusTopic == nil {
		return nil
	}
	s.Time = time.Now().UTC()
	if s.Error == "" {
		s.Status = "done"
	}
	s.Status = cmp.Or(s.Status, "failed")
	err := r.sendStatus(ctx, s)
	if errors.Is(err, kafka.ErrTooLarge) { // The job is over, and would be done again for ever.
		err = r.sendStatus(ctx, s.shortened())
	}
	if errors.Is(err, kafka.ErrDiverged) {
		return errors.New(err.Error()) // A restart mends that of a status topic, so it is no bad input.
	}
	return err
}

// shortened leaves out the summary, and cuts each text.
func (s status) shortened() status {
	const longest = 200
	cut := func(text string) string { return strings.ToValidUTF8(text[:min(len(text), longest)], "") }
	s.Summary, s.Truncated = nil, true
	s.Output, s.Error = cut(s.Output), cut(s.Error)
	if s.Request != nil {
		s.Request = &origin{cut(s.Request.ID), s.Request.Partition, s.Request.Offset}
	}
	return s
}

func (r *runner) sendStatus(ctx context.Context, s status) error {
	value, err := json.Marshal(s)
	if err != nil {
		return err
	}
	key := append([]byte{}, s.Output...) // It is never nil, which a compacted topic would refuse.
	return r.statusTopic.Send(ctx, key, value)
}
