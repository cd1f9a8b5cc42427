package watch

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/assent-go/assent/spec"
)

// These tests run on a pretended clock.

func TestThePacerKeepsToItsRateAndRestsAfterSlowReads(t *testing.T) {
	for name, read := range map[string]struct {
		bytes      int
		took, want time.Duration
	}{
		"large":     {100_000, time.Millisecond, 10 * time.Second},
		"small":     {100, 0, 10 * time.Millisecond},
		"slow":      {1, 10 * time.Millisecond, 4 * time.Second},
		"timed out": {0, time.Minute, 6500 * time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			pacer, began, busy := NewPacer(1_000_000), time.Now(), false
			var last time.Time
			InParallel(make([]int, 101), func(int) error {
				return pacer.Do(t.Context(), 3, func() (int, error) {
					if busy {
						t.Error("two reads overlap")
					}
					busy, last = true, time.Now()
					time.Sleep(read.took)
					busy = false
					return read.bytes, nil
				})
			})
			if got := last.Sub(began); got > read.want || got < read.want-shortestRest {
				t.Errorf("%s: the last read began after %v, want %v", name, got, read.want)
			}
		})
	}
}

func TestErrorsThatWillNotGoAwayAreRetriedRarely(t *testing.T) {
	for want, failure := range map[int]error{904: errors.New("refused"), 34: fmt.Errorf("login: %w", Lasting{errors.New("wrong password")})} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
			defer cancel()
			attempts := 0
			Retry(ctx, func() error { attempts++; return failure })
			if attempts != want {
				t.Errorf("%v: %d attempts in an hour, want %d", failure, attempts, want)
			}
		})
	}
}

func TestWhenStatesAreCompared(t *testing.T) {
	for name, story := range map[string]struct {
		// at gives, for each second, the certificate, the highest decision and the connections so far.
		at    func(second uint64) (through, decided, connections uint64)
		fails bool
		// violatedUntil is the second at which a violation is acknowledged.
		violatedUntil uint64
		want          string
	}{
		"idle":                    {at: func(uint64) (_, _, _ uint64) { return 5, 5, 1 }, want: "[0 30]"},
		"busy":                    {at: func(s uint64) (_, _, _ uint64) { return s, s + 9, 1 }, want: "[0 30]"},
		"a member returns":        {at: func(s uint64) (_, _, _ uint64) { return 5, 5, 1 + min(s/7, 1) }, want: "[0 7 37]"},
		"one drops writes from 5": {at: func(s uint64) (_, _, _ uint64) { return min(s, 5), s, 1 }, want: "[0 8 38]"},
		"an acknowledgement":      {at: func(uint64) (_, _, _ uint64) { return 5, 5, 1 }, violatedUntil: 9, want: "[0 9 39]"},
		"every comparison fails":  {at: func(uint64) (_, _, _ uint64) { return 5, 5, 1 }, fails: true, want: "[0 2 6 14 30]"},
	} {
		schedule, due := Schedule{Every: 30 * time.Second}, []uint64{}
		for second := range uint64(45) {
			through, decided, connections := story.at(second)
			status := spec.Status{Coverage: spec.Coverage{Through: &through}}
			if second < story.violatedUntil {
				status.Violations = []spec.Violation{{Kind: spec.StateDigest}}
			}
			if now := time.Unix(int64(second), 0); schedule.Due(now, status, decided, connections) {
				due = append(due, second)
				schedule.Done(now, !story.fails)
			}
		}
		if fmt.Sprint(due) != story.want {
			t.Errorf("%s: due at %v, want %s", name, due, story.want)
		}
	}
}
