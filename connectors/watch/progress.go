package watch

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/pipeline"
)

const progressEvery = 10 * time.Second

// progress is what a long epoch tells of itself.
type progress struct {
	// made is called for each stage, and each batch that the output takes.
	made func()
	// done counts the events or the cliques of the stage.
	done atomic.Int64

	mu    sync.Mutex
	epoch int64
	// stage is empty between epochs.
	stage string
	// began is when the epoch did.
	began time.Time
}

func (p *progress) begin(epoch int64, stage string) {
	p.made()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stage == "" || p.epoch != epoch {
		p.began = time.Now()
	}
	p.epoch, p.stage = epoch, stage
	p.done.Store(0)
}

func (p *progress) end()         { p.begin(0, "") }
func (p *progress) add(n int64)  { p.done.Add(n) }
func (p *progress) count() int64 { return p.done.Load() }

// logUntilDone writes a line now and then, for an epoch that has lasted a while.
func (p *progress) logUntilDone(ctx context.Context, log *slog.Logger) {
	for sleep(ctx, progressEvery) == nil {
		p.mu.Lock()
		epoch, stage, lasted := p.epoch, p.stage, time.Since(p.began)
		p.mu.Unlock()
		if stage != "" && lasted >= progressEvery/2 {
			log.Info(stage, "epoch", epoch, "so_far", p.count(), "seconds", int(lasted.Seconds()))
		}
	}
}

// watchedSink counts the rows that a sink has taken.
type watchedSink struct {
	pipeline.Sink
	progress *progress
}

func (s watchedSink) Write(ctx context.Context, batch arrow.Record) error {
	err := s.Sink.Write(ctx, batch)
	s.progress.add(batch.NumRows())
	s.progress.made()
	return err
}
