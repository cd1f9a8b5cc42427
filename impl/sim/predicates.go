package sim

import (
	"errors"
	"fmt"
	"slices"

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
		c.add(rank, &record.Batch{Rows: []circuit.Row{row}})
	}
}

// falsehood is a predicate that is false in a round.
type falsehood struct {
	round     uint64
	predicate string
}

// evaluate brings rows together in one place, as no agent may.
func (c *Cluster) evaluate(rows []circuit.Row) (found []falsehood, open []uint64) {
	byRound := map[uint64]circuit.Row{}
	for _, row := range rows {
		byRound[row.Slot] = row.Combine(byRound[row.Slot])
	}
	for round, row := range byRound {
		for _, predicate := range c.machine.Circuit.Predicates {
			switch truth, _ := c.machine.Circuit.Evaluate(predicate, row, len(c.nodes)); {
			case truth == circuit.False:
				found = append(found, falsehood{round, predicate.Text})
			case truth == circuit.Open || row.Trouble != "":
				open = append(open, round)
			}
		}
	}
	return found, open
}

func reportedIn(result spec.Result) (reported []falsehood) {
	for _, violation := range result.Violations {
		if violation.Kind == spec.Predicate {
			reported = append(reported, falsehood{violation.Slot, violation.Predicate})
		}
	}
	return reported
}

// judgeFalsehoods is FalseAlarm for the predicates, which package spec does not know.
func (c *Cluster) judgeFalsehoods(result spec.Result) error {
	reported := reportedIn(result)
	if len(reported) == 0 {
		return nil
	}
	truth, _ := c.evaluate(c.referee.rows)
	if slices.ContainsFunc(reported, func(f falsehood) bool { return !slices.Contains(truth, f) }) {
		return fmt.Errorf("false alarm: it says %s, and what is false is %v", show(result), truth)
	}
	return nil
}

// judgeRounds is Miss for them.
func (c *Cluster) judgeRounds(side []peer.Rank, got spec.Result) error {
	var held []circuit.Row
	for _, rank := range side {
		held = append(held, c.nodes[rank].rows...)
	}
	run := &c.referee.run
	excused := func(round uint64) bool {
		through, some := run.Evicted[spec.ObservationLane]
		return run.IsAcknowledged(spec.Predicate, round) || some && round <= through && (got.Compared.Expired > 0 || run.ExpiryAcknowledged)
	}
	owed, open := c.evaluate(held)
	reported := reportedIn(got)
	switch {
	case slices.ContainsFunc(owed, func(f falsehood) bool {
		return !slices.Contains(reported, f) && got.MoreViolations == 0 && !excused(f.round)
	}):
		return fmt.Errorf("miss: it says %s, and what is false is %v", show(got), owed)
	case got.Verdict == spec.Certified && slices.ContainsFunc(open, func(round uint64) bool { return !excused(round) }):
		return errors.New("it says certified while a round is open")
	case got.Verdict == spec.Certified && c.config.Predicates != nil && len(c.referee.rows) == 0:
		return errors.New("it says certified, and nothing was observed")
	}
	return nil
}
