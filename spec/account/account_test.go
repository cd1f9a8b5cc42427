package account_test

import (
	"testing"

	"github.com/assent-go/assent/spec"
	"github.com/assent-go/assent/spec/account"
)

// Node a holds x at slot 1. It has also decided an invented value there, of which no agent was told.
func TestAYesIsJudgedByTheValueThatWasReported(t *testing.T) {
	held := []spec.Fact{{Node: "a", Op: spec.Decide, Slot: 1, Value: "x"}}
	for proposal, wrong := range map[string]bool{"x": false, "y": true} {
		run := account.Run{Options: spec.Options{Members: []string{"a", "b"}}, Held: held, Truth: []spec.Fact{
			held[0], {Node: "a", Op: spec.Decide, Slot: 1, Value: "invented"}, {Node: "b", Op: spec.Propose, Value: proposal},
		}}
		if err := run.FalseYes(1, []string{"a"}, new(uint64)); (err != nil) != wrong {
			t.Errorf("with a proposal of %s at b: %v", proposal, err)
		}
	}
}
