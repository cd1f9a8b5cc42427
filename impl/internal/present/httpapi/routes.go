// Package httpapi is an agent's HTTP API: its routes, the server that guards
// them, and a client. docs/http.md describes them for users.
package httpapi

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/internal/host/live"
	"github.com/assent-go/assent/impl/internal/ingest/input"
	"github.com/assent-go/assent/impl/internal/present/metrics"
	"github.com/assent-go/assent/impl/internal/present/page"
)

// The limits on requests, besides those on a body of events.
const (
	// MaxPosting and MaxWaiting bound the requests for events and waits that are under way.
	MaxPosting = 128
	MaxWaiting = 512
	// MaxTimeout is the longest that a wait may ask for.
	MaxTimeout     = 5 * time.Minute
	defaultTimeout = 5 * time.Second
	maxPeersBytes  = 1 << 20
	// bodyTimeout is how long a client may take to send a body.
	bodyTimeout = 30 * time.Second
)

type routes struct {
	agent *assent.Agent
	id    string
	// held counts the bytes that requests for events are holding.
	held atomic.Int64
}

// Routes serves an agent. It lets anyone in: see [Listen].
func Routes(agent *assent.Agent) http.Handler {
	r := &routes{agent: agent, id: agent.Status().ID}
	registry := prometheus.NewRegistry()
	registry.MustRegister(metrics.Collector(agent.Status), collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.Handle("POST /v1/events", atMost(MaxPosting, "requests with events", r.events))
	mux.Handle("GET /v1/status", route(r.status))
	mux.Handle("GET /v1/wait", atMost(MaxWaiting, "waits", r.wait))
	mux.Handle("POST /v1/acknowledge", route(r.acknowledge))
	mux.Handle("PUT /v1/peers", route(r.peers))
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	mux.Handle("GET /healthz", route(r.health))
	mux.Handle("GET /{$}", route(r.page))
	// A page in an operator's browser must not be able to post facts.
	return http.NewCrossOriginProtection().Handler(mux)
}

// route is a handler that may fail. It has written nothing if it does.
type route func(http.ResponseWriter, *http.Request) error

func (serve route) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	if err := serve(w, request); err != nil {
		fail(w, err)
	}
}

func atMost(limit int64, what string, serve route) route {
	var running atomic.Int64
	return func(w http.ResponseWriter, request *http.Request) error {
		defer running.Add(-1)
		if running.Add(1) > limit {
			return refusal(http.StatusTooManyRequests, "%d %s are already under way, which is the limit", limit, what)
		}
		return serve(w, request)
	}
}

func (r *routes) status(w http.ResponseWriter, _ *http.Request) error {
	writeJSON(w, http.StatusOK, r.agent.Status())
	return nil
}

func (r *routes) health(w http.ResponseWriter, _ *http.Request) error {
	if err := r.agent.Err(); err != nil {
		return err
	}
	fmt.Fprintln(w, "ok")
	return nil
}

func (r *routes) page(w http.ResponseWriter, _ *http.Request) error {
	html, err := page.Render(r.agent.Status(), page.Options{Live: true, Time: time.Now()})
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_, _ = w.Write(html) // A client that has gone needs no answer.
	return nil
}

// certificate is the answer to a wait.
type certificate struct {
	Slot    uint64   `json:"slot"`
	Members []string `json:"members"`
}

func (r *routes) wait(w http.ResponseWriter, request *http.Request) error {
	query := request.URL.Query()
	slot, err := input.ParseSlot(query.Get("slot"))
	if err != nil {
		return refusal(http.StatusBadRequest, "slot: %w", err)
	}
	timeout, members := defaultTimeout, live.Everyone
	if query.Has("timeout") {
		if timeout, err = time.ParseDuration(query.Get("timeout")); err != nil || timeout < 0 || timeout > MaxTimeout {
			return refusal(http.StatusBadRequest, "timeout: %.40q is not a duration from 0s to %v, such as 5s or 200ms", query.Get("timeout"), MaxTimeout)
		}
	}
	if query.Has("members") {
		if members, err = strconv.Atoi(query.Get("members")); err != nil {
			return refusal(http.StatusBadRequest, "members: %.40q is not a number", query.Get("members"))
		}
	}
	ctx, cancel := context.WithTimeout(request.Context(), timeout)
	defer cancel()
	covered, err := r.agent.WaitAmong(ctx, slot, members)
	if err == nil {
		writeJSON(w, http.StatusOK, certificate{slot, covered})
	}
	return err
}

func (r *routes) acknowledge(w http.ResponseWriter, request *http.Request) (err error) {
	through := uint64(math.MaxUint64)
	if text := request.URL.Query().Get("through"); !strings.EqualFold(text, "all") {
		if through, err = input.ParseSlot(text); err != nil {
			return refusal(http.StatusBadRequest, `through: %w, or "all"`, err)
		}
	}
	if err := r.agent.Acknowledge(through); err != nil {
		return err
	}
	return r.status(w, request)
}

func (r *routes) peers(w http.ResponseWriter, request *http.Request) error {
	limitTime(w)
	var peers map[string]string
	decoder := json.NewDecoder(http.MaxBytesReader(w, request.Body, maxPeersBytes))
	if err := decoder.Decode(&peers); err != nil || decoder.More() || len(peers) == 0 {
		if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
			return refusal(http.StatusRequestEntityTooLarge, "the body is over %d bytes, which is the limit", maxPeersBytes)
		}
		return refusal(http.StatusBadRequest, `the body must be one JSON object of IDs and addresses, such as {"a":"host:7070"}`)
	}
	if err := r.agent.SetPeers(peers); err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

func limitTime(w http.ResponseWriter) {
	// It fails only under someone else's server, which then has its own limits.
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(bodyTimeout))
}
