package agent_test

import (
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/tree/builder"
)

// With the default timing an interval is 4 ms, a tick is 100 ms, and a Scan is held for up to 2 ms.

const ms = time.Millisecond

func (c *cluster) expectRest(want ...bool) {
	c.Helper()
	for rank, m := range c.agents {
		if m.AtRest() != want[rank] {
			c.Errorf("member %d is at rest: %v", rank, m.AtRest())
		}
	}
}

func TestAnIdleClusterIsSilentAndABusyOneTakesARoundAnInterval(t *testing.T) {
	c := settled(t, "a b")
	c.expectHeard(8*time.Second, "")
	c.expectRest(true, true)
	c.since = c.now
	c.decide(2, "x", 0, 1)
	c.expectHeard(ms, "0s ab Scan, 0s ba nudge, 0s ab Poll")
	c.decide(3, "x", 0, 1)
	c.expectHeard(ms, "1ms ab Scan, 1ms ba nudge")
	c.decide(4, "x", 0, 1)
	c.expectRest(false, false)
	if c.outputs[1].Eager {
		t.Error("it asks for each fact, although a round is coming")
	}
	c.expectHeard(time.Second, "4ms ab Scan, 8ms ab Poll")
	if c.expectRest(true, true); !c.outputs[1].Eager || len(c.agents[1].Result().Reasons) > 0 {
		t.Errorf("at rest it is eager: %v, and says %+v", c.outputs[1].Eager, c.agents[1].Result())
	}
}

func TestANudgeGoesUpOnceARoundAndIsRepeatedUntilOneComes(t *testing.T) {
	c := settled(t, "a b c", func(config *agent.Config) { config.Builder = builder.Chain() })
	c.loses = func(from peer.Rank, message *agent.Message) bool {
		return from == 1 && message.Layer == agent.NudgeLayer
	}
	c.decide(2, "xy", 2)
	c.decide(4, "z", 2)
	c.expectHeard(200*ms, "0s cb nudge, 0s ba nudge, 150ms ba nudge, 150ms cb nudge")
	c.expectRest(true, false, false)
	c.loses = nil
	c.expectHeard(50*ms, "250ms ba nudge, 250ms ab Poll, 250ms bc Poll, 250ms ab Scan")

	// One from an earlier round, or another view, is no news.
	c.wait(time.Second)
	c.heard = nil
	round, view := c.agents[0].Cast().Round(), c.agents[0].View().ID
	for _, stale := range []agent.Message{{View: view, Round: agent.Round{Round: round - 1}}, {View: view + 1, Round: agent.Round{Round: round}}} {
		stale.Layer = agent.NudgeLayer
		c.step(0, agent.Delivery{From: 1, Message: &stale})
	}
	c.expectHeard(time.Second, "")
}

func TestAScanIsHeldUntilItsSlotsComeOrHalfAnIntervalIsUp(t *testing.T) {
	for _, comes := range []bool{true, false} {
		c := settled(t, "a b")
		answered := func(want bool) {
			t.Helper()
			awaited := c.outputs[1].Awaited
			if got := c.agents[1].Cast().Query().Kind == rounds.Scan; got != want || awaited.Set == want || !want && (awaited != slots.At(3) || c.outputs[1].Eager) {
				t.Errorf("the slots come: %v; at %v it has answered: %v, and awaits %v", comes, c.now-c.since, got, awaited)
			}
		}
		c.decide(2, "xy", 0)
		scan := c.outputs[0].Sends[0].Message
		c.wait(ms)
		// A repeat does not start the wait again.
		c.step(1, agent.Delivery{Message: &scan})
		c.decide(2, "x", 1)
		c.wait(ms - 1)
		if answered(false); comes {
			c.decide(3, "y", 1)
		} else {
			c.wait(1)
		}
		answered(true)
	}
}

func TestOnlyTheParentsNextScanOfAQuietLogIsHeld(t *testing.T) {
	for name, change := range map[string]func(*agent.Delivery){
		"":             func(*agent.Delivery) {},
		"a search":     func(d *agent.Delivery) { d.Message.Round.Query.Outcome.Settled = false },
		"news":         func(d *agent.Delivery) { d.Message.Round.Query.Outcome.News = &rounds.News{} },
		"far ahead":    func(d *agent.Delivery) { d.Message.Round.Query.Range = slots.One(9) },
		"an old round": func(d *agent.Delivery) { d.Message.Round.Round-- },
		"another view": func(d *agent.Delivery) { d.Message.View++ },
		"a summary":    func(d *agent.Delivery) { d.Message.Round.Up = true },
		"a sibling's":  func(d *agent.Delivery) { d.From = 2 },
	} {
		c := settled(t, "a b c")
		c.decide(2, "x", 0)
		delivery := agent.Delivery{Message: new(c.outputs[0].Sends[0].Message)}
		change(&delivery)
		c.step(0, delivery)
		if c.step(1, delivery); c.outputs[1].Awaited.Set != (name == "") || c.outputs[0].Awaited.Set {
			t.Errorf("%q: the root awaits %v, and its child %v", name, c.outputs[0].Awaited, c.outputs[1].Awaited)
		}
	}
}

func TestALostSummaryIsAskedForAgainAndInTheEndTheTreeIsGivenUp(t *testing.T) {
	c := settled(t, "a b", func(config *agent.Config) { config.Timing.Stuck = 350 * ms })
	c.loses = func(_ peer.Rank, message *agent.Message) bool { return message.Round.Up }
	c.decide(2, "x", 0)
	c.expectHeard(349*ms, "0s ab Scan, 150ms ab Scan, 250ms ab Scan")
	early := c.agents[0].View().Fallback
	if c.wait(1 * ms); early || !c.agents[0].View().Fallback {
		t.Errorf("it has fallen back before its time: %v, and at it: %v", early, c.agents[0].View().Fallback)
	}
}

