package agent

import (
	"math"
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/convergecast"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/tree"
	"github.com/assent-go/assent/impl/core/view"
	"github.com/assent-go/assent/spec"
)

// Event is something that happens to an agent. The types in this file are all there are.
type Event interface{ isEvent() }

type (
	// Timer says only that time has passed.
	Timer struct{}
	// Facts is what the node has reported. A host gives them before any message
	// that came later, so that a query sees every proposal made before it was asked.
	Facts struct{ Batch *record.Batch }
	// Delivery is a message from another agent.
	Delivery struct {
		From    peer.Rank
		Message *Message
	}
	// Alive lists, in order, the agents to which the host has a link. The agent keeps the list.
	Alive []peer.Rank
	// Acknowledgement says that an operator has dealt with whatever is wrong in
	// some slots, and with a bad tree. [State.Acknowledgeable] makes one.
	Acknowledgement finding.Acknowledgement
	// Health says why the node's facts are incomplete, or is empty if they are not.
	Health string
	// Identity says which stock server the node is. It does nothing unless the agent [State.Admits] it.
	// Before the one that binds the agent, a host closes all its links.
	Identity spec.Identity
	// StateWish is a slot at which the node wants all to take a state digest.
	StateWish uint64
	// Awaited is a slot for whose certificate someone has begun to wait.
	Awaited uint64
	// Met is the record that a member has shown outside this log. Replaced says that it had another before.
	Met struct {
		Member   peer.Rank
		RecordID uint64
		Replaced bool
	}
)

func (Timer) isEvent()           {}
func (Facts) isEvent()           {}
func (Delivery) isEvent()        {}
func (Health) isEvent()          {}
func (Identity) isEvent()        {}
func (StateWish) isEvent()       {}
func (Awaited) isEvent()         {}
func (Met) isEvent()             {}
func (Alive) isEvent()           {}
func (Acknowledgement) isEvent() {}

// Output is what a step asks of its host.
type Output struct {
	// Sends is valid until the next step.
	Sends []peer.Send[Message]
	// Views counts the views that the step entered, and Answers the queries that it
	// answered. A host with a journal stores its facts before it sends an answer.
	Views, Answers uint64
	// Wake is the time by which the next step is due, or Never.
	Wake time.Duration
	// Eager asks for each new fact at once. Otherwise a round is coming, and they
	// may wait for it, but for a decision of the Awaited slot or a higher one.
	Eager   bool
	Awaited slots.Mark
}

// Never is the Wake of a quiet agent that has nothing to do.
const Never time.Duration = math.MaxInt64

// Layer says which machine a message is for.
type Layer uint8

// The layers.
const (
	ViewLayer Layer = iota
	TreeLayer
	RoundLayer
	NudgeLayer
	HurryLayer
)

// Round is a query on its way down, or a summary on its way up.
type Round = convergecast.Message[rounds.Query, rounds.Summary]

// Message is what agents send each other. Only its layer's part is filled in.
type Message struct {
	Layer      Layer
	Membership view.Message
	// View is the ID of the view that a message of any other layer belongs to.
	View uint64
	Tree tree.Message
	// Round holds only its number in a nudge or a call for haste: the round after which it was sent.
	Round Round
}
