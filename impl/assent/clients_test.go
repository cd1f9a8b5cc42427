package assent_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/spec"
)

func has(kind spec.Kind) func(assent.Status) bool {
	return func(s assent.Status) bool {
		return slices.ContainsFunc(s.Violations, func(v spec.Violation) bool { return v.Kind == kind })
	}
}

func TestWhatClientsWereToldOutlivesRestartsAndPartitions(t *testing.T) {
	dir, noon := t.TempDir(), time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	at := func(milliseconds time.Duration) time.Time { return noon.Add(milliseconds * time.Millisecond) }
	c := newCluster(t, "a b", func(config *assent.Config) {
		config.DataDir, config.ClockSkew, config.Synchronous = filepath.Join(dir, config.ID), new(5*time.Millisecond), true
	})
	for slot := range uint64(4) {
		c.decide("a b", slot+1)
	}
	c.wait("b", 4, nil)

	// The two never run together while these are reported.
	c.stop("b")
	a := c.agents["a"]
	a.Ack(3, []byte("v3"), at(0), at(10))
	a.Lead(7)
	a.Propose([]byte("failed"))
	a.Reject([]byte("failed"))
	a.Ack(6, []byte("lost"), time.Time{}, time.Time{})
	c.stop("a")
	c.start("b", c.listen(c.peers["b"]))
	b := c.agents["b"]
	b.Read(1, at(15), at(20))
	b.Read(2, at(16), at(20))
	b.Lead(7)
	b.Decide(assent.Decision{Slot: 5, Value: []byte("failed")})
	c.decide("b", 6)
	if status := b.Status(); len(status.Violations) > 0 || status.Counters.Reads+status.Counters.Leads > 3 {
		t.Fatalf("alone, b says %+v", status)
	}

	c.start("a", c.listen(c.peers["a"]))
	for _, id := range []string{"a", "b"} {
		var got []string
		status := c.until(id, func(s assent.Status) bool { return len(s.Violations) >= 4 })
		for _, v := range status.Violations {
			got = append(got, fmt.Sprint(v.Kind, v.Slot))
		}
		if want := []string{"leadership0", "stale2", "rejected5", "durability6"}; !slices.Equal(got, want) || status.OwnClocks {
			t.Fatalf("%s finds %v, want %v", id, got, want)
		}
		if pair := status.Violations[1].Operations; pair[0].Node != "a" || *pair[0].End != at(10).UnixNano() || *pair[1].Start != at(16).UnixNano() {
			t.Errorf("%s names %+v", id, pair)
		}
	}
	c.wait("a", 1, nil)
	c.wait("a", 2, assent.ErrViolation)
}

func TestWithoutASkewOnlyANodesOwnTimesAreCompared(t *testing.T) {
	c := newCluster(t, "a b", nil)
	c.decide("a b", 1)
	c.decide("a b", 2)
	now := time.Now()
	c.agents["a"].Read(2, now, now.Add(time.Second))
	c.agents["b"].Read(1, now.Add(time.Hour), now.Add(time.Hour))
	c.decide("a b", 3)
	c.wait("a", 3, nil)
	c.until("a", func(s assent.Status) bool {
		return s.Verdict == spec.Certified && s.OwnClocks && slices.Contains(s.Checked, spec.Stale)
	})
	c.agents["a"].Read(1, now.Add(2*time.Second), now.Add(3*time.Second))
	c.until("b", has(spec.Stale))
}

// The first run's wall clock was an hour ahead, and has been set right since.
func TestANodesOwnClockDoesNotGoBackAtARestart(t *testing.T) {
	dir := t.TempDir()
	c := newCluster(t, "a", func(config *assent.Config) { config.DataDir = dir })
	ahead := time.Now().Add(time.Hour).Round(0)
	c.decide("a", 1)
	c.agents["a"].Read(1, ahead, ahead)
	c.stop("a")
	c.start("a", c.listen(c.peers["a"]))
	c.decide("a", 2)
	c.agents["a"].Read(2, time.Now(), time.Now())
	c.decide("a", 3)
	c.wait("a", 3, nil)
}

func TestTimesThatCannotBeRightAreRefused(t *testing.T) {
	c := newCluster(t, "a", nil)
	a, now := c.agents["a"], time.Now()
	for cause, fact := range map[string]spec.Fact{
		"a read needs a start and an end": {Op: spec.Read, HasEnd: true},
		"must not be before the start":    {Op: spec.Ack, Start: 2, End: 1, HasStart: true, HasEnd: true},
	} {
		if err := a.Report(fact); !errors.Is(err, assent.ErrInvalid) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	// The calls that cannot fail keep what they can: this ack is still held against the log.
	c.decide("a", 1)
	a.Read(1, now, time.Time{})
	a.Ack(1, []byte("other"), now, now.Add(-time.Second))
	if status := c.until("a", has(spec.Durability)); status.Counters.Dropped != 1 || status.Counters.Acks != 1 || slices.Contains(status.Checked, spec.Stale) {
		t.Errorf("%+v", status)
	}
	if _, err := assent.Start(assent.Config{ID: "a", Listen: "127.0.0.1:0", ClockSkew: new(-time.Second)}); err == nil {
		t.Error("a negative skew is accepted")
	}
}
