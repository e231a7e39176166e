// Package service is what watch and listen tell an operator: their health, their
// metrics, and the outages that they wait out.
package service

import (
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/cliqueflow/cliqueflow/internal/usage"
)

// Service holds the metrics of one watch or listen. It has a registry of its
// own, so that a program may run several.
type Service struct {
	// Rejects counts malformed messages, and requests that can never succeed.
	Rejects prometheus.Counter

	factory      promauto.Factory
	outages      *Outages
	health       *health
	transactions transactions
	// readable and blocked are the offsets that wait, before and behind open transactions.
	readable, blocked atomic.Int64
	// obstacle, if not nil, says why the service is not ready.
	obstacle atomic.Pointer[string]
	// hasStarted is set once the service has looked at its topic.
	hasStarted atomic.Bool
	server     *http.Server
}

// Start serves /healthz, /readyz and /metrics, unless the address is empty. /healthz
// fails after no progress for the stall timeout, unless that is 0.
func Start(address string, stallTimeout time.Duration, outages *Outages, log *slog.Logger) (*Service, error) {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	s := &Service{factory: promauto.With(prometheus.WrapRegistererWithPrefix("cliqueflow_", registry)), outages: outages}
	s.health = newHealth(stallTimeout, processorTime)
	s.transactions.log = log
	s.factory.NewGaugeFunc(prometheus.GaugeOpts{Name: "lag", Help: "Offsets that are not yet read, with those behind an open transaction."},
		func() float64 { return float64(s.readable.Load() + s.blocked.Load()) })
	s.factory.NewGaugeFunc(prometheus.GaugeOpts{Name: "blocked_offsets", Help: "Offsets that cannot be read until a transaction ends."},
		func() float64 { return float64(s.blocked.Load()) })
	s.Rejects = s.Counter("rejects_total", "Malformed messages, and requests that can never succeed.")
	if address == "" {
		return s, nil
	}

	if _, _, err := net.SplitHostPort(address); err != nil {
		return nil, usage.Errorf("--metrics-addr: %v", err)
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("--metrics-addr: %w", err)
	}
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	routes.HandleFunc("GET /healthz", s.serveHealth)
	routes.HandleFunc("GET /readyz", s.serveReadiness)
	s.server = &http.Server{Handler: routes, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = s.server.Serve(listener) }() // A probe notices if it ends early.
	log.Info("serving metrics", "address", listener.Addr().String())
	return s, nil
}

func (s *Service) serveHealth(w http.ResponseWriter, _ *http.Request) {
	if s.outages.isOngoing() {
		s.Progress()
	}
	if stalled := s.health.stalledFor(); stalled > 0 {
		http.Error(w, fmt.Sprintf("no progress for %v (--stall-timeout)", stalled.Round(time.Second)), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}

func (s *Service) serveReadiness(w http.ResponseWriter, _ *http.Request) {
	switch obstacle := s.obstacle.Load(); {
	case !s.hasStarted.Load() || s.outages.isOngoing():
		http.Error(w, "starting, or waiting for the brokers", http.StatusServiceUnavailable)
	case obstacle != nil && *obstacle != "":
		http.Error(w, *obstacle, http.StatusServiceUnavailable)
	case s.transactions.hasHanging():
		http.Error(w, "messages wait behind a transaction that stays open", http.StatusServiceUnavailable)
	default:
		fmt.Fprintln(w, "ok")
	}
}

// Stop ends the serving.
func (s *Service) Stop() {
	if s.server != nil {
		_ = s.server.Close() // Nothing is left to do about a failure.
	}
}

// Waiting notes how many offsets are still to be read.
func (s *Service) Waiting(lag int64) {
	s.hasStarted.Store(true)
	s.readable.Store(lag)
}

// Blocked notes, for each partition, where what is committed ends, and how many
// offsets lie beyond that.
func (s *Service) Blocked(at, offsets map[int]int64) {
	var all int64
	for _, some := range offsets {
		all += some
	}
	s.blocked.Store(all)
	s.transactions.note(at, offsets)
}

// Progress notes that the service has got further.
func (s *Service) Progress() { s.health.progress() }

// SetObstacle makes /readyz fail with a reason, until that is empty.
func (s *Service) SetObstacle(reason string) { s.obstacle.Store(&reason) }

// Gauge adds a metric that goes up and down.
func (s *Service) Gauge(name, help string) prometheus.Gauge {
	return s.factory.NewGauge(prometheus.GaugeOpts{Name: name, Help: help})
}

// Counter adds a metric that only goes up.
func (s *Service) Counter(name, help string) prometheus.Counter {
	return s.factory.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
}

// Seconds adds a histogram of durations.
func (s *Service) Seconds(name, help string) prometheus.Histogram {
	return s.factory.NewHistogram(prometheus.HistogramOpts{Name: name, Help: help, Buckets: prometheus.ExponentialBuckets(0.001, 4, 12)})
}
