package agent_test

import (
	"slices"
	"testing"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/record"
)

// Rounds count from 1 in every view, so only the tag tells an old view's query from a new one's.
func TestAQueryOfAnotherViewIsIgnored(t *testing.T) {
	var pair [2]*agent.Machine
	for self := range pair {
		config := agent.Defaults()
		config.Roster, config.Self, config.Boot = peer.Roster{"a", "b"}, peer.Rank(self), uint64(self+1)<<32
		pair[self] = agent.New(config, record.New(record.Config{}))
		pair[self].Detect([]peer.Rank{0, 1})
	}
	for turn := range 100 {
		from := peer.Rank(turn % 2)
		for _, send := range slices.Clone(pair[from].Drain()) {
			pair[send.To].Receive(from, &send.Message)
		}
	}
	follower := pair[1]
	round, view := follower.Rounds().Round(), follower.View().ID
	for _, tag := range []uint64{view - 1, view + 1, view} {
		follower.Receive(0, &agent.Message{Layer: agent.RoundLayer, View: tag, Round: agent.Round{Round: round + 1}})
		if answered := follower.Rounds().Round() > round; answered != (tag == view) {
			t.Fatalf("in view %d, a query of view %d: answered is %v", view, tag, answered)
		}
	}
}
