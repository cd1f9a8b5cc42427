package uniqueid

import (
	"testing"

	"github.com/assent-go/assent/impl/core/base/peer"
)

func TestTheVerdictIsTheSecondRoundAndTheLast(t *testing.T) {
	leaf := New(Config{Links: peer.Links{Parent: 0}, Rank: 1, Nodes: 2})
	for _, step := range []struct {
		round uint64
		taken bool
		phase Phase
	}{{verdictRound, false, Checking}, {productRound, true, Checking}, {verdictRound, true, Certified}, {verdictRound + 1, false, Certified}} {
		if leaf.Begin() || leaf.Contribute(1, Message{Round: step.round}) || leaf.Contribute(0, Message{Round: step.round}) != step.taken || leaf.Phase() != step.phase {
			t.Errorf("%+v: the phase is %d", step, leaf.Phase())
		}
	}
}

func TestARootThatFindsADuplicateSendsNoVerdict(t *testing.T) {
	for nodes, rounds := range map[int]uint64{1: verdictRound, 2: productRound} {
		root := New(Config{Links: peer.Links{IsRoot: true}, Nodes: nodes})
		if root.Advance(); root.Convergecast().Round() != rounds || root.Begin() {
			t.Errorf("alone among %d, it runs %d rounds", nodes, root.Convergecast().Round())
		}
	}
}
