package main

import (
	"fmt"
	"io"
	"log/slog"
	"math"
	"math/big"
	"strings"
	"sync"
	"time"

	"github.com/cliqueflow/cliqueflow/pipeline"
)

// meter shows a job's progress: on a terminal as a line that is redrawn, and
// elsewhere in the log. The log is written through it, so that the two never mix.
type meter struct {
	to       io.Writer
	terminal bool

	mu       sync.Mutex
	progress pipeline.Progress
	// since is when the stage began.
	since         time.Time
	hidden, drawn bool
}

func newMeter(to io.Writer, flags globalFlags) *meter {
	return &meter{to: to, terminal: isTerminal(to) && flags.LogFormat != "json", hidden: flags.Quiet}
}

func (m *meter) update(progress pipeline.Progress) {
	m.mu.Lock()
	defer m.mu.Unlock()
	// A job with several steps may go through a stage again.
	if progress.Stage != m.progress.Stage || progress.Done < m.progress.Done-0.5 {
		m.since = time.Now()
	}
	m.progress = progress
}

func (m *meter) erase() {
	if m.drawn {
		_, _ = io.WriteString(m.to, "\r\x1b[K") // there is nowhere to report a failure
	}
	m.drawn = false
}

func (m *meter) Write(line []byte) (int, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.erase()
	return m.to.Write(line)
}

// hide ends the showing of progress.
func (m *meter) hide() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.erase()
	m.hidden = true
}

func (m *meter) start(log *slog.Logger) (stop func()) {
	every := 10 * time.Second
	if m.terminal {
		every = 200 * time.Millisecond
	}
	ticker, stopped := time.NewTicker(every), make(chan struct{})
	go func() {
		for {
			select {
			case <-stopped:
				return
			case <-ticker.C:
				if attributes := m.tick(); attributes != nil {
					log.Info("working", attributes...)
				}
			}
		}
	}()
	return func() {
		close(stopped)
		m.hide()
	}
}

// tick redraws the line, or else returns what to log.
func (m *meter) tick() (attributes []any) {
	m.mu.Lock()
	defer m.mu.Unlock()
	p := m.progress
	if m.hidden || p.Stage == "" {
		return nil
	}
	line, attributes := p.Stage, []any{"stage", p.Stage}
	if p.Rows > 0 {
		line, attributes = line+" "+counted(p.Rows, "row"), append(attributes, "rows", p.Rows)
	}
	if p.Done > 0 {
		const width = 20 // The whole line fits in 80 columns.
		done := min(p.Done, 1)
		left := math.Ceil(min(time.Since(m.since).Seconds()*(1-done)/done, 1e9))
		bar := strings.Repeat("█", int(done*width)) + strings.Repeat("░", width-int(done*width))
		line += fmt.Sprintf(" %s %3.0f%%, about %v left", bar, 100*done, time.Duration(left)*time.Second)
		attributes = append(attributes, "percent", int(100*done), "seconds_left", int(left))
	}
	if p.Cliques > 0 {
		cliques := min(p.Cliques, math.MaxFloat64)
		rate := min(cliques/time.Since(m.since).Seconds(), math.MaxFloat64)
		line += fmt.Sprintf(", %s cliques, %s/s", brief(cliques), brief(rate))
		attributes = append(attributes, "cliques", inFull(cliques), "cliques_per_second", inFull(rate))
	}
	if p.Largest > 0 {
		line, attributes = line+fmt.Sprintf(", best size %d", p.Largest), append(attributes, "best_size", p.Largest)
	}
	if !m.terminal {
		return attributes
	}
	_, err := io.WriteString(m.to, "\r"+line+"\x1b[K")
	m.drawn = err == nil
	return nil
}

// inFull keeps a log from writing a count with an exponent.
func inFull(count float64) *big.Int {
	whole, _ := big.NewFloat(count).Int(nil)
	return whole
}

// brief writes a count in a few characters, such as 870M.
func brief(count float64) string {
	for _, unit := range []string{"", "k", "M", "G", "T"} {
		if count < 999.5 {
			return fmt.Sprintf("%.3g%s", count, unit)
		}
		count /= 1000
	}
	return fmt.Sprintf("%.2g", count*1e15)
}