func TestAViewWithoutTheWholeRosterWaitsBeforeItsFirstRound(t *testing.T) {
	c := newCluster(t, "a b")
	c.link(0, 1)
	if c.wait(0); len(c.heard) == 0 || c.heard[0] != "0s ab Survey" {
		t.Errorf("the whole roster starts with %q", c.heard)
	}
	c = newCluster(t, "a b c", func(config *agent.Config) { config.Timing.Gather = 250 * ms })
	c.link(0, 1)
	c.expectHeard(349*ms, "")
	c.expectRest(false, false, true)
	c.expectHeard(ms, "350ms ab Survey, 350ms ab Poll")
}

func TestAnAgentThatIsAloneLooksUpFromALongSearch(t *testing.T) {
	c := settled(t, "a", func(config *agent.Config) { config.Page = 1 })
	values := string(slices.Repeat([]byte{'x'}, 100))
	c.decide(2, values, 0)
	c.decide(2, values[1:]+"y", 0)
	c.wait(time.Second)
	c.decide(2, string(slices.Repeat([]byte{'z'}, 100)), 0)
	for c.outputs[0].Answers == 0 {
		c.now = c.outputs[0].Wake
		c.step(0, agent.Timer{})
	}
	if output := c.outputs[0]; output.Answers != 64 || output.Wake > c.now || c.agents[0].Member().NextCheckpoint().Set {
		t.Errorf("at %v a step gives %+v, and the checkpoint is %v", c.now, output, c.agents[0].Member().NextCheckpoint())
	}
}

func TestACheckpointIsFurtherAheadForNodesThatMustPollForIt(t *testing.T) {
	for remote, lead := range map[bool]uint64{false: 104, true: 1004} {
		c := settled(t, "a b", func(config *agent.Config) { config.Remote = remote })
		// The log grows by a slot a millisecond. After a resumption a checkpoint is named at once.
		slot, named := uint64(2), uint64(0)
		for ; slot < 2600 && named == 0; slot += 4 {
			before := c.agents[1].Member().Checkpoints().Newest
			if slot == 2502 {
				c.step(0, agent.Facts{Batch: &record.Batch{Facts: []record.Fact{{Kind: record.Resumed}}}})
			}
			c.decide(slot, "xxxx", 0, 1)
			if c.wait(4 * ms); slot >= 2502 && c.agents[1].Member().Checkpoints().Newest != before {
				named = c.agents[1].Member().Checkpoints().Newest
			}
		}
		if ahead := named - (slot - 1); ahead < lead-4 || ahead > lead+1 {
			t.Errorf("remote is %v: at slot %d the checkpoint is %d", remote, slot-1, named)
		}
	}
}

func TestAnActionOutsideItsPhaseDoesNothing(t *testing.T) {
	config := agent.Defaults()
	config.Roster = peer.Roster{"a"}
	var traced []agent.Action
	config.Trace = func(_ *agent.State, action agent.Action, _ peer.Rank) { traced = append(traced, action) }
	do := agent.NewActions(config, record.New(record.Config{}), agent.Memory{})
	do.Follow()
	do.Add(&record.Batch{Facts: []record.Fact{{Kind: record.Stated}}})
	message := &agent.Message{View: do.View().ID}
	if do.Follow() || do.Take(rounds.Opening{}) || do.Begin() || do.Conclude(false) || do.Report() || do.Resend() || do.Contribute(0, message) || do.Fold(0, message) || do.Repeat(0, message) {
		t.Error("an action is taken before there is a tree")
	}
	do.Open(peer.Links{IsRoot: true})
	if do.Abandon(nil); do.Open(peer.Links{}) || do.Conclude(false) || do.Take(rounds.Opening{}) || !do.Begin() || do.Begin() || do.Report() || do.Resend() {
		t.Error("the root takes another action than Begin")
	}
	if !slices.Equal(traced, []agent.Action{"Install", "State", "Open", "Begin"}) {
		t.Errorf("the trace is %q", traced)
	}
}

func TestWhatARunRecallsDependsOnWhatHasChanged(t *testing.T) {
	for name, c := range map[string]struct {
		roster                    peer.Roster
		anew                      bool
		losing, cleared, observed bool
		met                       []uint64
	}{
		"nothing":        {roster: peer.Roster{"a", "b", "c"}, cleared: true, observed: true, met: []uint64{0, 2, 0}},
		"the predicates": {roster: peer.Roster{"a", "b", "c"}, anew: true, cleared: true, met: []uint64{0, 2, 0}},
		"one has left":   {roster: peer.Roster{"a", "c"}, losing: true, cleared: true, met: []uint64{0, 0}},
		"one has come":   {roster: peer.Roster{"a", "aa", "b", "c"}, met: []uint64{0, 0, 2, 0}},
	} {
		config, facts := agent.Defaults(), record.New(record.Config{})
		config.Roster, config.ValidityFrom = c.roster, slots.At(0)
		facts.Observe(circuit.Row{})
		earlier := agent.Memory{Roster: []string{"a", "b", "c"}, RecordIDs: []uint64{0, 2, 0}, Memory: rounds.Memory{Cleared: []slots.Range{slots.One(1)}}}
		if c.anew {
			earlier.Circuit[0]++
		}
		m := agent.New(config, facts, earlier)
		got := m.Memory()
		if got.Losing != c.losing || (got.Cleared != nil) != c.cleared || (facts.Observations.Len() > 0) != c.observed || !slices.Equal(got.RecordIDs, c.met) {
			t.Errorf("%s: it holds %d observations, and remembers %+v", name, facts.Observations.Len(), got)
		}
	}
}
