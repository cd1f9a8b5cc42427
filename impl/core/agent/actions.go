package agent

import (
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/convergecast"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/view"
	"github.com/assent-go/assent/spec"
)

// Action names a step of the protocol, for [Config.Trace]. docs/protocol.md describes each.
type Action string

// Actions is the machines joined, with one method for each action. An action
// does nothing if its guard is false, and never leads to another by itself.
//
// In the product [Machine.Step] chooses among them. In the refinement tests a
// model does, so both drive the same joining. The model is tla/Async.tla.
type Actions struct{ *State }

// NewActions returns an agent that is in no view yet: Follow or Install comes first.
func NewActions(config Config, facts *record.Record, memory Memory) Actions {
	if config.Shared == nil {
		config.Shared = &Shared{}
	}
	s := &State{config: config, membership: view.New(view.Config{
		Self: config.Self, Size: len(config.Roster), Boot: config.Boot, RecordID: config.RecordID,
		Beat: config.Timing.Beat, Lease: config.Timing.Lease, Met: memory.met(config.Roster), Quiet: config.Quiet,
	})}
	s.recall(facts, memory)
	return Actions{s}
}

// Add records facts. Each is an action, and is traced once the whole batch is in.
func (a Actions) Add(batch *record.Batch) {
	if a.member.Add(batch); batch.Lost {
		a.took("Lose", a.config.Self)
	}
	for i := 0; i < len(batch.Facts) && a.config.Trace != nil; i++ {
		a.took([...]Action{
			record.Proposed: "Propose", record.Decided: "Decide", record.Stated: "State", record.Resumed: "Resume",
			record.Led: "Lead", record.Rejected: "Reject",
		}[batch.Facts[i].Kind], a.config.Self)
	}
	for i := 0; i < len(batch.Operations) && a.config.Trace != nil; i++ {
		a.took("Serve", a.config.Self)
	}
}

// Acknowledge also forms a view, so that the news spreads with a Survey and
// everything else is compared again. Follow must come next.
func (a Actions) Acknowledge(dealt finding.Acknowledgement) {
	a.member.Find(a.member.Findings().Acknowledge(dealt))
	a.took("Acknowledge", a.config.Self)
	a.membership.Form()
}

// Follow acts on what the membership has done, and reports whether that is to Install a view.
func (a Actions) Follow() bool {
	if a.membership.Replaced() {
		a.member.Distrust()
	}
	// Invitations go out first, so that members are in a view before its messages reach them.
	for _, send := range a.membership.Drain() {
		a.send(send.To, Message{Layer: ViewLayer, Membership: send.Message})
	}
	return a.membership.View().Epoch != a.view.Epoch && a.Install(a.membership.View())
}

// Install enters a view, and drops the last one's round and agenda.
func (a Actions) Install(next view.View) bool {
	a.phase, a.view, a.cast, a.auditor = Building, next, nil, nil
	a.member.Install(a.whole())
	return a.took("Install", next.Coordinator())
}

// Open starts the rounds, over a tree that is certified.
func (a Actions) Open(links peer.Links) bool {
	if a.phase != Building {
		return false
	}
	if a.phase, a.cast = Answering, convergecast.New[rounds.Query, rounds.Summary](links); links.IsRoot {
		a.phase, a.auditor = Auditing, rounds.NewAuditor(&a.config.Config, len(a.view.Members), len(a.config.Roster))
	}
	a.cast.Share(&a.config.Shared.rounds)
	return a.took("Open", a.config.Self)
}

// Abandon gives up a view that has no good tree. Such a tree cannot carry the
// news of its violations. The next view's Survey does.
func (a Actions) Abandon(violations []spec.Violation) {
	if a.phase == Building {
		a.phase = Abandoned
		a.member.Find(finding.Set{Tree: violations, Generation: a.member.Findings().Generation})
		a.membership.Complain()
	}
}

// Take puts new work on the root's empty agenda.
func (a Actions) Take(opening rounds.Opening) bool {
	return a.phase == Auditing && a.auditor.Take(a.now, opening) && a.took("Take", a.config.Self)
}

// Begin opens a round for the next query on the agenda, with the root's own answer.
func (a Actions) Begin() bool {
	if a.phase != Auditing {
		return false
	}
	query, ready := a.auditor.Begin()
	return ready && a.cast.Begin(query, a.member.Contribute) && a.took("Begin", a.config.Self)
}

// Contribute answers a new query from the parent, and passes it on.
func (a Actions) Contribute(from peer.Rank, message *Message) bool {
	return a.isCurrent(message) && a.cast.Contribute(from, message.Round, a.member.Contribute) && a.took("Contribute", from)
}

// Fold combines a child's summary with what the agent has.
func (a Actions) Fold(from peer.Rank, message *Message) bool {
	return a.isCurrent(message) && message.Round.Summary.Fits(a.cast.Query()) && a.cast.Fold(from, message.Round) && a.took("Fold", from)
}

// Report sends the subtree's summary to the parent.
func (a Actions) Report() bool {
	return a.phase == Answering && a.cast.Report() && a.took("Report", a.cast.Links().Parent)
}

// Conclude has the auditor judge the summary of the whole tree.
func (a Actions) Conclude(resurvey bool) bool {
	if a.phase != Auditing {
		return false
	}
	total, complete := a.cast.Conclude()
	return complete && a.auditor.Conclude(a.now, &total, resurvey) && a.took("Conclude", a.config.Self)
}

// Resend repeats the query to the children that have not answered.
func (a Actions) Resend() bool {
	return a.cast != nil && a.cast.Resend() && a.took("Resend", a.config.Self)
}

// Repeat answers a repeated query with the same summary.
func (a Actions) Repeat(from peer.Rank, message *Message) bool {
	return a.isCurrent(message) && a.cast.Repeat(from, message.Round) && a.took("Repeat", from)
}

// Drain returns the messages to send. They are valid until the next action.
func (a Actions) Drain() []peer.Send[Message] { return a.config.Shared.outbox.Drain() }

// took ends an action whose guard held: it posts the convergecast's messages, and tells the trace.
func (a Actions) took(action Action, other peer.Rank) bool {
	if a.cast != nil {
		for _, send := range a.cast.Drain() {
			a.send(send.To, Message{Layer: RoundLayer, Round: send.Message})
		}
	}
	if a.config.Trace != nil {
		a.config.Trace(a.State, action, other)
	}
	return true
}
