package offline

import (
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
)

// network delivers every message, in order, and lets time pass only when none is left.
type network struct {
	// agents and wakes are indexed by rank. An absent member's agent is nil.
	agents []*agent.Machine
	wakes  []time.Duration
	alive  []peer.Rank
	now    time.Duration
	post   peer.Post[agent.Message]
}

// run reports whether the agents came to rest in one view.
func (n *network) run(tick time.Duration) bool {
	for _, rank := range n.alive {
		n.step(rank, agent.Alive(n.alive))
	}
	for ; n.now < patience; n.now += tick {
		for n.post.Deliver(n.receive); n.wake(); {
			n.post.Deliver(n.receive)
		}
		if !slices.ContainsFunc(n.alive, n.restless) {
			return true
		}
	}
	return false
}

// wake steps the agents whose time has come, and reports whether there was any.
func (n *network) wake() (woke bool) {
	for _, rank := range n.alive {
		if n.wakes[rank] <= n.now {
			n.step(rank, agent.Timer{})
			woke = true
		}
	}
	return woke
}

func (n *network) receive(from, to peer.Rank, message *agent.Message) {
	if n.agents[to] != nil {
		n.step(to, agent.Delivery{From: from, Message: message})
	}
}

func (n *network) step(rank peer.Rank, event agent.Event) {
	output := n.agents[rank].Step(n.now, event)
	n.wakes[rank] = output.Wake
	n.post.Add(rank, output.Sends)
}

func (n *network) restless(rank peer.Rank) bool {
	return !n.agents[rank].AtRest() || len(n.agents[rank].View().Members) < len(n.alive)
}
