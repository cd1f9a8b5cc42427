package agent

import (
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/convergecast"
	"github.com/assent-go/assent/impl/core/rounds/auditor"
	"github.com/assent-go/assent/impl/core/rounds/query"
)

// maxRoundsPerEvent keeps an agent that is alone, and so never waits for a
// message, from running a long search without a look at the world.
const maxRoundsPerEvent = 64

func (m *Machine) openRounds(links peer.Links) {
	m.term.rounds, m.term.since = convergecast.New[query.Query, query.Summary](links), m.now
	if links.IsRoot {
		m.term.auditor = auditor.New(auditor.Config{
			Checks: m.config.Checks, Page: m.config.Page, Interval: m.config.Timing.Interval,
			Grace: m.config.Timing.Grace, Recheck: m.config.Timing.Recheck,
			Circuit: m.config.Circuit, Size: len(m.config.Roster),
		}, m.whole())
	}
	m.trace(Open, m.config.Self)
}

func (m *Machine) receiveRound(from peer.Rank, message *Round) {
	rounds := m.term.rounds
	switch {
	case message.Up && !message.Summary.Fits(rounds.Query()):
	case rounds.Fold(from, *message):
		m.trace(Fold, from)
	case rounds.Contribute(from, *message, m.contribute):
		m.trace(Contribute, from)
	case rounds.Repeat(from, *message):
		m.trace(Repeat, from)
	}
}

func (m *Machine) contribute(q query.Query) query.Summary {
	m.term.since, m.term.nudging = m.now, false
	return m.member.Contribute(q)
}

func (m *Machine) advanceRounds() {
	rounds := m.term.rounds
	m.release()
	if m.term.auditor != nil {
		m.lead()
	} else if rounds.Report() {
		m.trace(Report, rounds.Links().Parent)
	}
	// A round that is coming will ask anyway.
	if rounds.Round() > 0 && !m.RoundComing() && m.unheard() {
		m.nudge()
	}
	m.flushRounds()
}

// unheard reports whether the member wants a round, and the last one did not say so.
func (m *Machine) unheard() bool {
	said := m.term.rounds.Summary().Pulse
	return !said.Offer.Made && !said.Changed && !said.Busy && m.member.Wants()
}

// lead concludes and begins rounds at the root, for as long as it need not wait.
func (m *Machine) lead() {
	rounds, root := m.term.rounds, m.term.auditor
	root.Forget(m.member.Record().Log.Forgotten())
	root.ForgetRounds(m.member.Record().Rounds.Forgotten())
	for range maxRoundsPerEvent {
		if total, complete := rounds.Conclude(); complete {
			root.Conclude(m.now, total)
			m.trace(Conclude, m.config.Self)
		}
		if rounds.Phase() != convergecast.Idle || m.now < m.term.opens {
			return
		}
		if root.Schedule(m.now, m.member.Newest()) {
			m.trace(Take, m.config.Self)
		}
		next, found := root.Begin()
		if !found {
			return
		}
		rounds.Begin(next, m.contribute)
		m.trace(Begin, m.config.Self)
	}
}

// nextRound gives the time at which a root has something to do without a message.
func (m *Machine) nextRound() (time.Duration, bool) {
	switch {
	case m.term.auditor == nil:
		return 0, false
	case m.term.rounds.Phase() == convergecast.Collecting:
		return m.now, len(m.term.rounds.Links().Children) == 0
	}
	due, found := m.term.auditor.Due(m.member.Newest())
	return max(due, m.term.opens), found
}

// nudge passes a wish for a round towards the root, once a round.
func (m *Machine) nudge() {
	if m.term.auditor != nil {
		m.term.auditor.Nudge()
	} else if !m.term.nudging {
		m.term.nudging, m.term.since = true, m.now
		m.sendNudge()
	}
}

func (m *Machine) sendNudge() {
	rounds := m.term.rounds
	m.send(rounds.Links().Parent, Message{Layer: NudgeLayer, View: m.term.view.ID, Round: Round{Round: rounds.Round()}})
}

func (m *Machine) resendRound() {
	if m.term.rounds == nil {
		return
	}
	if m.term.rounds.Resend() {
		m.trace(Resend, m.config.Self)
	}
	if m.term.nudging {
		m.sendNudge()
	}
	m.flushRounds()
}

func (m *Machine) flushRounds() {
	for _, send := range m.term.rounds.Drain() {
		m.send(send.To, Message{Layer: RoundLayer, View: m.term.view.ID, Round: send.Message})
	}
}

// waiting reports whether the agent is owed a message.
func (m *Machine) waiting() bool {
	rounds := m.term.rounds
	switch {
	case rounds == nil || rounds.Round() == 0 || rounds.Phase() == convergecast.Collecting:
		return true
	case m.term.auditor != nil:
		return false
	}
	return m.RoundComing()
}
