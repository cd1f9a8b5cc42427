package sim

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/spec"
)

// referee is what the cluster knows and the agents do not.
type referee struct {
	// history is all that really happened, reported or not.
	history []spec.Fact
	rows    []circuit.Row
	// truth is the oracle's word on the first judged facts of history.
	truth  spec.Result
	judged int
	// acknowledged is what an operator has acknowledged, at any agent.
	acknowledged []spec.Span
	// amnesia says that some agent has lost its record.
	amnesia bool
	// certified is each agent's certificate, as last judged.
	certified []slots.Mark
	// err is the first thing that went wrong.
	err error
}

func newReferee(size int) referee { return referee{certified: make([]slots.Mark, size), judged: -1} }

func (r *referee) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

// judgeInvariants checks what the machines say of themselves, after a step.
func (c *Cluster) judgeInvariants(rank peer.Rank) {
	if c.config.Unjudged {
		return
	}
	if err := c.nodes[rank].agent.Check(); err != nil {
		c.referee.fail(fmt.Errorf("broken invariant at %s: %w", c.machine.Roster[rank], err))
	}
}

// judgeLearnt checks what an agent has just learnt from its root.
func (c *Cluster) judgeLearnt(rank peer.Rank) {
	if c.config.Unjudged {
		return
	}
	machine := c.nodes[rank].agent
	if news := machine.Cast().Query().Outcome.News; news != nil && !news.Findings.IsEmpty() {
		c.referee.fail(c.judgeAlarms(rank))
	}
	was, is := c.referee.certified[rank], machine.Member().Certified()
	c.referee.certified[rank] = is
	// One agent's certificates stand for all: the others get the same ones.
	if was.Less(is) && machine.Auditor() != nil {
		c.referee.fail(c.judgeCertificate(rank, is.Slot))
	}
}

// judgeAlarms is completeness: whatever an agent reports has really happened.
func (c *Cluster) judgeAlarms(rank peer.Rank) error {
	if r := &c.referee; r.judged != len(r.history) {
		r.truth, r.judged = c.oracle(r.history, c.everyone()), len(r.history)
	}
	for _, alarm := range c.nodes[rank].agent.Result().Violations {
		if !alarm.Kind.HasSlot() && c.config.Tree == Crooked || alarm.Kind == spec.Predicate {
			continue
		}
		if !covers(c.referee.truth, alarm) {
			return fmt.Errorf("false alarm at %s: it reports %s, and the truth is %s", c.machine.Roster[rank], show(alarm), show(c.referee.truth))
		}
	}
	return nil
}

// judgeCertificate checks that every member has reached the slot, and that what
// each had reported by then holds no violation up to it. Later facts may: a
// certificate cannot speak for those.
func (c *Cluster) judgeCertificate(rank peer.Rank, through uint64) error {
	if c.referee.amnesia || !c.remembersAll() {
		return nil
	}
	var early []spec.Fact
	for other, n := range c.nodes {
		reached := slices.IndexFunc(n.held, func(f spec.Fact) bool { return f.Op == spec.Decide && f.Slot >= through })
		if reached < 0 {
			return fmt.Errorf("false certificate at %s: %s has not reached slot %d", c.machine.Roster[rank], c.machine.Roster[other], through)
		}
		early = append(early, n.held[:reached+1]...)
	}
	for _, violation := range c.oracle(early, c.everyone(), c.referee.acknowledged...).Violations {
		// A proposal or a mark that came later clears a value.
		if violation.Slot <= through && covers(c.oracle(c.heldBy(c.everyone()), c.everyone()), violation) {
			return fmt.Errorf("false certificate at %s: through %d, in spite of %s", c.machine.Roster[rank], through, show(violation))
		}
	}
	return nil
}

// judgeSide checks agents that can reach each other, and have come to rest.
func (c *Cluster) judgeSide(side []peer.Rank) error {
	if c.config.Predicates != nil {
		return c.judgeRounds(side)
	}
	held := c.heldBy(side)
	if c.referee.amnesia {
		held = append(held, spec.Fact{Node: c.machine.Roster[side[0]], Op: spec.Lost})
	}
	acknowledged, err := c.acknowledgedBy(side)
	if err != nil {
		return err
	}
	want, first := c.oracle(held, side, acknowledged...), c.nodes[side[0]].agent.Result()
	if err := c.judgeAlarms(side[0]); err != nil {
		return err
	}
	for _, rank := range side {
		name, got := c.machine.Roster[rank], c.nodes[rank].agent.Result()
		if len(side) < len(c.nodes) || !c.remembersAll() {
			// A certificate that cannot be issued again is as each agent last heard it.
			got.CertifiedThrough = first.CertifiedThrough
		}
		if !c.referee.amnesia && show(got) != show(first) || show(got.Violations) != show(first.Violations) {
			return fmt.Errorf("%s says %s, but %s says %s", name, show(got), c.machine.Roster[side[0]], show(first))
		}
		if got.Verdict == spec.Certified && len(side) < len(c.nodes) {
			return fmt.Errorf("%s says certified while a member is absent", name)
		}
	}
	if !c.remembersAll() {
		return nil
	}
	return c.judgeResult(c.machine.Roster[side[0]], first, want, len(side) == len(c.nodes))
}

