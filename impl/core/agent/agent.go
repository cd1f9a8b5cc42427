// Package agent joins the machines into the one that runs beside a node.
//
//	view          who is here
//	setup         their tree, built and certified
//	convergecast  rounds over that tree
//	member        this node's answers, from its record
//	auditor       the root's questions and conclusions
//
// Facts, messages, the failure detector's word and the time go in. Messages
// come out of [Machine.Drain]. The simulator, the check command and the live
// agent all drive this same machine.
//
// Its owner calls [Machine.Tick] after each batch of facts, and no later than
// [Machine.Deadline].
package agent

import (
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/convergecast"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/auditor"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/rounds/member"
	"github.com/assent-go/assent/impl/core/rounds/query"
	"github.com/assent-go/assent/impl/core/tree"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/impl/core/view"
)

// Layer says which machine a message is for.
type Layer uint8

// The layers.
const (
	ViewLayer Layer = iota
	SetupLayer
	RoundLayer
	NudgeLayer
)

// Round is a query on its way down, or a summary on its way up.
type Round = convergecast.Message[query.Query, query.Summary]

// Message is what agents send each other. Only its layer's part is filled in.
type Message struct {
	Layer      Layer
	Membership view.Message
	// View is the ID of the view that a message of any other layer belongs to.
	View  uint64
	Setup tree.Message
	// Round holds only its number in a nudge: the round after which it was sent.
	Round Round
}

// Machine is an agent.
type Machine struct {
	config Config
	now    time.Duration
	// nextTick is when the timers run next.
	nextTick time.Duration

	membership *view.Machine
	member     *member.Machine
	term       term

	outbox []peer.Send[Message]
}

// term is everything that ends with a view.
type term struct {
	view  view.View
	setup *tree.Machine
	// rounds is nil until the tree is certified. auditor is nil but at the root.
	rounds  *convergecast.Machine[query.Query, query.Summary]
	auditor *auditor.Machine
	// opens is when the root may begin the first round.
	opens time.Duration
	// since is when the agent began to wait for whatever it now waits for.
	since time.Duration
	// nudging says that this subtree has asked for a round that has not come yet.
	nudging bool
	held    held
	// abandoned says that the agent has given up on the tree.
	abandoned bool
}

// New returns an agent at time zero, in a view of its own. The record holds the
// facts that it starts with.
func New(config Config, facts *record.Record) *Machine {
	m := &Machine{
		config: config,
		membership: view.New(view.Config{
			Self: config.Self, Size: len(config.Roster), Boot: config.Boot, Record: config.Record,
			Beat: config.Timing.Beat, Lease: config.Timing.Lease,
		}),
		member: member.New(member.Config{
			Name: config.Roster[config.Self], Checks: config.Checks, Digest: config.Digest,
			ValidityFrom: config.ValidityFrom, InFlight: config.Timing.InFlight, StallAfter: config.Timing.StallAfter,
		}, facts),
	}
	m.install()
	return m
}

// Member is where facts go in.
func (m *Machine) Member() *member.Machine { return m.member }

// Detect takes the failure detector's word on who is alive, as a sorted list
// that the caller does not change afterwards.
func (m *Machine) Detect(alive []peer.Rank) {
	m.membership.Detect(m.now, alive)
	m.advance()
}

// Receive takes a message from another agent.
func (m *Machine) Receive(from peer.Rank, message *Message) {
	switch {
	case message.Layer == ViewLayer:
		m.membership.Receive(m.now, from, message.Membership)
	case message.View != m.term.view.ID:
	case message.Layer == SetupLayer:
		m.term.setup.Receive(from, message.Setup)
	case m.term.rounds == nil:
		// The sender knows that the tree is certified, and will try again.
	case message.Layer == RoundLayer && m.hold(from, &message.Round):
	case message.Layer == RoundLayer:
		m.receiveRound(from, &message.Round)
	case message.Layer == NudgeLayer && message.Round.Round == m.term.rounds.Round():
		m.nudge()
	}
	m.advance()
}

