// Package agent joins the machines into the one that runs beside a node. It is
// the paper's Algorithm 4.
//
//	lines 7 to 10   DetectFailure     package view notices; then as below
//	lines 11 to 15  Initialize        package tree builds and certifies the view's tree
//	lines 1 to 6    CertifyConsensus  package rounds, carried by package convergecast
//
// The paper certifies the IDs only in Initialize. Here every view does. The paper
// also receives twice (lines 2 and 4), and here one message serves both checks.
//
// A host has one entry, [Machine.Step]. The simulator, the check command and the
// live agent all call it. A step chooses among the [Actions], which are those of
// the models.
package agent

import (
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/tree"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/spec"
)

// Machine is an agent. Its [State] is for looking at: only Step changes it.
type Machine struct {
	*State
	do Actions
	// nextTick is when the timers run next. While the agent is asleep they do not, and it naps from napAt on.
	nextTick, napAt time.Duration
	asleep          bool
	namer           rounds.Namer
	need            need
	// tree and pacing end with the view.
	tree   *tree.Machine
	pacing pacing
	// output is the step's so far.
	output Output
}

// New returns an agent at time zero, in a view of its own. It starts with the
// facts in a record, and the memory that belongs with them.
func New(config Config, facts *record.Record, memory Memory) *Machine {
	m := &Machine{do: NewActions(config, facts, memory), namer: newNamer(&config)}
	m.State = m.do.State
	m.do.Follow()
	m.initialize()
	return m
}

// Step gives the agent one event, at a time that never goes back. The agent takes
// every action that this and the time call for.
func (m *Machine) Step(now time.Duration, event Event) Output {
	m.rouse()
	m.now = now
	m.member.Tick(now)
	if m.membership.Pass(now); m.asleep {
		m.nextTick = now + m.config.Timing.Tick
	}
	switch event := event.(type) {
	case Facts:
		m.do.Add(event.Batch)
		m.need.facts += len(event.Batch.Facts) + len(event.Batch.Operations) + len(event.Batch.Rows)
	case Delivery:
		m.receive(event.From, event.Message)
	case Alive:
		m.membership.Detect(now, event)
	case Acknowledgement:
		m.do.Acknowledge(finding.Acknowledgement(event))
	case Health:
		m.member.Ail(string(event))
	case Identity:
		m.do.Identify(spec.Identity(event))
	case StateWish:
		m.member.AskState(uint64(event))
	case Awaited:
		m.await(uint64(event))
	case Met:
		if m.membership.Meet(event.Member, event.RecordID); event.Replaced {
			m.member.Distrust()
		}
	}
	if m.advance(); now >= m.nextTick {
		m.nextTick = now + m.config.Timing.Tick
		m.checkWait()
		m.membership.Tick(now)
		m.advance()
	}
	output := m.output
	m.output = Output{}
	output.Sends, output.Eager, output.Awaited = m.do.Drain(), !m.roundComing(), m.need.ahead()
	if m.holding() {
		output.Awaited = output.Awaited.Earliest(slots.At(m.pacing.held.Round.Query.Range.Hi))
	}
	output.Wake = m.wake()
	return output
}

func (m *Machine) receive(from peer.Rank, message *Message) {
	switch {
	case message.Layer == ViewLayer:
		if m.membership.Receive(m.now, from, message.Membership); m.membership.Gathered() {
			m.membership.Form()
		}
	case message.Layer == TreeLayer && message.View == m.view.ID:
		m.tree.Receive(from, message.Tree)
	case message.Layer == NudgeLayer && m.isCurrent(message) && message.Round.Round == m.cast.Round():
		m.nudge()
	case message.Layer == HurryLayer && m.isCurrent(message) && message.Round.Round == m.cast.Round():
		m.hurry()
	case message.Layer == RoundLayer && !m.hold(from, message):
		m.receiveRound(from, message)
	}
}

func (m *Machine) receiveRound(from peer.Rank, message *Message) {
	if m.do.Contribute(from, message) {
		m.answered()
	} else if !m.do.Fold(from, message) {
		m.do.Repeat(from, message)
	}
}

// advance takes every action that needs no further event.
func (m *Machine) advance() {
	if m.do.Follow() {
		m.initialize()
	}
	for _, send := range m.tree.Drain() {
		m.send(send.To, Message{Layer: TreeLayer, Tree: send.Message})
	}
	switch m.tree.Phase() {
	case tree.Building, tree.Checking:
	case tree.Broken, tree.GaveUp:
		m.do.Abandon(m.tree.Violations())
	case tree.Certified:
		if m.do.Open(m.tree.Links()) {
			m.pacing.since = m.now
		}
		m.certify()
	}
}

// initialize is lines 11 to 15, and after a failure lines 8 and 9.
func (m *Machine) initialize() {
	shape := m.config.Builder
	if m.view.Fallback {
		shape = builder.Star()
	}
	m.tree = tree.New(tree.Config{
		Roster: m.config.Roster, Self: m.config.Self, Members: m.view.Members,
		Builder: shape, Seed: m.config.Boot ^ m.view.Epoch, AllPoints: m.config.AllPoints,
	})
	m.pacing = m.newPacing()
	m.namer.Install()
	m.output.Views++
}

// certify is lines 1 to 6, over and over: the root leads the rounds, and the others report.
func (m *Machine) certify() {
	if m.phase == Auditing {
		m.lead()
	} else {
		m.release()
		if m.do.Report(); m.cast.Round() > 0 && m.inHaste() {
			m.hurry()
		}
	}
	// A round that is coming will ask anyway.
	if m.cast.Round() > 0 && !m.roundComing() && m.unheard() {
		m.nudge()
	}
}
