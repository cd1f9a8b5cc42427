package agent_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/spec"
)

// Two members agree on their logs, and a third returns with one that differs. Between
// the forming of the view and the end of the comparison, nobody is absent and nothing has been found.
func TestNothingIsCertifiedUntilTheMembersHaveBeenCompared(t *testing.T) {
	c := newCluster(t, "a b c")
	c.decide(1, "pqrs", 0, 1)
	c.decide(1, "pqXs", 2)
	c.link(0, 1)
	c.wait(time.Second)

	between := 0
	c.watch = func(m *agent.Machine) {
		if result := m.Result(); m.Absent().Count == 0 && len(result.Violations) == 0 {
			if between++; result.Verdict != spec.Inconclusive || !slices.Contains(result.Reasons, "the members are still being compared") {
				t.Fatalf("the verdict is %s, with the reasons %q", result.Verdict, result.Reasons)
			}
		}
	}
	c.link(0, 1, 2)
	c.wait(time.Second)
	for rank, m := range c.agents {
		if found := m.Result().Violations; len(found) != 1 || between == 0 {
			t.Errorf("member %d has found %v, after %d steps in between", rank, found, between)
		}
	}
}

func withPredicate(config *agent.Config) {
	config.Circuit = circuit.Circuit{Aggregates: []circuit.Aggregate{{Kind: circuit.All}}, Predicates: []circuit.Predicate{{Expr: circuit.Expr{Op: circuit.Read}}}}
}

// observe gives only the first member a row.
func (c *cluster) observe(round uint64, trouble string) {
	c.step(0, agent.Facts{Batch: &record.Batch{Rows: []circuit.Row{{Slot: round, Trouble: trouble, Cells: []circuit.Cell{circuit.OfTruth(circuit.All, true)}}}}})
}

func TestEachReasonIsGivenAloneWhenItApplies(t *testing.T) {
	plain := func(*agent.Config) {}
	for want, story := range map[string]struct {
		change func(*agent.Config)
		act    func(*cluster)
	}{
		"":        {plain, func(*cluster) {}},
		"cut off": {plain, func(c *cluster) { c.step(1, agent.Health("cut off")) }},
		`the facts of "a" are incomplete: at "a", cut off`: {plain, func(c *cluster) { c.step(0, agent.Health("cut off")) }},
		"1 of 2 slots were compared between two members or more, and 60% are required": {
			func(config *agent.Config) { config.RequireCompared = 60 }, func(c *cluster) { c.decide(2, "x", 0) },
		},
		"no variables were observed, so no predicate was evaluated":                          {withPredicate, func(*cluster) {}},
		"a predicate is neither true nor false in round 3, for want of a member's variables": {withPredicate, func(c *cluster) { c.observe(3, "") }},
		`a predicate cannot be evaluated in round 3: at "a", x is text`:                      {withPredicate, func(c *cluster) { c.observe(3, "x is text") }},
		"a predicate is neither true nor false in some rounds from 3 to 5, for want of a member's variables": {withPredicate, func(c *cluster) {
			c.observe(3, "")
			c.observe(5, "")
		}},
		"the agents' messages are not getting through": {func(config *agent.Config) { config.Timing.Stuck = time.Second / 2 }, func(c *cluster) {
			c.loses = func(_ peer.Rank, message *agent.Message) bool { return message.Layer != agent.ViewLayer }
			c.decide(2, "x", 1)
		}},
	} {
		c := settled(t, "a b", story.change)
		story.act(c)
		c.wait(2 * time.Second)
		if got := strings.Join(c.agents[1].Result().Reasons, "; "); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAKindIsListedAsCheckedOnlyIfTheFactsCouldHaveShownIt(t *testing.T) {
	all := func(config *agent.Config) {
		config.Checks.Validity, config.Checks.Once, config.ValidityFrom.Set = true, true, true
	}
	internal := agent.Facts{Batch: &record.Batch{Facts: []record.Fact{{Kind: record.Decided, Decision: record.Decision{Slot: 1, Internal: true}}}}}
	state := agent.Facts{Batch: &record.Batch{Facts: []record.Fact{{Kind: record.Stated}}}}
	for _, story := range []struct {
		ids     string
		present []peer.Rank
		events  []agent.Event
		want    string
	}{
		{"a b", []peer.Rank{0, 1}, nil, "[] []"},
		{"a b", []peer.Rank{0, 1}, []agent.Event{internal}, "[agreement validity irrevocability once] []"},
		{"a b", []peer.Rank{0, 1}, []agent.Event{state}, "[state] []"},
		{"a b", []peer.Rank{0, 1}, []agent.Event{internal, agent.Facts{Batch: &record.Batch{Lost: true, Unread: true}}}, "[agreement irrevocability] [validity predicate]"},
		{"a b", []peer.Rank{0}, []agent.Event{internal, state}, "[irrevocability] [validity]"},
		{"a", []peer.Rank{0}, []agent.Event{internal, state}, "[validity irrevocability once] []"},
	} {
		c := newCluster(t, story.ids, all)
		for _, member := range story.present {
			for _, event := range story.events {
				c.step(member, event)
			}
		}
		c.link(story.present...)
		c.wait(time.Second)
		if result := c.agents[0].Result(); fmt.Sprint(result.Checked, result.NotChecked) != story.want {
			t.Errorf("checked and not checked are %v and %v, want %s", result.Checked, result.NotChecked, story.want)
		}
	}
}

func TestAnAcknowledgementThatWouldChangeNothingSaysWhy(t *testing.T) {
	c := settled(t, "a b")
	_, healthy := c.agents[0].Acknowledgeable(9)
	c.decide(5, "x", 0)
	c.decide(5, "y", 1)
	c.wait(time.Second)
	_, below := c.agents[0].Acknowledgeable(4)
	if _, at := c.agents[0].Acknowledgeable(5); at != nil || !strings.Contains(fmt.Sprint(healthy), "knows of no violation") || !strings.Contains(fmt.Sprint(below), "is at slot 5") {
		t.Errorf("with nothing wrong: %v; below the violation: %v; at it: %v", healthy, below, at)
	}
}

func TestManyAbsentMembersAreCountedAndSomeNamed(t *testing.T) {
	c := newCluster(t, "a b c d e f g h i j k l m n o p q r s")
	if absent := c.agents[1].Absent(); absent.Count != 18 || strings.Join(absent.Names, "") != "acdefghijklmnopq" {
		t.Errorf("got %v", absent)
	}
}
