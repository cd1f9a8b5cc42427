package sim

import (
	"fmt"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/spec"
)

// Action is one step of one node. [Cluster.State] gives the state just after it.
type Action struct {
	// Name is the action's name in docs/protocol.md and in the models, or "Send" or "Trim".
	Name string
	Node string
	// Other is the sender or the addressee of a message, or a view's coordinator.
	Other string
	// Fact is set for Propose, Decide, State and Lose.
	Fact spec.Fact
	// Message and Size are set for Send. Message is "view", "tree", "query",
	// "summary", "nudge", "hurry" or "call".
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
	for dirty := range member.Record().Log.Dirty.Within(slots.All) {
		state.Dirty = append(state.Dirty, [2]uint64{dirty.Lo, dirty.Hi})
	}
	if cast := machine.Cast(); cast != nil && cast.Round() > 0 {
		state.Round, state.Query = cast.Round(), describe(cast.Query())
	}
	if auditor := machine.Auditor(); auditor != nil {
		for _, query := range auditor.Agenda() {
			state.Agenda = append(state.Agenda, describe(query))
		}
	}
	state.Stalled = member.News().Survey.Stalled.Names
	return state
}

func (c *Cluster) observe(action Action) {
	if c.config.Observe != nil {
		c.config.Observe(action)
	}
}

func (c *Cluster) acted(rank peer.Rank, action agent.Action, other peer.Rank) {
	seen := Action{Name: string(action), Node: c.machine.Roster[rank], Other: c.machine.Roster[other]}
	switch action {
	case "Propose", "Decide", "State", "Resume", "Lose", "Lead", "Reject", "Serve":
		seen.Other, seen.Fact = "", c.reported
		c.nodes[rank].acted = true
	case "Begin", "Contribute", "Install":
		c.nodes[rank].acted = true
	}
	c.observe(seen)
}

func (c *Cluster) sent(from, to peer.Rank, message *agent.Message, size int) {
	kind := [...]string{agent.ViewLayer: "view", agent.TreeLayer: "tree", agent.RoundLayer: "query", agent.NudgeLayer: "nudge", agent.HurryLayer: "hurry"}[message.Layer]
	if message.Round.Up {
		kind = "summary"
	} else if message.Membership.Call {
		kind = "call"
	}
	c.observe(Action{Name: "Send", Node: c.machine.Roster[from], Other: c.machine.Roster[to], Message: kind, Size: size})
}

// describe gives a question in the words of the transcripts.
func describe(q rounds.Query) string {
	lane := [record.LaneCount]string{rounds.States: " states", rounds.Terms: " terms"}[q.Lane]
	switch q.Kind {
	case rounds.Scan, rounds.List, rounds.Evaluate, rounds.Order:
		return fmt.Sprintf("%v%s %d..%d", q.Kind, lane, q.Range.Lo, q.Range.Hi)
	case rounds.Ask:
		return fmt.Sprintf("Ask%s about %d", lane, len(q.Pairs))
	case rounds.Name, rounds.Examine, rounds.Explain:
		return fmt.Sprintf("%v%s %v", q.Kind, lane, q.Slots)
	case rounds.Locate, rounds.Count, rounds.Weigh:
		return fmt.Sprintf("%v %d", q.Kind, len(q.Values))
	default:
		return q.Kind.String()
	}
}
