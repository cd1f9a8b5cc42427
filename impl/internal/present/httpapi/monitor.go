package httpapi

import (
	"fmt"
	"math"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/assent-go/assent/impl/internal/ingest/input"
	"github.com/assent-go/assent/impl/internal/present/metrics"
	"github.com/assent-go/assent/impl/internal/present/page"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// Monitor is whatever has a verdict that changes: an agent, or one process that reads
// all of a stock server's members. Its methods are called from many goroutines.
type Monitor interface {
	// Status is asked for several times a second, so it must not wait for a server.
	Status() spec.Status
	// Acknowledge gets math.MaxUint64 for "all". An error that wraps assent.ErrNothing is a 409.
	Acknowledge(through uint64) error
	// Err is nil while the monitor runs. An error that wraps assent.ErrClosed is a 503.
	Err() error
}

// MonitorRoutes serves the status, the page, the metrics, the health check and
// acknowledgements. It lets anyone in: see [Listen].
func MonitorRoutes(m Monitor, context render.Context) http.Handler {
	mux := monitorMux(m, context)
	if many, has := m.(LogsMonitor); has {
		routeLogs(mux, many, context)
	}
	return sameOrigin(mux)
}

type monitorRoutes struct {
	monitor Monitor
	context render.Context
}

func monitorMux(m Monitor, context render.Context) *http.ServeMux {
	r := monitorRoutes{m, context}
	registry := prometheus.NewRegistry()
	registry.MustRegister(metrics.Collector(m.Status), collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.Handle("GET /v1/status", route(r.status))
	mux.Handle("POST /v1/acknowledge", route(r.acknowledge))
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	mux.Handle("GET /healthz", route(r.health))
	mux.Handle("GET /{$}", route(r.page))
	return mux
}

// Acknowledges reports whether a request is for one of the routes that can take a violation out of the status.
func Acknowledges(request *http.Request) bool {
	return strings.HasSuffix(request.URL.Path, "/acknowledge")
}

func (r monitorRoutes) status(w http.ResponseWriter, _ *http.Request) error {
	status := r.monitor.Status()
	status.Unit = r.context.Unit
	writeJSON(w, http.StatusOK, status)
	return nil
}

func (r monitorRoutes) health(w http.ResponseWriter, _ *http.Request) error {
	if err := r.monitor.Err(); err != nil {
		return err
	}
	fmt.Fprintln(w, "ok")
	return nil
}

func (r monitorRoutes) page(w http.ResponseWriter, _ *http.Request) error {
	html, err := page.Render(r.monitor.Status(), page.Options{Live: true, Time: time.Now(), Context: r.context})
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_, _ = w.Write(html) // A client that has gone needs no answer.
	return nil
}

func (r monitorRoutes) acknowledge(w http.ResponseWriter, request *http.Request) (err error) {
	through := uint64(math.MaxUint64)
	if text := request.URL.Query().Get("through"); !strings.EqualFold(text, "all") {
		if through, err = input.ParseSlot(text); err != nil {
			return refusal(http.StatusBadRequest, `through: %w, or "all"`, err)
		}
	}
	if err := r.monitor.Acknowledge(through); err != nil {
		return err
	}
	return r.status(w, request)
}
