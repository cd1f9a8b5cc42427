package client

import (
	"context"
	"log/slog"
	"net/http"
	"time"
)

const (
	// linger lets a batch gather, unless someone is waiting for it.
	linger = 2 * time.Millisecond
	// The pause after a failed request doubles from the first of these to the second.
	firstPause, lastPause = 10 * time.Millisecond, time.Second
	// quiet is the least time between two warnings of one sort.
	quiet = 10 * time.Second
)

// sender posts the queue. It has one request under way at a time, since the sidecar
// relies on the order: a node's proposal, or its loss, comes before its own decision.
type sender struct {
	sidecar *sidecar
	queue   *queue
	logger  *slog.Logger
	// limit halves when a batch is refused, and doubles when one is taken. That finds the fact at fault.
	limit int
	pause time.Duration
	// These say when each sort of warning was last logged.
	complained, warned time.Time
}

func (s *sender) run(ctx context.Context) {
	defer s.complain()
	reminder := time.NewTicker(quiet)
	defer reminder.Stop()
	for ctx.Err() == nil {
		if time.Since(s.complained) >= quiet {
			s.complain()
		}
		if b := s.queue.next(s.limit); b.size > 0 {
			s.send(ctx, b)
			continue
		}
		select {
		case <-s.queue.wake:
			sleep(ctx, linger, s.queue.hurry)
		case <-reminder.C:
		case <-ctx.Done():
		}
	}
}

func (s *sender) send(ctx context.Context, b batch) {
	path, body := b.request()
	reply := s.sidecar.ask(ctx, http.MethodPost, path, body, 0)
	switch {
	case reply.code == http.StatusNoContent:
		s.queue.taken(b)
		s.limit, s.pause = min(2*s.limit, maxBatchFacts), 0
		if b.size < s.limit/2 && len(body) < maxBatchBytes/2 {
			sleep(ctx, linger, s.queue.hurry)
		}
	case reply.blamesBody(path) && b.size > 1:
		s.limit = b.size / 2
	case reply.blamesBody(path):
		s.queue.refused(b, reply.failure())
	case ctx.Err() == nil:
		s.queue.failed(b, reply.failure(), reply.mayBeTaken())
		if reply.mayBeTaken() {
			// The batch may be too much for the time-out, or its refusal may have been cut off.
			s.limit = max(b.size/2, 1)
		}
		if time.Since(s.warned) >= quiet {
			s.warned = time.Now()
			s.logger.Warn("assent: the sidecar takes no facts, so they wait", "cause", reply.failure())
		}
		s.pause = nextPause(s.pause)
		sleep(ctx, s.pause, nil)
	}
}

func (s *sender) complain() {
	if cause := s.queue.takeComplaint(); cause != nil {
		s.complained = time.Now()
		s.logger.Warn("assent: not all was reported", "cause", cause, "dropped", s.queue.counts().Dropped)
	}
}

func nextPause(last time.Duration) time.Duration { return min(max(2*last, firstPause), lastPause) }

func sleep(ctx context.Context, duration time.Duration, early <-chan struct{}) {
	timer := time.NewTimer(duration)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-early:
	case <-ctx.Done():
	}
}
