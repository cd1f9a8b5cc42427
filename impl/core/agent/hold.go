package agent

import (
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
)

// held is a Scan that came just before the slots that it asks about. Waiting a
// moment for them saves abstaining, and so a second round. To the models the
// message is still in the network, which may delay it for any time.
type held struct {
	message Round
	until   time.Duration
}

func (h *held) is() bool { return h.message.Round > 0 }

// hold reports whether a message is to wait.
func (m *Machine) hold(from peer.Rank, message *Round) bool {
	rounds, outcome := m.term.rounds, &message.Query.Outcome
	switch {
	case message.Up || m.term.auditor != nil || from != rounds.Links().Parent || message.Round <= rounds.Round():
		return false
	case m.term.held.is():
		return true
	case !outcome.Settled || outcome.News != nil || !m.member.JustBehind(&message.Query):
		// Neither a search nor an alarm waits.
		return false
	}
	m.term.held = held{*message, m.now + m.config.Timing.Interval/2}
	return true
}

// release takes the held message, once its slots have come or its time is up.
func (m *Machine) release() {
	if h := &m.term.held; h.is() && (m.now >= h.until || !m.member.JustBehind(&h.message.Query)) {
		m.receiveRound(m.term.rounds.Links().Parent, &h.message)
		*h = held{}
	}
}

// Awaited is the slot for whose decision the agent is holding a Scan, if it is.
// Its owner should hand over that fact at once.
func (m *Machine) Awaited() slots.Mark {
	return slots.Mark{Slot: m.term.held.message.Query.Range.Hi, Set: m.term.held.is()}
}
