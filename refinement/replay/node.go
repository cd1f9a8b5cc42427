package replay

import (
	"maps"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/view"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// node is one agent. It is the product's own joining of the machines, but takes
// one action at a time, and leaves the choice of it to the model.
type node struct {
	agent.Actions
	// in is the view as the models have it: with its tree.
	in refinement.View
	// content maps the messages of the round that the node answered last.
	content refinement.Content[rounds.Query, rounds.Summary]
	// journal is nil unless the model has one.
	journal journal
}

// Add gives the agent facts, after its journal.
func (n *node) Add(batch *record.Batch) {
	if n.journal != nil {
		n.journal.add(batch)
	}
	n.Actions.Add(batch)
}

// settings is those of a node whose record is complete from the start, and for which no time passes.
func settings(roster peer.Roster, validity bool, page uint32) agent.Config {
	config := agent.Defaults()
	config.Roster, config.Checks, config.Page, config.ValidityFrom = roster, rounds.Checks{Validity: validity}, page, slots.At(0)
	return config
}

// install plays the oracle, which gives a node a view with its tree.
func (n *node) install(in refinement.View) {
	n.Install(view.View{ID: uint64(in.ID.Number()), Members: slices.Sorted(maps.Keys(in.Parents))})
	n.open(in)
}

func (n *node) open(in refinement.View) {
	n.in = in
	n.Open(in.Links(n.Config().Self))
}

func (n *node) decide(decision record.Decision) {
	n.Add(&record.Batch{Facts: []record.Fact{{Kind: record.Decided, Decision: decision}}})
}

func (n *node) propose(name string) {
	n.Add(&record.Batch{Facts: []record.Fact{{Kind: record.Proposed, Decision: record.Decision{Digest: refinement.Digest(name)}}}})
}

func (n *node) lose() { n.Add(&record.Batch{Lost: true}) }

// fade has two proposals that the model does not know push all others out of a retention of one.
func (n *node) fade() {
	facts := n.Member().Record()
	facts.SetRetention(1)
	n.propose("filler")
	n.propose("another filler")
	facts.SetRetention(0)
}

// The rest makes a node a station.

func (n *node) Contribute(from peer.Rank, message agent.Message) bool {
	return n.Actions.Contribute(from, &message)
}

func (n *node) Fold(from peer.Rank, message agent.Message) bool {
	return n.Actions.Fold(from, &message)
}

func (n *node) Repeat(from peer.Rank, message agent.Message) bool {
	return n.Actions.Repeat(from, &message)
}

// Conclude asks for no Survey: only Sync explores that choice.
func (n *node) Conclude() bool { return n.Actions.Conclude(false) }

// view is the same for every node: the agent itself drops another view's messages.
func (n *node) view() value.Value { return refinement.None }

func (n *node) meaning(from peer.Rank, send peer.Send[agent.Message]) func() value.Value {
	content, id := n.content, n.in.ID
	return func() value.Value { return content.Message(id, from, send.To, send.Message.Round) }
}

func (n *node) state() (links, cast value.Value) {
	return refinement.Links(n.in.ID, n.Cast().Links()), n.content.Cast(n.Cast())
}

func inTheLog(span slots.Range) (dealt finding.Acknowledgement) {
	dealt.Slots[rounds.Log] = []slots.Range{span}
	return dealt
}
