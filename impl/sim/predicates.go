package sim

import (
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/spec"
)

// Predicates is a Set of package predicate.
type Predicates interface{ circuit.Source }

// Observe gives a node's variables in a round to its agent, once for each round.
// A node that is down reports nothing.
func (c *Cluster) Observe(name string, observation circuit.Observation) {
	rank := c.rank(name)
	if n := &c.nodes[rank]; n.agent != nil {
		row := circuit.RowOf(observation, len(c.nodes), c.machine.Digest)
		n.rows, c.referee.rows = append(n.rows, row), append(c.referee.rows, row)
		c.drive(rank, agent.Facts{Batch: &record.Batch{Rows: []circuit.Row{row}}})
	}
}

// falsehood is a predicate that is false in a round.
type falsehood struct {
	round     uint64
	predicate string
}

// evaluate brings rows together in one place, as no agent may.
func (c *Cluster) evaluate(rows []circuit.Row) (found []falsehood, open bool) {
	rounds := map[uint64]circuit.Row{}
	for _, row := range rows {
		rounds[row.Slot] = row.Combine(rounds[row.Slot])
	}
	for round, row := range rounds {
		for _, predicate := range c.machine.Circuit.Predicates {
			switch truth, _ := c.machine.Circuit.Evaluate(predicate, row, len(c.nodes)); {
			case c.referee.isAcknowledged(round):
			case truth == circuit.False:
				found = append(found, falsehood{round, predicate.Text})
			case truth == circuit.Open || row.Trouble != "":
				open = true
			}
		}
	}
	return found, open
}

func (r *referee) isAcknowledged(slot uint64) bool {
	return slices.ContainsFunc(r.acknowledged, func(span spec.Span) bool { return span.From <= slot && slot <= span.Through })
}

// judgeRounds is judgeSide for a cluster with predicates, which package spec does not
// know. Of the log it demands only that no violation is missed or invented.
func (c *Cluster) judgeRounds(side []peer.Rank) error {
	var held []circuit.Row
	for _, rank := range side {
		held = append(held, c.nodes[rank].rows...)
	}
	owed, open := c.evaluate(held)
	truth, _ := c.evaluate(c.referee.rows)
	for _, rank := range side {
		name, got := c.machine.Roster[rank], c.nodes[rank].agent.Result()
		var reported []falsehood
		for _, violation := range got.Violations {
			if violation.Kind == spec.Predicate && !c.referee.isAcknowledged(violation.Slot) {
				reported = append(reported, falsehood{violation.Slot, violation.Predicate})
			}
		}
		switch {
		case !subset(reported, truth):
			return fmt.Errorf("false alarm at %s: it says %s, and what is false is %v", name, show(got), truth)
		case !subset(owed, reported) && got.MoreViolations == 0,
			slices.ContainsFunc(c.oracle(c.heldBy(side), side, c.referee.acknowledged...).Violations, func(v spec.Violation) bool { return !covers(got, v) }):
			return fmt.Errorf("miss at %s: it says %s, and what is false is %v", name, show(got), owed)
		case open && got.Verdict == spec.Certified:
			return fmt.Errorf("%s says certified while a round is open", name)
		case len(c.referee.rows) == 0 && got.Verdict == spec.Certified:
			return fmt.Errorf("%s says certified, and nothing was observed", name)
		}
	}
	return c.judgeAlarms(side[0])
}
