package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"
)

// poll is how long one request of a wait lasts.
const poll = 10 * time.Second

// Status is the part of a sidecar's status that a node acts on. docs/http.md describes it.
type Status struct {
	// Verdict is "certified", "violation" or "inconclusive".
	Verdict string `json:"verdict"`
	// CertifiedThrough is nil if no slot is certified.
	CertifiedThrough *uint64     `json:"certified_through"`
	Violations       []Violation `json:"violations"`
	// Reasons says, for people, why the verdict is inconclusive.
	Reasons  []string `json:"reasons"`
	Coverage Coverage `json:"coverage"`
	// JSON is the whole status.
	JSON json.RawMessage `json:"-"`
}

// Violation is one broken promise.
type Violation struct {
	Kind string `json:"kind"`
	Log  string `json:"log"`
	// Slot is nil for the kinds that have none.
	Slot *uint64 `json:"slot"`
	// Groups lists the nodes behind each claim.
	Groups [][]string `json:"groups"`
}

// Coverage says who is being compared.
type Coverage struct {
	// Members is those who are present.
	Members []string `json:"members"`
	// Checkpoint is the next slot at which a state digest is wanted, or nil.
	Checkpoint *uint64 `json:"checkpoint"`
}

// Status asks the sidecar, once, what it knows of the log. For the default log that is the worst over all logs.
func (l *Log) Status(ctx context.Context) (status Status, _ error) {
	if l.invalid != nil {
		return status, l.invalid
	}
	reply := l.client.sidecar.ask(ctx, http.MethodGet, l.path("status"), nil, 0)
	if reply.code != http.StatusOK || json.Unmarshal(reply.body, &status) != nil || status.Verdict == "" {
		return Status{}, reply.failure()
	}
	status.JSON = reply.body
	return status, nil
}

// Wait flushes, and returns nil once every member has spoken for the slot and been compared there, with
// no violation up to it. It fails with [ErrViolation] or [ErrInconclusive], or when ctx ends. While
// the sidecar or a member is away, it waits.
func (l *Log) Wait(ctx context.Context, slot uint64) error {
	_, err := l.wait(ctx, slot, "")
	return err
}

// WaitAmong is Wait for a cluster that may have members missing. It is content with a
// certificate from all who are present, if they are at least so many, and returns their names.
func (l *Log) WaitAmong(ctx context.Context, slot uint64, members int) ([]string, error) {
	return l.wait(ctx, slot, fmt.Sprint("&members=", members))
}

func (l *Log) wait(ctx context.Context, slot uint64, query string) ([]string, error) {
	if l.invalid != nil {
		return nil, l.invalid
	}
	// A fact that is still in the queue may take a certificate back.
	if err := l.client.Flush(ctx); err != nil {
		return nil, err
	}
	path := fmt.Sprintf("%s?slot=%d&timeout=%v%s", l.path("wait"), slot, poll, query)
	for pause := firstPause; ; pause = nextPause(pause) {
		started := time.Now()
		reply := l.client.sidecar.ask(ctx, http.MethodGet, path, nil, poll)
		var certificate struct{ Members []string }
		switch {
		case reply.code == http.StatusOK && json.Unmarshal(reply.body, &certificate) == nil && len(certificate.Members) > 0:
			return certificate.Members, nil
		case reply.code == http.StatusConflict:
			return nil, fmt.Errorf("%w: %w", ErrViolation, reply.failure())
		case reply.code == http.StatusGatewayTimeout && reply.cause != "" && time.Since(started) < poll/2:
			// A time-out that comes at once is the sidecar's word for never.
			return nil, fmt.Errorf("%w: %w", ErrInconclusive, reply.failure())
		case !reply.mayPass():
			return nil, reply.failure()
		case reply.code == http.StatusGatewayTimeout && reply.cause != "":
			pause = 0
		}
		if sleep(ctx, pause, l.client.stopped); ctx.Err() != nil {
			return nil, fmt.Errorf("slot %d is not certified yet: %w", slot, errors.Join(ctx.Err(), reply.failure()))
		}
		select {
		case <-l.client.stopped:
			return nil, ErrClosed
		default:
		}
	}
}

func (l *Log) path(route string) string {
	if l.name == "" {
		return "/v1/" + route
	}
	return pathOfLog(l.name) + "/" + route
}
