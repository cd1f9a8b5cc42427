// Package httpapi is the HTTP API of an agent or a monitor: its routes, the server
// that guards them, and a client. docs/http.md describes them for users.
package httpapi

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/internal/host/live"
	"github.com/assent-go/assent/impl/internal/ingest/input"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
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
	return RoutesShowing(agent, agent.Status, render.Context{})
}

// RoutesShowing is [Routes] for an agent whose status someone else adds to, or words differently.
func RoutesShowing(agent *assent.Agent, status func() spec.Status, context render.Context) http.Handler {
	r := &routes{agent: agent, id: agent.Status().ID}
	mux := monitorMux(restated{agent, status}, context)
	posting, waiting := atMost(MaxPosting, "requests with events"), atMost(MaxWaiting, "waits")
	mux.Handle("POST /v1/events", posting(r.events))
	mux.Handle("GET /v1/wait", waiting(r.wait))
	mux.Handle("PUT /v1/peers", route(r.peers))
	mux.Handle("POST /v1/logs", posting(r.events))
	mux.Handle("PUT /v1/logs/{name}", named(r.members))
	mux.Handle("DELETE /v1/logs/{name}", named(r.retire))
	mux.Handle("POST /v1/logs/{name}/events", named(posting(r.events)))
	mux.Handle("GET /v1/logs/{name}/wait", named(waiting(r.wait)))
	routeLogs(mux, r, render.Context{})
	return sameOrigin(mux)
}

// restated is a monitor with another's status.
type restated struct {
	Monitor
	status func() spec.Status
}

func (r restated) Status() spec.Status { return r.status() }

// sameOrigin keeps a page in an operator's browser from posting facts, or acknowledging.
func sameOrigin(handler http.Handler) http.Handler {
	return http.NewCrossOriginProtection().Handler(handler)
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

// atMost gives one limit for some routes together.
func atMost(limit int64, what string) func(route) route {
	var running atomic.Int64
	return func(serve route) route {
		return func(w http.ResponseWriter, request *http.Request) error {
			defer running.Add(-1)
			if running.Add(1) > limit {
				return refusal(http.StatusTooManyRequests, "%d %s are already under way, which is the limit", limit, what)
			}
			return serve(w, request)
		}
	}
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
	covered, err := r.log(request).WaitAmong(ctx, slot, members)
	if err == nil {
		writeJSON(w, http.StatusOK, certificate{slot, covered})
	}
	return err
}

func (r *routes) peers(w http.ResponseWriter, request *http.Request) error {
	peers, err := readJSON(w, request, `one JSON object of IDs and addresses, such as {"a":"host:7070"}`, func(peers map[string]string) bool { return len(peers) > 0 })
	if err != nil {
		return err
	}
	return done(w, r.agent.SetPeers(peers))
}

// readJSON reads a small body, which must be of some form.
func readJSON[B any](w http.ResponseWriter, request *http.Request, form string, fits func(B) bool) (body B, _ error) {
	limitTime(w)
	decoder := json.NewDecoder(http.MaxBytesReader(w, request.Body, maxPeersBytes))
	err := decoder.Decode(&body)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return body, refusal(http.StatusRequestEntityTooLarge, "the body is over %d bytes, which is the limit", maxPeersBytes)
	}
	if err != nil || decoder.More() || !fits(body) {
		return body, refusal(http.StatusBadRequest, "the body must be %s", form)
	}
	return body, nil
}

// done answers a request that has nothing to say but whether it failed.
func done(w http.ResponseWriter, err error) error {
	if err == nil {
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}

func limitTime(w http.ResponseWriter) {
	// It fails only under someone else's server, which then has its own limits.
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(bodyTimeout))
}
