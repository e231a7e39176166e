package cliqueflow

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/connectors/prepared"
	"github.com/cliqueflow/cliqueflow/internal/service"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// runner is one call of a function: a valid Spec, and what the call has opened.
type runner struct {
	Spec
	// checkFile, if not nil, may refuse any file that would be read.
	checkFile func(location string) error
	outages   *service.Outages
	// madeProgress, if not nil, is called for each answer of a broker.
	madeProgress func()
	// replaces says that the output exists, so that a doubtful input stops the job.
	replaces bool
	// idleShards holds the shards that have exited without doing their share of the table.
	idleShards []int

	// deadline is zero unless there is a TimeLimit.
	deadline time.Time

	// graph is nil unless the input is a prepared one.
	graph *prepared.Graph
	// readDone holds the bits of the share of the input that has been read.
	readDone atomic.Uint64

	topics []*kafka.Topic
	// registry is nil until a topic is read, and stays nil unless the Spec names one.
	registry *kafka.Registry
	// These are nil until openSideTopics, and stay nil unless the Spec names them.
	statusTopic, deadLetterTopic *kafka.Topic
}

// newRunner validates a Spec for a command. The runner must be closed.
func newRunner(spec Spec, checks []check) (*runner, error) {
	if err := spec.validate(checks); err != nil {
		return nil, err
	}
	spec = spec.withDefaults()
	r := &runner{Spec: spec, outages: &service.Outages{Log: spec.Log}}
	if spec.TimeLimit > 0 {
		r.deadline = time.Now().Add(spec.TimeLimit)
	}
	if report := spec.Progress; report != nil {
		r.Progress = func(progress pipeline.Progress) {
			if progress.Stage == "read" { // Only the source knows how much it has left.
				progress.Done = math.Float64frombits(r.readDone.Load())
			}
			report(progress)
		}
	}
	return r, nil
}

// timedJob is the job for a search.
func (r *runner) timedJob() pipeline.Job {
	job := r.job()
	job.Deadline = r.deadline
	return job
}

func (r *runner) noteRead(done float64) { r.readDone.Store(math.Float64bits(done)) }

func (r *runner) close() {
	if r.graph != nil {
		r.graph.Close()
	}
	for _, topic := range r.topics {
		topic.Close()
	}
	if r.registry != nil {
		r.registry.Close()
	}
}

func (r *runner) warn(warnings ...string) {
	for _, warning := range warnings {
		r.Log.Warn(warning)
	}
}

// startService also makes the runner wait out any outage. The service must be stopped.
func (r *runner) startService() (*service.Service, error) {
	r.Kafka.Timeout = -1
	s, err := service.Start(r.MetricsAddr, max(r.StallTimeout, 0), r.outages, r.Log)
	if err != nil {
		return nil, err
	}
	r.madeProgress = s.Progress
	report := r.Progress
	r.Progress = func(progress pipeline.Progress) {
		s.Progress()
		if report != nil {
			report(progress)
		}
	}
	return s, nil
}
