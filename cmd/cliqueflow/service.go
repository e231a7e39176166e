package main

import (
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

type serviceFlags struct {
	MetricsAddr string `placeholder:"HOST:PORT" help:"Serve /healthz, /readyz and /metrics here (default: nowhere)."`
}

// service is the health and the metrics of watch or listen.
type service struct {
	promauto.Factory
	ready   atomic.Bool
	lag     prometheus.Gauge
	rejects prometheus.Counter
	stop    func()
}

// startService also makes the app wait out any outage.
func (a *app) startService(flags serviceFlags) (*service, error) {
	a.Kafka.Timeout = 0
	a.meter.hide()
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	s := &service{Factory: promauto.With(prometheus.WrapRegistererWithPrefix("cliqueflow_", registry)), stop: func() {}}
	s.lag = s.gauge("lag", "Offsets that are committed and not yet read.")
	s.rejects = s.counter("rejects_total", "Malformed messages, and requests that can never succeed.")
	if flags.MetricsAddr == "" {
		return s, nil
	}
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	routes.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if !s.ready.Load() || a.outages.ongoing() {
			http.Error(w, "starting, or waiting for the brokers", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	if _, _, err := net.SplitHostPort(flags.MetricsAddr); err != nil {
		return nil, usage("--metrics-addr: %v", err)
	}
	listener, err := net.Listen("tcp", flags.MetricsAddr)
	if err != nil {
		return nil, fmt.Errorf("--metrics-addr: %w", err)
	}
	server := &http.Server{Handler: routes, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = server.Serve(listener) }() // a probe notices if it ends early
	s.stop = func() { _ = server.Close() }
	a.log.Info("serving metrics", "address", listener.Addr().String())
	return s, nil
}

func (s *service) waiting(lag int64) {
	s.ready.Store(true)
	s.lag.Set(float64(lag))
}

func (s *service) gauge(name, help string) prometheus.Gauge {
	return s.NewGauge(prometheus.GaugeOpts{Name: name, Help: help})
}

func (s *service) counter(name, help string) prometheus.Counter {
	return s.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
}

func (s *service) seconds(name, help string) prometheus.Histogram {
	return s.NewHistogram(prometheus.HistogramOpts{Name: name, Help: help, Buckets: prometheus.ExponentialBuckets(0.001, 4, 12)})
}
