package arming_test

import (
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds/arming"
)

const delay, bound = 5 * time.Second, 10 * time.Second

func TestTheZeroValueDoubtsNothing(t *testing.T) {
	var m arming.Machine
	m.Observe(time.Hour, slots.At(7))
	if !m.Armed() || m.Due(time.Hour) || m.Through().Set {
		t.Errorf("armed %v, due %v, through %v", m.Armed(), m.Due(time.Hour), m.Through())
	}
}

func TestOnlyARoundThatBeganAfterTheBoundEndsTheWait(t *testing.T) {
	m := arming.Start(0, delay, bound)
	for _, round := range []struct {
		what string
		at   time.Duration
		high uint64
		due  bool
	}{
		{"a replay is no progress", 1, 3, false},
		{"nor is more of it", 4, 9, false},
		{"the watch begins", 5, 10, true},
		{"an outage does not start the clock", 100, 10, false},
		{"progress does", 200, 11, false},
		{"another outage counts for a quarter of the bound", 300, 12, false},
		{"standing still counts for nothing", 400, 12, false},
		{"so this is the second quarter", 401, 13, false},
		{"a short pause counts in full", 403, 14, false},
		{"the bound is not over", 405, 15, false},
		{"this round may have begun before it was", 406, 16, false},
		{"and this one tells of that round", 407, 17, true},
		{"this one tells of a round that began later", 408, 18, true},
	} {
		now := round.at * time.Second
		if m.Armed() || m.Through() != slots.At(slots.All.Hi) || m.Due(now) != round.due {
			t.Fatalf("%s: armed %v, through %v, due %v", round.what, m.Armed(), m.Through(), m.Due(now))
		}
		m.Observe(now, slots.At(round.high))
	}
	m.Observe(time.Hour, slots.At(99))
	if !m.Armed() || m.Through() != slots.At(18) || m.Due(time.Hour) {
		t.Errorf("in the end: armed %v, through %v, due %v", m.Armed(), m.Through(), m.Due(time.Hour))
	}
}

func TestAClusterThatDecidesNothingNeverArms(t *testing.T) {
	m := arming.Start(0, delay, bound)
	for now := time.Duration(0); now < 100*bound; now += time.Second {
		m.Observe(now, slots.At(4))
	}
	if m.Armed() {
		t.Error("a proposal may still be waiting for a quorum")
	}
}
