package refinement_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/spec"
)

var options = spec.Options{Members: []string{"a", "b"}}

// decisions is all that two nodes can say of two slots, with a value that is proposed and one that is not.
func decisions() (all []spec.Fact) {
	for _, node := range options.Members {
		for _, name := range []string{"proposed", "invented"} {
			decision := spec.Fact{Node: node, Op: spec.Decide, Slot: 1, Value: name}
			all = append(all, decision)
			decision.Slot = 2
			all = append(all, decision)
			decision.HasPrev = true
			all = append(all, decision)
		}
	}
	return all
}

// TestAgentsRefineTheSpecification needs no TLC. It reports every sequence of
// three decisions to real agents, at once, in the middle of a round, and with
// a rest between. After each action they are held to package spec.
func TestAgentsRefineTheSpecification(t *testing.T) {
	verdicts := map[spec.Verdict]int{}
	for _, pause := range []time.Duration{0, 3 * sim.Latency, 20 * time.Millisecond} {
		for _, first := range decisions() {
			for _, second := range decisions() {
				for _, third := range decisions() {
					verdicts[follow(t, pause, first, second, third)]++
				}
			}
		}
	}
	if len(verdicts) != 3 {
		t.Errorf("only these verdicts were reached: %v", verdicts)
	}
}

// follower holds a cluster to what the specification says of its facts so far.
type follower struct {
	*sim.Cluster
	facts []spec.Fact
	truth spec.Result
	// reported is what each agent last reported.
	reported map[string][]spec.Violation
	err      error
}

func follow(t *testing.T, pause time.Duration, facts ...spec.Fact) spec.Verdict {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatalf("%+v, %v apart: %v", facts, pause, err)
		}
	}
	f := &follower{reported: map[string][]spec.Violation{}}
	cluster, err := sim.New(sim.Config{Options: options, Page: 1, Unjudged: true, Observe: f.observe})
	must(err)
	must(cluster.Run(50 * time.Millisecond))
	f.Cluster = cluster
	f.Report(spec.Fact{Node: "a", Op: spec.Propose, Value: "proposed"})
	f.Report(spec.Fact{Node: "b", Op: spec.Propose, Value: "never decided"})
	for _, fact := range facts {
		f.Report(fact)
		must(f.Run(pause))
	}
	must(f.Run(50 * time.Millisecond))
	must(f.err)
	forPeople := cmp.Options{cmpopts.IgnoreFields(spec.Result{}, "Reasons"), cmpopts.IgnoreFields(spec.Violation{}, "Claims")}
	for _, node := range options.Members {
		if diff := cmp.Diff(f.truth, f.Result(node), forPeople); diff != "" {
			must(fmt.Errorf("at rest, %s differs from the specification:\n%s", node, diff))
		}
	}
	return f.truth.Verdict
}

func (f *follower) observe(action sim.Action) {
	if f.Cluster == nil || f.err != nil || action.Name == "Send" {
		return
	}
	if action.Fact.Op != "" {
		f.facts = append(f.facts, action.Fact)
		f.truth = spec.Judge(f.facts, options)
	}
	if err := f.check(action.Node); err != nil {
		f.err = fmt.Errorf("after %s at %s: %w", action.Name, action.Node, err)
	}
}

// check is Report of Certifier.tla, and then DirtyOrOnAgenda of Agents.tla.
func (f *follower) check(node string) error {
	now := f.Result(node).Violations
	if missing, found := firstMissing(now, f.truth.Violations); found {
		return fmt.Errorf("a false alarm: %+v", missing)
	}
	if missing, found := firstMissing(f.reported[node], now); found {
		return fmt.Errorf("a finding was taken back: %+v", missing)
	}
	f.reported[node] = now

	unfound := slices.DeleteFunc(slices.Clone(f.truth.Violations), func(v spec.Violation) bool { return f.pending(v.Slot) })
	if missing, found := firstMissing(unfound, f.Machine("a").Auditor().Findings().Result(nil).Violations); found {
		return fmt.Errorf("neither found, nor dirty, nor on the agenda: %+v", missing)
	}
	return nil
}

// pending reports whether a slot is dirty at some member, or on the root's agenda.
func (f *follower) pending(slot uint64) bool {
	for _, node := range options.Members {
		if f.Machine(node).Member().Record().Log.Dirty.Contains(slot) {
			return true
		}
	}
	return slices.ContainsFunc(f.Machine("a").Auditor().Agenda(), func(query rounds.Query) bool {
		return query.Range.Contains(slot) || slices.Contains(query.Slots, slot) ||
			slices.ContainsFunc(query.Pairs, func(pair rounds.Pair) bool { return pair.Slot == slot })
	})
}

func firstMissing(violations, from []spec.Violation) (spec.Violation, bool) {
	for _, violation := range violations {
		if !slices.ContainsFunc(from, func(other spec.Violation) bool { return other.Kind == violation.Kind && other.Slot == violation.Slot }) {
			return violation, true
		}
	}
	return spec.Violation{}, false
}
