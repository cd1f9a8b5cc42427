package agent_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/record"
)

// cluster is some agents on a network that takes no time. Each is woken just when it asks to be.
type cluster struct {
	*testing.T
	agents  []*agent.Machine
	outputs []agent.Output
	post    peer.Post[agent.Message]
	now     time.Duration
	// watch, if set, is called after every step. loses, if set, picks the messages that are lost.
	watch func(*agent.Machine)
	loses func(from peer.Rank, message *agent.Message) bool
	// heard has a line for each query and nudge since the time in since.
	heard []string
	since time.Duration
}

// newCluster starts agents that check only agreement, and have no links yet.
func newCluster(t *testing.T, ids string, changes ...func(*agent.Config)) *cluster {
	roster := strings.Fields(ids)
	c := &cluster{T: t, outputs: make([]agent.Output, len(roster))}
	for self := range peer.Rank(len(roster)) {
		config := agent.Defaults()
		config.Roster, config.Self, config.Boot, config.Checks.Validity = roster, self, uint64(self+1)<<32, false
		for _, change := range changes {
			change(&config)
		}
		c.agents = append(c.agents, agent.New(config, record.New(record.Config{}), agent.Memory{}))
	}
	return c
}

func (c *cluster) step(at peer.Rank, event agent.Event) {
	c.outputs[at] = c.agents[at].Step(c.now, event)
	if c.post.Add(at, c.outputs[at].Sends); c.watch != nil {
		c.watch(c.agents[at])
	}
}

func (c *cluster) link(members ...peer.Rank) {
	for _, member := range members {
		c.step(member, agent.Alive(members))
	}
}

// decide gives some nodes one value for each slot, from one on.
func (c *cluster) decide(from uint64, values string, nodes ...peer.Rank) {
	batch := &record.Batch{}
	for i, value := range []byte(values) {
		batch.Facts = append(batch.Facts, record.Fact{Kind: record.Decided, Decision: record.Decision{Slot: from + uint64(i), Digest: digest.Digest{value}}})
	}
	for _, node := range nodes {
		c.step(node, agent.Facts{Batch: batch})
	}
}

func (c *cluster) wait(duration time.Duration) {
	end := c.now + duration
	for range 10_000 {
		c.post.Deliver(c.deliver)
		next := slices.MinFunc(c.outputs, func(a, b agent.Output) int { return int(a.Wake - b.Wake) }).Wake
		if c.now = min(max(c.now, next), end); next > end {
			return
		}
		c.step(peer.Rank(slices.IndexFunc(c.outputs, func(output agent.Output) bool { return output.Wake == next })), agent.Timer{})
	}
	c.Fatal("the agents never sleep")
}

func (c *cluster) deliver(from, to peer.Rank, message *agent.Message) {
	what := map[agent.Layer]string{agent.NudgeLayer: "nudge", agent.RoundLayer: message.Round.Query.Kind.String()}[message.Layer]
	if what != "" && !message.Round.Up {
		c.heard = append(c.heard, fmt.Sprintf("%v %c%c %s", c.now-c.since, 'a'+from, 'a'+to, what))
	}
	if c.loses == nil || !c.loses(from, message) {
		c.step(to, agent.Delivery{From: from, Message: message})
	}
}

// settled gives a whole roster that has compared slot 1, and is at rest halfway between two ticks.
func settled(t *testing.T, ids string, changes ...func(*agent.Config)) *cluster {
	c := newCluster(t, ids, changes...)
	all := []peer.Rank{0, 1, 2}[:len(c.agents)]
	c.decide(1, "x", all...)
	c.link(all...)
	c.wait(1050 * time.Millisecond)
	c.heard, c.since = nil, c.now
	return c
}

// expectHeard waits, and takes the queries and nudges that went over the network since the last call.
func (c *cluster) expectHeard(duration time.Duration, want string) {
	c.Helper()
	if c.wait(duration); strings.Join(c.heard, ", ") != want {
		c.Errorf("heard %q,\nwant  %q", strings.Join(c.heard, ", "), want)
	}
	c.heard = nil
}
