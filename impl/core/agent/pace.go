package agent

import (
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/convergecast"
	"github.com/assent-go/assent/impl/core/rounds"
)

// This file decides when an agent acts. Safety does not rest on it: to the models
// a message may take any time, and the root may take any range at any moment.

// maxRoundsPerStep keeps an agent that is alone, and so never waits for a
// message, from running a long search without a look at the world.
const maxRoundsPerStep = 64

// pacing is the timers of one view.
type pacing struct {
	// root is used while Auditing, and opens is when it may begin the first round.
	root  rounds.Pace
	opens time.Duration
	// since is when the agent began to wait for whatever it now waits for.
	since time.Duration
	// nudged says that this subtree has asked for a round that has not come yet.
	// hurried says that it has asked for haste since the last one.
	nudged, hurried bool
	// held is a Scan that came just before the slots that it asks about. Waiting
	// a moment for them saves abstaining, and so a second round.
	held      *Message
	heldUntil time.Duration
}

func (m *Machine) newPacing() pacing {
	timing := &m.config.Timing
	p := pacing{root: rounds.Pace{Interval: timing.Interval, Thrift: timing.Thrift, Recheck: timing.Recheck}, opens: m.now, since: m.now}
	if !m.whole() {
		p.opens += timing.Gather
	}
	return p
}

// lead concludes and begins rounds at the root, for as long as it need not wait.
func (m *Machine) lead() {
	pace := &m.pacing.root
	for range maxRoundsPerStep {
		if m.cast.Complete() {
			query, total := m.cast.Query(), m.cast.Summary()
			m.do.Conclude(pace.Resurvey(m.auditor, &total))
			pace.Concluded(m.now, m.auditor, &query, &total.Progress)
			m.nameCheckpoint(&total.Progress)
		}
		if m.now < m.pacing.opens {
			return
		}
		if m.inHaste() {
			pace.Hurry()
		}
		if opening, found := pace.Next(m.now, m.auditor, m.member.Newest()); found {
			m.do.Take(opening)
		}
		if !m.do.Begin() {
			return
		}
		pace.Want(false)
		m.answered()
	}
}

func (m *Machine) answered() {
	m.pacing.since, m.pacing.nudged, m.pacing.hurried, m.need.facts = m.now, false, false, 0
	m.output.Answers++
}

// hold reports whether a message is to wait.
func (m *Machine) hold(from peer.Rank, message *Message) bool {
	switch round := &message.Round; {
	case m.phase != Answering || !m.isCurrent(message) || round.Up || from != m.cast.Links().Parent || round.Round <= m.cast.Round():
		return false
	case m.holding():
		return true
	case !round.Query.Outcome.Settled || round.Query.Outcome.News != nil || !m.member.JustBehind(&round.Query):
		// Neither a search nor an alarm waits.
		return false
	}
	m.pacing.held, m.pacing.heldUntil, m.pacing.since = new(*message), m.now+m.config.Timing.Interval/2, m.now
	return true
}

func (m *Machine) holding() bool { return m.pacing.held != nil }

// release takes the held message, once its slots have come or its time is up.
func (m *Machine) release() {
	if p := &m.pacing; m.holding() && (m.now >= p.heldUntil || !m.member.JustBehind(&p.held.Round.Query)) {
		m.receiveRound(m.cast.Links().Parent, p.held)
		p.held = nil
	}
}

// unheard reports whether the member wants a round, and the last one did not say so.
func (m *Machine) unheard() bool {
	said := m.cast.Summary().Progress
	return !said.Offer.Made && !said.Changed && !said.Busy && m.member.Wants()
}

// nudge passes a wish for a round towards the root, once a round.
func (m *Machine) nudge() {
	if m.phase == Auditing {
		m.pacing.root.Want(true)
	} else if !m.pacing.nudged {
		m.pacing.nudged, m.pacing.since = true, m.now
		m.sendNudge()
	}
}

func (m *Machine) sendNudge() {
	m.send(m.cast.Links().Parent, Message{Layer: NudgeLayer, Round: Round{Round: m.cast.Round()}})
}

// checkWait repeats what may have been lost, and in the end asks for another tree.
func (m *Machine) checkWait() {
	if m.now-m.pacing.since >= m.config.Timing.Tick {
		if m.tree.Resend(); m.pacing.nudged {
			m.sendNudge()
		}
		m.do.Resend()
	}
	if m.stuck() {
		m.membership.Complain()
	}
}

// roundComing reports whether a round will reach this agent without a nudge. Any
// query but a Poll is followed by another.
func (m *Machine) roundComing() bool {
	return m.cast != nil && (m.cast.Query().Kind != rounds.Poll || m.pacing.nudged || m.holding())
}

// waiting reports whether the agent is owed a message.
func (m *Machine) waiting() bool {
	return m.cast == nil || m.cast.Round() == 0 || m.cast.Phase() == convergecast.Collecting || m.phase == Answering && m.roundComing()
}

func (m *Machine) stuck() bool {
	return !m.asleep && m.now-m.pacing.since >= m.config.Timing.Stuck && m.waiting()
}

// due gives the time at which the agent has something to do without a message, if it has.
func (m *Machine) due() (time.Duration, bool) {
	switch {
	case m.phase != Auditing:
		return m.pacing.heldUntil, m.holding()
	case m.auditor.Phase() == rounds.Asking:
		return m.now, m.cast.Complete()
	}
	due, found := m.pacing.root.Due(m.auditor, m.member.Newest())
	return max(due, m.pacing.opens), found
}

// wake gives the time of the next step, and puts a quiet agent to sleep if it has nothing to do.
func (m *Machine) wake() time.Duration {
	if !m.asleep {
		m.napAt = m.now + napAfter
	}
	if m.asleep = m.membership.Settled() && m.AtRest(); m.asleep && m.now < m.napAt {
		return min(m.napAt, m.member.Due())
	} else if m.asleep {
		// Its last round was a Poll, which follows a Survey that all have answered.
		m.tree.Shed()
		m.nap()
		return m.member.Due()
	}
	if due, found := m.due(); found {
		return min(m.nextTick, due)
	}
	return m.nextTick
}

// Asleep reports whether the agent is quiet, settled and at rest.
func (m *Machine) Asleep() bool { return m.asleep }

// AtRest reports whether the agent has nothing to do until something new happens.
func (m *Machine) AtRest() bool {
	if m.napping != nil {
		return true
	}
	_, due := m.due()
	return !due && !m.waiting() && !m.member.Wants()
}
