// Package arming finds the slot after which a missing proposal no longer matters.
//
// When proposals were made that the record does not hold (before the agent
// started, or dropped, or evicted), any of them may still be decided. The
// machine waits until that can no longer happen, and then names the cluster's
// highest slot: every slot above it has its proposal on record.
//
// It rests on one assumption, the bound: while the cluster is deciding, a
// proposal is decided and reported to some agent within that time, or never.
// The clock starts only when the log is seen to advance, since a proposal can
// sit in a cluster without a quorum for as long as the outage lasts.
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
	// Draining: waiting out the bound.
	Draining
	// Closing: the bound is over, but the latest round may have begun before that.
	Closing
	// Closed: the round now running began after the bound.
	Closed
)

// Machine is one wait. The zero value is armed, with no slot in doubt.
type Machine struct {
	phase    Phase
	bound    time.Duration
	deadline time.Duration
	// high is the cluster's highest slot: when Watching began, or when the wait ended.
	high slots.Mark
}

// Start begins a wait for the proposals made until now. It watches for progress
// only after a delay.
func Start(now, delay, bound time.Duration) Machine {
	return Machine{phase: Replaying, bound: bound, deadline: now + delay}
}

// Observe takes the highest slot that a round over the whole roster found.
func (m *Machine) Observe(now time.Duration, high slots.Mark) {
	switch {
	case m.phase == Replaying && now >= m.deadline:
		m.phase, m.high = Watching, high
	case m.phase == Watching && m.high.Less(high):
		m.phase, m.deadline = Draining, now+m.bound
	case m.phase == Draining && now >= m.deadline:
		m.phase = Closing
	case m.phase == Closing:
		m.phase = Closed
	case m.phase == Closed:
		m.phase, m.high = Armed, m.high.Max(high)
	}
}

// Due reports whether a round would move the machine on, even in an idle cluster.
func (m *Machine) Due(now time.Duration) bool {
	return m.phase >= Closing || (m.phase == Replaying || m.phase == Draining) && now >= m.deadline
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