// Acknowledge says that an operator has dealt with whatever is wrong in some
// spans of slots, in order, and with a bad tree. The agent then forms a view, so
// that the news spreads with a Survey and everything else is compared again.
func (m *Machine) Acknowledge(spans ...slots.Range) {
	m.member.Find(m.member.Findings().Acknowledge(spans...))
	m.trace(Acknowledge, m.config.Self)
	m.membership.Form()
	m.advance()
}

// Clock sets the time, which never goes back, and does nothing else.
func (m *Machine) Clock(now time.Duration) {
	m.now = now
	m.member.Tick(now)
}

// Tick sets the time, and does whatever the time or new facts call for.
func (m *Machine) Tick(now time.Duration) {
	m.Clock(now)
	if now >= m.nextTick {
		m.nextTick = now + m.config.Timing.Tick
		m.checkWait()
		m.membership.Tick(now)
	}
	m.advance()
}

// Deadline is the time by which Tick is to be called again.
func (m *Machine) Deadline() time.Duration {
	if due, found := m.nextRound(); found {
		return min(m.nextTick, due)
	}
	if m.term.held.is() {
		return min(m.nextTick, m.term.held.until)
	}
	return m.nextTick
}

// Drain returns the messages to send. They are valid until the next event.
func (m *Machine) Drain() []peer.Send[Message] {
	sends := m.outbox
	m.outbox = m.outbox[:0]
	return sends
}

// advance takes every action that needs no further event.
func (m *Machine) advance() {
	if m.membership.Replaced() {
		m.member.Distrust()
	}
	// Invitations go out first, so that members are in a view before its messages reach them.
	for _, send := range m.membership.Drain() {
		m.send(send.To, Message{Layer: ViewLayer, Membership: send.Message})
	}
	if m.membership.View().Epoch != m.term.view.Epoch {
		m.install()
	}
	m.advanceSetup()
	if m.term.rounds != nil {
		m.advanceRounds()
	}
}

// install follows the membership into its new view.
func (m *Machine) install() {
	next, shape := m.membership.View(), m.config.Builder
	if next.Fallback {
		shape = builder.Star()
	}
	m.term = term{view: next, since: m.now, opens: m.now, setup: tree.New(tree.Config{
		Roster: m.config.Roster, Self: m.config.Self, Members: next.Members,
		Builder: shape, Seed: m.config.Boot ^ next.Epoch, AllPoints: m.config.AllPoints,
	})}
	if !m.whole() {
		// Such a view is often a step on the way to a larger one, and comparing
		// everything in it would be wasted.
		m.term.opens += m.config.Timing.Settle
	}
	m.member.Install(m.whole())
	m.trace(Install, next.Coordinator())
}

func (m *Machine) advanceSetup() {
	for _, send := range m.term.setup.Drain() {
		m.send(send.To, Message{Layer: SetupLayer, View: m.term.view.ID, Setup: send.Message})
	}
	switch phase := m.term.setup.Phase(); {
	case phase == tree.Certified && m.term.rounds == nil:
		m.openRounds(m.term.setup.Links())
	case phase == tree.Broken && !m.term.abandoned:
		// A bad tree cannot carry the news of it. The next view's survey does.
		m.member.Find(finding.Set{Tree: m.term.setup.Violations(), Generation: m.member.Findings().Generation})
		m.abandon()
	case phase == tree.GaveUp:
		m.abandon()
	}
}

// checkWait repeats what may have been lost, and in the end gives up on the tree.
func (m *Machine) checkWait() {
	waited := m.now - m.term.since
	if waited >= m.config.Timing.Tick {
		m.term.setup.Resend()
		m.resendRound()
	}
	if waited >= m.config.Timing.Stuck && m.waiting() {
		m.abandon()
	}
}

func (m *Machine) abandon() {
	m.term.abandoned = true
	m.membership.Complain()
}

func (m *Machine) whole() bool { return len(m.term.view.Members) == len(m.config.Roster) }

func (m *Machine) send(to peer.Rank, message Message) {
	m.outbox = append(m.outbox, peer.Send[Message]{To: to, Message: message})
}
