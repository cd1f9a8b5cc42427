// Package arming finds the slot after which a missing proposal no longer matters.
//
// When proposals were made that the record does not hold (before the agent
// started, or dropped, or evicted), any of them may still be decided. The
// machine waits until that can no longer happen, and then names the cluster's
// highest slot: every slot above it has its proposal on record.
//
// It rests on one assumption, the bound: while the cluster is deciding, a
// proposal is decided and reported to some agent within that time, or never.
// The clock runs only while the log is seen to advance, since a proposal can
// sit in a cluster without a quorum for as long as the outage lasts. A pause
// between two advances counts for at most a quarter of the bound. The machine cannot
// tell that much of an outage from a quiet moment, so the bound must allow for it.
//
// The model is tla/Arming.tla.
package arming

import (
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
)

// Phase is how far the machine has come.
type Phase uint8

// The phases, in the order in which they follow each other.
const (
	// Armed: the wait is over, or there never was one.
	Armed Phase = iota
	// Replaying: a node that has just started may be replaying its log, which
	// looks like progress and is none.
	Replaying
	// Watching: waiting for the log to advance.
	Watching
	// Draining: waiting out the bound, from one advance to the next.
	Draining
	// Closing: the bound is over, but the latest round may have begun before that.
	Closing
	// Closed: the round now running began after the bound.
	Closed
)

// pauses is the least number of pauses between advances that make up the bound.
const pauses = 4

// Machine is one wait. The zero value is armed, with no slot in doubt.
type Machine struct {
	phase Phase
	bound time.Duration
	// at is when Replaying ends, and then when the log last advanced. spent is how much of the bound has run.
	at, spent time.Duration
	// high is the cluster's highest slot: as last seen, or when the wait ended.
	high slots.Mark
}

// Start begins a wait for the proposals made until now. It watches for progress
// only after a delay.
func Start(now, delay, bound time.Duration) Machine {
	return Machine{phase: Replaying, bound: bound, at: now + delay}
}

// Observe takes the highest slot that a round over the whole roster found.
func (m *Machine) Observe(now time.Duration, high slots.Mark) {
	switch advanced := m.high.Less(high); {
	case m.phase == Armed:
		return
	case m.phase == Replaying && now >= m.at:
		m.phase = Watching
	case m.phase == Watching && advanced:
		m.phase, m.at = Draining, now
	case m.phase == Draining && advanced:
		if m.at, m.spent = now, m.spent+min(now-m.at, m.bound/pauses+1); m.spent >= m.bound {
			m.phase = Closing
		}
	case m.phase == Closing:
		m.phase, high = Closed, m.high.Max(high)
	case m.phase == Closed:
		m.phase, high = Armed, m.high.Max(high)
	}
	m.high = high
}

// Due reports whether a round would move the machine on, even in an idle cluster.
func (m *Machine) Due(now time.Duration) bool {
	return m.phase >= Closing || m.phase == Replaying && now >= m.at
}

// Inspect returns the machine's state, for the refinement mapping.
func (m *Machine) Inspect() (phase Phase, at, spent time.Duration, high slots.Mark) {
	return m.phase, m.at, m.spent, m.high
}

// Armed reports whether the wait is over.
func (m *Machine) Armed() bool { return m.phase == Armed }

// Through is the highest slot that a missing proposal may explain. While the
// wait lasts, that is every slot.
func (m *Machine) Through() slots.Mark {
	if !m.Armed() {
		return slots.At(slots.All.Hi)
	}
	return m.high
}
