package agent

import (
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
)

// A root with a Thrift leaves long pauses between its rounds. This file is how a
// member cuts one short. Like all pacing, it has no bearing on safety.

const (
	// patience is how long a wait hurries the rounds. One that lasts longer is held up by a node, and not by them.
	patience = 250 * time.Millisecond
	// crowding is the part of the retention that may fill between two rounds.
	crowding = 8
)

// need is what may call for haste.
type need struct {
	// awaited is the highest slot that someone waits for. reached says that the node has come to it.
	awaited slots.Mark
	reached bool
	until   time.Duration
	// facts counts those since the agent last answered.
	facts int
}

// ahead is the awaited slot, while the node has yet to come to it.
func (n *need) ahead() slots.Mark {
	return slots.Mark{Slot: n.awaited.Slot, Set: n.awaited.Set && !n.reached}
}

func (m *Machine) await(slot uint64) {
	if m.now >= m.need.until || !m.need.awaited.Reaches(slot) {
		m.need.awaited, m.need.reached = slots.At(slot), false
	}
	m.need.until = m.now + patience
}

// inHaste reports whether someone waits for a certificate, or facts could leave retention before the next round.
func (m *Machine) inHaste() bool {
	n, facts := &m.need, m.member.Record()
	if m.config.Timing.Thrift == 0 {
		return false
	}
	if ahead := n.ahead(); ahead.Set && facts.Log.Reach().Reaches(ahead.Slot) {
		n.reached, n.until = true, m.now+patience
	}
	return m.now < n.until && !m.member.Through().Reaches(n.awaited.Slot) || facts.Retention() > 0 && n.facts*crowding > facts.Retention()
}

// hurry passes a call for haste towards the root, once a round.
func (m *Machine) hurry() {
	if m.phase == Auditing {
		m.pacing.root.Hurry()
	} else if !m.pacing.hurried {
		m.pacing.hurried = true
		m.send(m.cast.Links().Parent, Message{Layer: HurryLayer, Round: Round{Round: m.cast.Round()}})
	}
}
