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

// report is a row, and where it went.
type report struct {
	circuit.Row
	node peer.Rank
	// late says that the node's agent had evicted the round.
	late bool
}

// Observe gives a node's variables in a round to its agent, once for each round.
// A node that is down reports nothing.
func (c *Cluster) Observe(name string, observation circuit.Observation) {
	rank := c.rank(name)
	if n := &c.nodes[rank]; n.agent != nil {
		row := circuit.RowOf(observation, len(c.nodes), c.machine.Digest)
		made := report{row, rank, n.agent.Member().Record().Lanes()[record.LaneOfSeries(row.Series)].Forgotten().Reaches(row.Slot)}
		n.rows, c.referee.rows = append(n.rows, made), append(c.referee.rows, made)
		c.add(rank, &record.Batch{Rows: []circuit.Row{row}})
	}
}

// falsehood is a predicate that is false in a round, or may be.
type falsehood struct {
	lane      spec.Lane
	round     uint64
	predicate string
}

// findings is what some reports come to. An agent may report a falsehood that is fair, and must report one that is owed.
type findings struct{ fair, owed, open []falsehood }

// evaluate brings rows together in one place, as no agent may.
func (c *Cluster) evaluate(reports []report) (all findings) {
	for series := range circuit.SeriesCount {
		part, byRound := c.machine.Circuit.In(series), map[uint64]circuit.Row{}
		own := slices.DeleteFunc(slices.Clone(reports), func(r report) bool { return r.Series != series })
		for _, r := range own {
			byRound[r.Slot] = r.Combine(byRound[r.Slot])
		}
		for _, predicate := range part.Predicates {
			at := func(round uint64) falsehood {
				return falsehood{c.machine.LaneNames()[record.LaneOfSeries(series)], round, predicate.Text}
			}
			overTime := predicate.Expr.Op == circuit.Read && part.Aggregates[predicate.Expr.Value].Kind.IsOverTime()
			if overTime {
				all.addLapses(own, int(predicate.Expr.Value), at)
			}
			for round, row := range byRound {
				truth := circuit.True
				if !overTime {
					truth, _ = part.Judge(predicate, row, len(c.nodes), circuit.Tardy)
				}
				if truth == circuit.False {
					all.fair, all.owed = append(all.fair, at(round)), append(all.owed, at(round))
				} else if truth == circuit.Open || row.Trouble != "" {
					all.open = append(all.open, at(round))
				}
			}
		}
	}
	return all
}

// addLapses compares every two samples of a node. A lapse is owed only between neighbours that the agent took in.
func (f *findings) addLapses(reports []report, aggregate int, at func(uint64) falsehood) {
	for _, later := range reports {
		var before *report
		for i, earlier := range reports {
			if earlier.node != later.node || earlier.Slot >= later.Slot || !earlier.sampled(aggregate) || !later.sampled(aggregate) {
				continue
			}
			if !later.Cells[aggregate].Follows(earlier.Cells[aggregate]) {
				f.fair = append(f.fair, at(later.Slot))
			}
			if !earlier.late && (before == nil || before.Slot < earlier.Slot) {
				before = &reports[i]
			}
		}
		if before != nil && !later.Cells[aggregate].Follows(before.Cells[aggregate]) {
			f.owed = append(f.owed, at(later.Slot))
		}
	}
}

func (r report) sampled(aggregate int) bool {
	return aggregate < len(r.Cells) && r.Cells[aggregate].Members > 0
}

func reportedIn(result spec.Result) (reported []falsehood) {
	for _, violation := range result.Violations {
		if violation.Kind == spec.Predicate {
			reported = append(reported, falsehood{violation.Lane(), violation.Slot, violation.Predicate})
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
	truth := c.evaluate(c.referee.rows).fair
	if slices.ContainsFunc(reported, func(f falsehood) bool { return !slices.Contains(truth, f) }) {
		return fmt.Errorf("false alarm: it says %s, and what is false is %v", show(result), truth)
	}
	return nil
}

// judgeRounds is Miss for them.
func (c *Cluster) judgeRounds(side []peer.Rank, got spec.Result) error {
	var held []report
	for _, rank := range side {
		held = append(held, c.nodes[rank].rows...)
	}
	run := &c.referee.run
	excused := func(f falsehood) bool {
		through, some := run.Evicted[f.lane]
		return run.IsAcknowledgedIn(f.lane, f.round) || some && f.round <= through && (got.Compared.Expired > 0 || run.ExpiryAcknowledged)
	}
	truth, reported := c.evaluate(held), reportedIn(got)
	switch {
	case slices.ContainsFunc(truth.owed, func(f falsehood) bool { return !slices.Contains(reported, f) && got.MoreViolations == 0 && !excused(f) }):
		return fmt.Errorf("miss: it says %s, and what is false is %v", show(got), truth.owed)
	case got.Verdict == spec.Certified && slices.ContainsFunc(truth.open, func(f falsehood) bool { return !excused(f) }):
		return errors.New("it says certified while a round is open")
	case got.Verdict == spec.Certified && c.hasUnobservedSeries():
		return errors.New("it says certified, and nothing was observed for some predicate")
	}
	return nil
}

func (c *Cluster) hasUnobservedSeries() bool {
	for series := range circuit.SeriesCount {
		if !c.machine.Circuit.In(series).IsEmpty() && !slices.ContainsFunc(c.referee.rows, func(r report) bool { return r.Series == series }) {
			return true
		}
	}
	return false
}
