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

	factory promauto.Factory
	lag     prometheus.Gauge
	outages *Outages
	// hasStarted is set once the service has looked at its topic.
	hasStarted atomic.Bool
	server     *http.Server
}

// Start serves /healthz, /readyz and /metrics, unless the address is empty.
func Start(address string, outages *Outages, log *slog.Logger) (*Service, error) {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	s := &Service{factory: promauto.With(prometheus.WrapRegistererWithPrefix("cliqueflow_", registry)), outages: outages}
	s.lag = s.Gauge("lag", "Offsets that are committed and not yet read.")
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
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	routes.HandleFunc("GET /readyz", s.serveReadiness)
	s.server = &http.Server{Handler: routes, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = s.server.Serve(listener) }() // A probe notices if it ends early.
	log.Info("serving metrics", "address", listener.Addr().String())
	return s, nil
}

func (s *Service) serveReadiness(w http.ResponseWriter, _ *http.Request) {
	if !s.hasStarted.Load() || s.outages.isOngoing() {
		http.Error(w, "starting, or waiting for the brokers", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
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
	s.lag.Set(float64(lag))
}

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
