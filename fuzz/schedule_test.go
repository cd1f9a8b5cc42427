package main

import (
	"math"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/spec"
)

// FuzzSchedule turns bytes into a cluster, its work, its bugs and its faults.
// The simulator holds the agents to package spec at each step, and at rest.
func FuzzSchedule(f *testing.F) {
	for seed := range uint64(24) {
		// The target itself reports a seed that fails.
		f.Add(choicesOf(seed, func(choose sim.Chooser) { _, _ = sim.Play(choose, nil) }))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := sim.Play(chooser(data), nil); err != nil {
			t.Fatal(err)
		}
	})
}

func TestBytesRepeatASeededSchedule(t *testing.T) {
	for seed := range uint64(5) {
		var want, got []sim.Action
		play := func(choose sim.Chooser, actions *[]sim.Action) {
			if _, err := sim.Play(choose, func(action sim.Action) { *actions = append(*actions, action) }); err != nil {
				t.Fatal(err)
			}
		}
		play(chooser(choicesOf(seed, func(choose sim.Chooser) { play(choose, &want) })), &got)
		if len(got) == 0 || len(got) != len(want) || !cmp.Equal(got[len(got)-1], want[len(want)-1]) {
			t.Errorf("seed %d takes %d actions, and its bytes %d", seed, len(want), len(got))
		}
	}
}

// FuzzFacts turns bytes into facts that no consensus system would report, all in
// before the first round. Every agent must come to the specification's result.
func FuzzFacts(f *testing.F) {
	for seed := range uint64(64) {
		f.Add(choicesOf(seed, func(choose sim.Chooser) { anyFacts(choose) }))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		config, facts := anyFacts(chooser(data))
		cluster, err := sim.New(config)
		if err != nil {
			t.Fatal(err)
		}
		for _, fact := range facts {
			cluster.Report(fact)
		}
		if err := cluster.Settle(); err != nil {
			t.Fatalf("%v\n%+v", err, facts)
		}
		want := spec.Judge(facts, config.Options)
		forPeople := cmp.Options{cmpopts.IgnoreFields(spec.Result{}, "Reasons"), cmpopts.IgnoreFields(spec.Violation{}, "Claims")}
		for _, member := range config.Members {
			got := cluster.Result(member)
			// The simulator has checked the pair that is named. Another may be further apart, if the first was found sooner.
			for i := range min(len(got.Violations), len(want.Violations)) {
				if want.Violations[i].Kind == spec.Stale {
					want.Violations[i].Groups, want.Violations[i].Operations = got.Violations[i].Groups, got.Violations[i].Operations
				}
			}
			if diff := cmp.Diff(want, got, forPeople); diff != "" {
				t.Fatalf("%s differs from the specification:\n%s\n%+v", member, diff, facts)
			}
		}
	})
}

func anyFacts(choose sim.Chooser) (config sim.Config, facts []spec.Fact) {
	config = sim.Config{
		Options: spec.Options{Members: []string{"a", "b", "c", "d"}[:2+choose(3)], SkipValidity: choose(4) == 3, Once: choose(2) == 1},
		Tree:    pick(choose, sim.Shapes()...), Page: pick(choose, uint32(1), 2, 0),
	}
	values := []string{"x", "y", ""}
	// The specification takes a member that reports nothing for absent.
	for _, member := range config.Members {
		facts = append(facts, spec.Fact{Node: member, Op: spec.Propose, Value: pick(choose, values...)})
	}
	slots := []uint64{1, 2, 3, 0, 4, 7, 1 << 32, math.MaxUint64 - 1, math.MaxUint64}
	for range choose(32) {
		fact := spec.Fact{Node: pick(choose, config.Members...), Op: spec.Decide, Slot: pick(choose, slots...), Value: pick(choose, values...)}
		switch kind := choose(32); {
		case kind == 31:
			fact = spec.Fact{Node: fact.Node, Op: spec.Lost}
		case kind >= 27:
			fact.Op = spec.State
		case kind >= 23:
			fact.Op, fact.Slot = spec.Propose, 0
		default:
			fact.Prev, fact.Internal, fact.Tag = pick(choose, slots...), choose(8) == 7, uint64(choose(8)/7)
			fact.HasPrev = fact.Prev < fact.Slot && choose(2) == 1
		}
		facts = append(facts, fact)
	}
	config.ClockSkew, config.OwnClocks = time.Duration(choose(3)), choose(4) == 3
	for range choose(2) * choose(24) {
		fact := spec.Fact{Node: pick(choose, config.Members...), Op: pick(choose, spec.Read, spec.Read, spec.Ack, spec.Ack, spec.Lead, spec.Reject)}
		if fact.Op != spec.Reject {
			fact.Slot = pick(choose, slots...)
		}
		if fact.Op == spec.Ack || fact.Op == spec.Reject {
			fact.Value = pick(choose, values...)
		}
		if fact.HasStart = fact.Op == spec.Read || fact.Op == spec.Ack && choose(8) < 7; fact.HasStart {
			fact.Start = int64(choose(12) - 4)
		}
		if fact.HasEnd = fact.Op == spec.Read || fact.Op == spec.Ack && choose(8) < 7; fact.HasEnd {
			fact.End = fact.Start + int64(choose(8))
		}
		facts = append(facts, fact)
	}
	return config, facts
}
