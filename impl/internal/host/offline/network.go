package offline

import (
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
)

// network delivers every message, in order, and lets time pass only when none is left.
type network struct {
	// agents is indexed by rank, and nil for an absent member.
	agents []*agent.Machine
	alive  []peer.Rank
	queue  []envelope
}

type envelope struct {
	from peer.Rank
	peer.Send[agent.Message]
}

// run reports whether the agents came to rest in one view.
func (n *network) run(tick time.Duration) bool {
	for _, rank := range n.alive {
		n.agents[rank].Detect(n.alive)
		n.collect(rank)
	}
	for now := time.Duration(0); now < patience; now += tick {
		for n.deliver(); n.tick(now); {
			n.deliver()
		}
		if !slices.ContainsFunc(n.alive, n.restless) {
			return true
		}
	}
	return false
}

// tick wakes the agents whose deadline has come, and reports whether there was any.
func (n *network) tick(now time.Duration) (woke bool) {
	for _, rank := range n.alive {
		if n.agents[rank].Deadline() <= now {
			n.agents[rank].Tick(now)
			n.collect(rank)
			woke = true
		}
	}
	return woke
}

func (n *network) deliver() {
	var batch []envelope
	for len(n.queue) > 0 {
		batch, n.queue = n.queue, batch[:0]
		for i := range batch {
			if to := batch[i].To; n.agents[to] != nil {
				n.agents[to].Receive(batch[i].from, &batch[i].Message)
				n.collect(to)
			}
		}
	}
}

func (n *network) collect(from peer.Rank) {
	for _, send := range n.agents[from].Drain() {
		n.queue = append(n.queue, envelope{from, send})
	}
}

func (n *network) restless(rank peer.Rank) bool {
	return !n.agents[rank].AtRest() || len(n.agents[rank].View().Members) < len(n.alive)
}
