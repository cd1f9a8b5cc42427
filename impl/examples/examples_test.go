package examples_test

import (
	"slices"
	"testing"

	"github.com/assent-go/assent/impl/examples/election"
	"github.com/assent-go/assent/impl/examples/harness"
	"github.com/assent-go/assent/impl/examples/onethird"
	"github.com/assent-go/assent/impl/examples/paxos"
	"github.com/assent-go/assent/impl/examples/shards"
	"github.com/assent-go/assent/impl/examples/twophase"
	"github.com/assent-go/assent/spec"
)

const seeds = 60

// demand wants a certificate from every correct run, and each kind of violation
// from some runs with the bug. A bug does not bite in every run; the harness's
// error says if one did and was missed.
func demand(t *testing.T, run func(seed uint64, buggy bool) (harness.Outcome, error), kinds ...spec.Kind) {
	t.Parallel()
	caught := map[spec.Kind]int{}
	for seed := range uint64(seeds) {
		if correct, err := run(seed, false); err != nil || correct.Verdict != spec.Certified || len(correct.Stalled) > 0 {
			t.Fatalf("seed %d, correct: %v: %+v", seed, err, correct)
		}
		buggy, err := run(seed, true)
		if err != nil {
			t.Fatalf("seed %d, buggy: %v", seed, err)
		}
		for _, kind := range kinds {
			if slices.ContainsFunc(buggy.Violations, func(v spec.Violation) bool { return v.Kind == kind }) {
				caught[kind]++
			}
		}
	}
	if t.Logf("of %d runs with the bug: %v", seeds, caught); len(caught) < len(kinds) {
		t.Errorf("want each of %v", kinds)
	}
}

func TestOneThirdRule(t *testing.T)   { demand(t, onethird.Run, spec.Agreement, spec.Irrevocability) }
func TestPaxos(t *testing.T)          { demand(t, paxos.Run, spec.Agreement, spec.Irrevocability) }
func TestRingElection(t *testing.T)   { demand(t, election.Run, spec.Predicate) }
func TestTwoPhaseCommit(t *testing.T) { demand(t, twophase.Run, spec.Predicate) }
func TestShards(t *testing.T)         { demand(t, shards.Run, spec.Predicate) }

func TestOneThirdRuleStallsWithoutItsCommunicationPredicate(t *testing.T) {
	for seed := range uint64(5) {
		outcome, err := onethird.RunStarved(seed)
		if err != nil || outcome.Verdict != spec.Certified || *outcome.CertifiedThrough != 0 || !slices.Equal(outcome.Stalled, []string{"e"}) {
			t.Errorf("seed %d: %v: %+v", seed, err, outcome)
		}
	}
}
