package agent_test

import (
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/record"
)

// cluster is some agents on a network that loses nothing and takes no time.
type cluster struct {
	agents []*agent.Machine
	post   peer.Post[agent.Message]
	now    time.Duration
	// watch, if set, is called after every step.
	watch func(*agent.Machine)
}

// newCluster starts agents that check only agreement, and have no links yet.
func newCluster(roster ...string) *cluster {
	c := &cluster{}
	for self := range peer.Rank(len(roster)) {
		config := agent.Defaults()
		config.Roster, config.Self, config.Boot, config.Checks.Validity = roster, self, uint64(self+1)<<32, false
		c.agents = append(c.agents, agent.New(config, record.New(record.Config{}), agent.Memory{}))
	}
	return c
}

func (c *cluster) step(at peer.Rank, event agent.Event) {
	if c.post.Add(at, c.agents[at].Step(c.now, event).Sends); c.watch != nil {
		c.watch(c.agents[at])
	}
}

func (c *cluster) link(members ...peer.Rank) {
	for _, member := range members {
		c.step(member, agent.Alive(members))
	}
}

// decide gives a node one value for each slot, from slot 1.
func (c *cluster) decide(at peer.Rank, values string) {
	batch := &record.Batch{}
	for i, value := range []byte(values) {
		batch.Facts = append(batch.Facts, record.Fact{Kind: record.Decided, Decision: record.Decision{Slot: uint64(i + 1), Digest: digest.Digest{value}}})
	}
	c.step(at, agent.Facts{Batch: batch})
}

func (c *cluster) wait(duration time.Duration) {
	for end := c.now + duration; c.now < end; c.now += 2 * time.Millisecond {
		for rank := range peer.Rank(len(c.agents)) {
			c.step(rank, agent.Timer{})
		}
		c.post.Deliver(func(from, to peer.Rank, message *agent.Message) {
			c.step(to, agent.Delivery{From: from, Message: message})
		})
	}
}
