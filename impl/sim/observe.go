package sim

import (
	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/spec"
)

// Action is one step of one node. [Cluster.State] gives the state just after it.
type Action struct {
	// Name is the action's name in docs/protocol.md and in the models, or "Send".
	Name string
	Node string
	// Other is the sender or the addressee of a message, or a view's coordinator.
	Other string
	// Fact is set for Propose, Decide, State and Lose.
	Fact spec.Fact
	// Message and Size are set for Send. Message is "view", "tree", "query",
	// "summary" or "nudge".
	Message string
	Size    int
}

// State is what the protocol sees of a running agent.
type State struct {
	// Epoch and Members are its view.
	Epoch   uint64
	Members []string
	// Fallback says that the view has given up on the configured tree.
	Fallback bool
	// Round is the view's latest round to reach the agent, and Query what it asked.
	Round uint64
	Query string
	// Dirty is the ranges of the log that await comparison, each as its two ends.
	Dirty [][2]uint64
	// Agenda is the root's, with the next query first.
	Agenda []string
	// Through is the certificate for the members of the view.
	Through *uint64
	// Stalled names the members that the agent knows to be so.
	Stalled []string
}

// State returns the abstract state of a running agent.
func (c *Cluster) State(name string) State {
	machine := c.nodes[c.rank(name)].agent
	view, member := machine.View(), machine.Member()
	state := State{Epoch: view.Epoch, Members: c.machine.Roster.Names(view.Members), Fallback: view.Fallback, Through: member.Through().Pointer()}
	for _, dirty := range member.Record().Log.Dirty.Ranges() {
		state.Dirty = append(state.Dirty, [2]uint64{dirty.Lo, dirty.Hi})
	}
	if rounds := machine.Rounds(); rounds != nil && rounds.Round() > 0 {
		state.Round, state.Query = rounds.Round(), rounds.Query().String()
	}
	if auditor := machine.Auditor(); auditor != nil {
		for _, query := range auditor.Agenda() {
			state.Agenda = append(state.Agenda, query.String())
		}
	}
	if news := member.News(); news != nil {
		state.Stalled = news.Standing.Stalled.Names
	}
	return state
}

func (c *Cluster) observe(action Action) {
	if c.config.Observe != nil {
		c.config.Observe(action)
	}
}

func (c *Cluster) acted(rank peer.Rank, action agent.Action, other peer.Rank) {
	if !c.config.Unjudged && (action == agent.Begin || action == agent.Contribute) {
		c.judgeLearnt(rank)
	}
	c.observe(Action{Name: string(action), Node: c.machine.Roster[rank], Other: c.machine.Roster[other]})
}

func (c *Cluster) sent(from, to peer.Rank, message *agent.Message, size int) {
	kind := [...]string{agent.ViewLayer: "view", agent.SetupLayer: "tree", agent.RoundLayer: "query", agent.NudgeLayer: "nudge"}[message.Layer]
	if message.Round.Up {
		kind = "summary"
	}
	c.observe(Action{Name: "Send", Node: c.machine.Roster[from], Other: c.machine.Roster[to], Message: kind, Size: size})
}