// acknowledgedBy gives the slots that a side takes as acknowledged. Its agents
// must agree on them, and an operator must have named each.
func (c *Cluster) acknowledgedBy(side []peer.Rank) (spans []spec.Span, _ error) {
	var all slots.Set
	for _, span := range c.referee.acknowledged {
		all.Add(slots.Range{Lo: span.From, Hi: span.Through})
	}
	named := slices.Collect(all.Within(slots.All))
	held := c.nodes[side[0]].agent.Member().Findings().Acknowledged
	for _, rank := range side {
		if other := c.nodes[rank].agent.Member().Findings().Acknowledged; !slices.Equal(held, other) {
			return nil, fmt.Errorf("%s takes %v as acknowledged, but %s takes %v", c.machine.Roster[side[0]], held, c.machine.Roster[rank], other)
		}
	}
	lacking := len(side) == len(c.nodes) && !c.referee.amnesia && !slices.Equal(held, named)
	if lacking || slices.ContainsFunc(held, all.Add) {
		return nil, fmt.Errorf("the agents take %v as acknowledged, and an operator named %v", held, named)
	}
	for _, r := range held {
		spans = append(spans, spec.Span{From: r.Lo, Through: r.Hi})
	}
	return spans, nil
}

// judgeResult is soundness, and then equality where it is owed. Agents rightly know
// more than the facts at hand if they saw facts that are gone, or found a
// violation before a loss put proposals in doubt.
func (c *Cluster) judgeResult(name string, got, want spec.Result, whole bool) error {
	for _, violation := range want.Violations {
		if !covers(got, violation) {
			return fmt.Errorf("miss at %s: the facts hold %s, and it says %s", name, show(violation), show(got))
		}
	}
	for i := range got.Violations {
		got.Violations[i].Claims = nil
	}
	lost := slices.ContainsFunc(c.heldBy(c.everyone()), func(f spec.Fact) bool { return f.Op == spec.Lost })
	if !whole || c.referee.amnesia || c.config.Tree == Crooked || lost && got.Verdict == spec.Violated && show(got) != show(want) {
		return nil
	}
	// The reasons are for people, and worded freely.
	if want.Reasons = got.Reasons; show(got) != show(want) {
		return fmt.Errorf("%s says %s, and the oracle %s", name, show(got), show(want))
	}
	return nil
}

func (c *Cluster) remembersAll() bool { return c.config.Retention == 0 && c.config.InFlight == 0 }

// oracle judges facts as if these members were present, even those with nothing to say.
func (c *Cluster) oracle(facts []spec.Fact, present []peer.Rank, acknowledged ...spec.Span) spec.Result {
	facts = slices.Clip(facts)
	for _, name := range c.machine.Roster.Names(present) {
		facts = append(facts, spec.Fact{Node: name, Op: spec.Observe})
	}
	options := c.config.Options
	options.Acknowledged = acknowledged
	return spec.Judge(facts, options)
}

func (c *Cluster) heldBy(ranks []peer.Rank) (facts []spec.Fact) {
	for _, rank := range ranks {
		facts = append(facts, c.nodes[rank].held...)
	}
	return facts
}

func (c *Cluster) everyone() (ranks []peer.Rank) {
	for rank := range peer.Rank(len(c.nodes)) {
		ranks = append(ranks, rank)
	}
	return ranks
}

// covers reports whether a result has a violation, with at least its groups, or
// has so many at lower slots that it need not list it.
func covers(result spec.Result, violation spec.Violation) bool {
	for _, listed := range result.Violations {
		if listed.Kind == violation.Kind && listed.Slot == violation.Slot {
			return len(violation.Groups) <= len(listed.Groups) && !slices.ContainsFunc(violation.Groups, func(group []string) bool {
				return !slices.ContainsFunc(listed.Groups, func(larger []string) bool { return subset(group, larger) })
			})
		}
	}
	return result.MoreViolations > 0 && violation.Slot >= result.Violations[len(result.Violations)-1].Slot
}

func subset[E comparable](group, larger []E) bool {
	return !slices.ContainsFunc(group, func(element E) bool { return !slices.Contains(larger, element) })
}

func show[V spec.Result | spec.Violation | []spec.Violation](value V) string {
	text, err := json.Marshal(value)
	if err != nil {
		return err.Error()
	}
	return string(text)
}
