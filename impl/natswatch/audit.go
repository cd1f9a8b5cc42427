package natswatch

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

const (
	// auditAttempts bounds the scans of one stream, and the failures in a row within one.
	auditAttempts = 3
	// The pause between looks at suspects doubles, from the first to the longest.
	firstLook   = 50 * time.Millisecond
	longestLook = time.Second
)

// Audit compares what the replicas of each stream store now. What cannot be read makes
// the result inconclusive. An error means that the settings are wrong.
func Audit(ctx context.Context, config Config) (spec.Result, error) {
	config, err := config.resolve()
	if err != nil {
		return spec.Result{}, err
	}
	s, err := connect(config)
	if err != nil {
		return nothingCompared(err.Error()), nil
	}
	defer s.close()
	found, err := s.list(ctx)
	if err != nil {
		return nothingCompared(err.Error()), nil
	}
	names := found.replicated()
	var mutex sync.Mutex
	results, finished := map[string]spec.Result{}, 0
	defer s.keepTelling(ctx, func() string {
		mutex.Lock()
		defer mutex.Unlock()
		return fmt.Sprintf("compared %d of %s, and read %d messages", finished, render.Count(len(names), "stream"), s.received.Load())
	})()
	watch.InParallel(names, func(name string) error {
		result, exists := s.audit(ctx, name)
		mutex.Lock()
		defer mutex.Unlock()
		if finished++; exists {
			results[name] = result
		} else {
			delete(found, name)
		}
		return nil
	})
	return combine(results, found.doubts(config), found.evidence(s.conn)), nil
}

// keepTelling reports progress until it is stopped.
func (s *session) keepTelling(ctx context.Context, doing func() string) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var telling sync.WaitGroup
	telling.Go(func() {
		for ; ctx.Err() == nil; watch.Pause(ctx, 200*time.Millisecond) {
			s.Progress(doing())
		}
	})
	return func() { cancel(); telling.Wait() }
}

// audit scans one stream, and starts again if it changes or a replica returns.
func (s *session) audit(ctx context.Context, name string) (result spec.Result, exists bool) {
	for attempt := 1; ; attempt++ {
		sc, err := s.scanOnce(ctx, name)
		if ctx.Err() != nil && err != nil {
			err = errors.New("the audit was interrupted")
		}
		var reasons []string
		if err != nil {
			reasons = []string{err.Error()}
		}
		latest := nothingCompared(reasons...)
		if sc != nil {
			latest = sc.tally.result(append(reasons, sc.reasons()...))
		}
		// A later attempt may say more of a violation, but cannot take it back.
		if result.Verdict != spec.Violated || latest.Verdict == spec.Violated && latest.Violations[0].Slot <= result.Violations[0].Slot {
			result = latest
		}
		_, lasting := errors.AsType[watch.Lasting](err)
		if gone := errors.Is(err, errGone); gone || lasting || attempt == auditAttempts || ctx.Err() != nil || err == nil && !sc.hasReturned() {
			return result, !gone || result.Verdict == spec.Violated
		}
		watch.Pause(ctx, longestLook)
	}
}

// scanOnce reads as far as the stream went at the start, and waits until no suspect is left. It gives up its turn while it waits.
func (s *session) scanOnce(ctx context.Context, name string) (sc *scan, err error) {
	var goal uint64
	arrived := false
	work := func() (err error) {
		if sc == nil {
			if sc, err = s.startScan(ctx, name); err != nil {
				return err
			}
			goal = sc.stream.State.Last
		}
		for err = sc.look(ctx); err == nil && !arrived && !sc.isWaiting(); {
			arrived, err = sc.advance(ctx, goal)
		}
		return err
	}
	for pause, failures := firstLook, 0; ; pause = min(2*pause, longestLook) {
		if err = s.inTurn(ctx, work); sc == nil {
			return nil, err
		} else if err == nil {
			failures = 0
		} else {
			failures, pause = failures+1, longestLook
		}
		if err == nil && arrived && len(sc.suspects) == 0 || failures == auditAttempts || ctx.Err() != nil || errors.Is(err, errChanged) || errors.Is(err, errGone) {
			sc.reader.release()
			if err == nil && (!arrived || len(sc.suspects) > 0) {
				err = ctx.Err()
			}
			return sc, err
		}
		watch.Pause(ctx, pause)
	}
}
