// Package onethird is Charron-Bost and Schiper's OneThirdRule, in the heard-of model.
//
// In each round every process sends its estimate, and hears from some of the
// others. Nothing else is known of faults. Safety holds whoever is heard; a
// decision needs rounds in which more than two thirds are.
//
// It needs no predicate: agreement, validity and irrevocability are built in.
package onethird

import (
	"fmt"

	"github.com/assent-go/assent/impl/examples/harness"
)

const (
	processes = 5
	instances = 6
	// The last rounds of each instance lose nothing, as the communication predicate asks.
	rounds, goodRounds = 6, 2
)

type process struct {
	estimate string
	// heard counts each estimate that has arrived in this round.
	heard map[string]int
	// buggy takes a majority for enough, as most consensus protocols may.
	buggy bool
}

func (p *process) enough(count int) bool {
	if p.buggy {
		return 2*count > processes
	}
	return 3*count > 2*processes
}

// endRound adopts the least of the most frequent estimates, and reports whether that is a decision.
func (p *process) endRound() (decided bool) {
	total, best := 0, ""
	for estimate, count := range p.heard {
		if total += count; count > p.heard[best] || count == p.heard[best] && estimate < best {
			best = estimate
		}
	}
	if p.enough(total) {
		p.estimate = best
	}
	decided = p.enough(p.heard[best])
	clear(p.heard)
	return decided
}

// Run decides a few slots, one instance each.
func Run(seed uint64, buggy bool) (harness.Outcome, error) { return run(seed, buggy, instances) }

// RunStarved breaks the communication predicate: after the first instance the
// last process hears only itself. It stalls, which is no violation.
func RunStarved(seed uint64) (harness.Outcome, error) { return run(seed, false, 1) }

func run(seed uint64, buggy bool, starvedFrom uint64) (harness.Outcome, error) {
	w := harness.New[string](seed, processes, harness.Network{}, nil)
	for slot := range uint64(instances) {
		var all [processes]process
		for node := range all {
			all[node] = process{estimate: fmt.Sprint(slot, "/", w.IntN(2)), heard: map[string]int{}, buggy: buggy}
			w.Propose(node, all[node].estimate)
		}
		for round := range rounds {
			if w.Loss = 0.3; round >= rounds-goodRounds {
				w.Loss = 0
			}
			for node := range all {
				w.Broadcast(node, all[node].estimate)
			}
			w.Drain(func(node, from int, estimate string) {
				if starved := slot >= starvedFrom && node == processes-1; !starved || from == node {
					all[node].heard[estimate]++
				}
			})
			for node := range all {
				if all[node].endRound() {
					w.Decide(node, slot, all[node].estimate)
				}
			}
		}
	}
	return w.Finish()
}
