package agent_test

import (
	"testing"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/record"
)

// Rounds count from 1 in every view, so only the tag tells an old view's query from a new one's.
func TestAQueryOfAnotherViewIsIgnored(t *testing.T) {
	var pair [2]*agent.Machine
	var post peer.Post[agent.Message]
	for self := range pair {
		config := agent.Defaults()
		config.Roster, config.Self, config.Boot = peer.Roster{"a", "b"}, peer.Rank(self), uint64(self+1)<<32
		pair[self] = agent.New(config, record.New(record.Config{}), agent.Memory{})
		post.Add(config.Self, pair[self].Step(0, agent.Alive{0, 1}).Sends)
	}
	post.Deliver(func(from, to peer.Rank, message *agent.Message) {
		post.Add(to, pair[to].Step(0, agent.Delivery{From: from, Message: message}).Sends)
	})
	follower := pair[1]
	round, view := follower.Cast().Round(), follower.View().ID
	for _, tag := range []uint64{view - 1, view + 1, view} {
		follower.Step(0, agent.Delivery{Message: &agent.Message{Layer: agent.RoundLayer, View: tag, Round: agent.Round{Round: round + 1}}})
		if answered := follower.Cast().Round() > round; answered != (tag == view) {
			t.Fatalf("in view %d, a query of view %d: answered is %v", view, tag, answered)
		}
	}
}
