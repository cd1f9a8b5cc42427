package released

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/spec"
)

// The stories are what the agents were told while a release wrote its directories.
// Those directories cannot change, so neither can a story: add a new one instead.
var stories = map[string]func(*cluster){
	"sound":    (*cluster).tellSound,
	"violated": (*cluster).tellViolated,
	"doubtful": (*cluster).tellDoubtful,
	"served":   (*cluster).tellServed,
	"bound":    (*cluster).tellBound,
}

const (
	// The sound story compacts the journal after this slot. So the slots up to it are
	// stored in a snapshot, and the later ones as they were reported.
	lastInSnapshot = 99
	// Only agent a has decided the last slot, so no round has vouched for it.
	lastSlot = 120
)

// disputed is the slots at which b disagreed. Both violations were acknowledged.
var disputed = []uint64{72, 102}

// undecided is the values that a proposed twice each, named for where the journal keeps them.
var undecided = []string{"in the older generation", "in the recent generation", "after the snapshot"}

// tellSound leaves every kind of fact on both sides of a compaction, and nothing wrong.
func (c *cluster) tellSound() {
	c.proposeTwice(undecided[0])
	for i := range retention / 2 {
		must(c.t, c.a.Report(proposal(fmt.Sprint("never decided ", i))))
	}
	c.lead(1)
	c.decide(0, lastInSnapshot)
	c.proposeTwice(undecided[1])
	c.compact()

	c.proposeTwice(undecided[2])
	c.lead(2)
	c.decide(lastInSnapshot+1, lastSlot-1)
	must(c.t, c.a.Report(history(lastSlot, lastSlot)...))
}

// tellViolated goes on to tear a slot on each side of another compaction.
func (c *cluster) tellViolated() {
	c.tellSound()
	c.tear(117)
	must(c.t, c.untilFound(torn(117)...))
	c.compact()
	c.tear(118)
	must(c.t, c.untilFound(slices.Concat(torn(117), torn(118))...))
}

// tellDoubtful goes on to report a round in two ways, and then to lose facts.
func (c *cluster) tellDoubtful() {
	c.tellSound()
	c.lead(3)
	must(c.t, c.a.Report(observation(3, false)))
	c.compact()
	must(c.t, c.a.Report(spec.Fact{Op: spec.Lost}))
}

// history is a decision and a state digest for each slot. Of every ten slots,
// the first is a no-op and the sixth is empty.
func history(from, through uint64) (facts []spec.Fact) {
	for slot := from; slot <= through; slot++ {
		if slot%10 == 5 {
			continue
		}
		decided := decision(slot, fmt.Sprint("value ", slot))
		decided.Tag, decided.Internal = 1+slot/50, slot%10 == 0
		if slot%10 == 6 {
			decided.Prev, decided.HasPrev = slot-2, true
		}
		facts = append(facts, decided, spec.Fact{Op: spec.State, Slot: slot, Value: fmt.Sprint("state ", slot)})
	}
	return facts
}

// decide has both agents certify some history. Agent b proposes the even slots,
// so once it is gone only the marks in a's journal say that they are valid.
func (c *cluster) decide(from, through uint64) {
	for _, fact := range history(from, through) {
		if fact.Op == spec.State {
			c.both(fact)
			must(c.t, c.untilCertified(fact.Slot))
			continue
		}
		if !fact.Internal {
			must(c.t, []*assent.Agent{c.b, c.a}[fact.Slot%2].Report(proposal(fact.Value)))
		}
		if slices.Contains(disputed, fact.Slot) {
			c.dispute(fact)
		} else {
			c.both(fact)
		}
	}
}

func (c *cluster) dispute(decided spec.Fact) {
	must(c.t, c.a.Report(decided))
	decided.Tag++
	must(c.t, c.b.Report(decided))
	must(c.t, c.untilFound(place{spec.Agreement, decided.Slot}))
	must(c.t, c.a.Acknowledge(decided.Slot))
	must(c.t, c.untilFound())
}

func (c *cluster) tear(slot uint64) {
	value := fmt.Sprint("another value ", slot)
	must(c.t, c.a.Report(proposal(value), decision(slot, value)))
}

func torn(slot uint64) []place { return []place{{spec.Irrevocability, slot}, {spec.Agreement, slot}} }

func (c *cluster) proposeTwice(value string) { must(c.t, c.a.Report(proposal(value), proposal(value))) }

// lead has a be the only leader in a round.
func (c *cluster) lead(round uint64) {
	must(c.t, c.a.Report(observation(round, true)))
	must(c.t, c.b.Report(observation(round, false)))
}

// compact repeats a decision until the journal is large enough to be written anew.
func (c *cluster) compact() {
	files := func() []string {
		names, err := filepath.Glob(filepath.Join(c.dir, "*.journal"))
		must(c.t, err)
		return names
	}
	before := files()
	must(c.t, c.a.Report(slices.Repeat(history(lastInSnapshot, lastInSnapshot)[:1], 300_000)...))
	must(c.t, c.until("a compaction", func(assent.Status) bool {
		after := files()
		return len(after) == 1 && !slices.Equal(after, before)
	}))
}

func proposal(value string) spec.Fact { return spec.Fact{Op: spec.Propose, Value: value} }

func decision(slot uint64, value string) spec.Fact {
	return spec.Fact{Op: spec.Decide, Slot: slot, Value: value}
}

func observation(round uint64, leader bool) spec.Fact {
	return spec.Fact{Op: spec.Observe, Slot: round, Value: fmt.Sprintf(`{"leader": %t}`, leader)}
}
