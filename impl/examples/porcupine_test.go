package examples_test

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/assent-go/assent/impl/examples/craq"
	"github.com/assent-go/assent/impl/examples/history"
	"github.com/assent-go/assent/impl/examples/register"
	"github.com/assent-go/assent/impl/internal/host/offline"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/spec"
)

var multiple = flag.Uint64("histories", 1, "judge this many times the usual number of histories")

// trial is some seeded runs, each judged by porcupine and by Assent.
type trial struct {
	runs uint64
	run  func(seed uint64) ([]history.Operation, spec.Result, error)
	// kinds is what the bug is to be reported as: each of them in some run, and nothing else. A correct run has none.
	kinds []spec.Kind
}

// hold wants a violation wherever porcupine finds one, and a certificate from every correct run. With a
// bug Assent may report more, since it knows the slots: two writes in the wrong order, say, that nobody read.
func (trial trial) hold(t *testing.T) {
	t.Parallel()
	var both, assentOnly uint64
	runs, seen := trial.runs**multiple, map[spec.Kind]int{}
	for seed := range runs {
		operations, result, err := trial.run(seed)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		switch opinion := history.Check(operations, time.Minute); {
		case opinion == porcupine.Unknown:
			t.Fatalf("seed %d: porcupine timed out", seed)
		case trial.kinds == nil && (opinion != porcupine.Ok || result.Verdict != spec.Certified):
			t.Fatalf("seed %d is a correct run: porcupine says %v, and Assent %+v", seed, opinion, result)
		case opinion == porcupine.Illegal && result.Verdict != spec.Violated:
			t.Fatalf("seed %d is not linearizable, and Assent says %+v", seed, result)
		case opinion == porcupine.Illegal:
			both++
		case result.Verdict == spec.Violated:
			assentOnly++
		}
		for _, violation := range result.Violations {
			seen[violation.Kind]++
		}
	}
	t.Logf("%d histories: %d condemned by both, %d by Assent only; violations %v", runs, both, assentOnly, seen)
	if trial.kinds != nil && both < runs/10 {
		t.Error("too few are not linearizable for the comparison to mean much")
	}
	if !slices.Equal(slices.Sorted(maps.Keys(seen)), slices.Sorted(slices.Values(trial.kinds))) {
		t.Errorf("want violations of %v", trial.kinds)
	}
}

func TestCRAQ(t *testing.T) {
	chain := func(buggy bool) func(uint64) ([]history.Operation, spec.Result, error) {
		return func(seed uint64) ([]history.Operation, spec.Result, error) {
			outcome, operations, err := craq.Run(seed, buggy)
			if len(outcome.Stalled) > 0 {
				err = errors.Join(err, fmt.Errorf("%v stalled", outcome.Stalled))
			}
			return operations, outcome.Result, err
		}
	}
	t.Run("correct", trial{runs: 100, run: chain(false)}.hold)
	t.Run("buggy", trial{runs: 100, run: chain(true), kinds: []spec.Kind{spec.Stale}}.hold)
}

func TestRaft(t *testing.T) {
	for bug, kinds := range map[register.Bug][]spec.Kind{
		register.None:          nil,
		register.LeaderReads:   {spec.Stale},
		register.FollowerReads: {spec.Stale},
		register.HastyRead:     {spec.Stale},
		register.SlowClock:     {spec.Stale},
		register.EarlyAck:      {spec.Durability, spec.Stale},
		register.FalseFailure:  {spec.Rejected},
		register.Replay:        {spec.Once},
	} {
		runs := uint64(200)
		if bug == register.None {
			runs = 600
		}
		t.Run(cmp.Or(string(bug), "correct"), trial{runs, raftWith(bug), kinds}.hold)
	}
}

// raftWith has the agents judge a run when it is over, as assent check does. Some runs they also judge live.
func raftWith(bug register.Bug) func(uint64) ([]history.Operation, spec.Result, error) {
	return func(seed uint64) ([]history.Operation, spec.Result, error) {
		outcome := register.Run(seed, bug)
		options := spec.Options{Members: outcome.Members, Once: true}
		result, err := judgeOffline(options, outcome.Facts)
		if err == nil && seed%10 == 0 {
			var live spec.Result
			if live, err = judgeLive(options, outcome.Facts, seed); err == nil && !sameFindings(live, result) {
				err = fmt.Errorf("live agents say %+v, and offline ones %+v", live, result)
			}
		}
		return outcome.History, result, err
	}
}

func judgeOffline(options spec.Options, facts []spec.Fact) (spec.Result, error) {
	check, err := offline.New(offline.Options{Options: options})
	if err != nil {
		return spec.Result{}, err
	}
	for _, f := range facts {
		if err := check.Add(&events.Event{
			Node: f.Node, Op: f.Op, Slot: f.Slot, Value: []byte(f.Value), Internal: f.Internal,
			Start: f.Start, End: f.End, HasStart: f.HasStart, HasEnd: f.HasEnd,
		}); err != nil {
			return spec.Result{}, err
		}
	}
	return check.Finish()
}

// judgeLive gives the agents one fact after another, while their rounds go on over a faulty network.
func judgeLive(options spec.Options, facts []spec.Fact, seed uint64) (spec.Result, error) {
	agents, err := sim.New(sim.Config{Options: options, Seed: seed, Unjudged: true})
	if err != nil {
		return spec.Result{}, err
	}
	agents.Disturb(sim.Weather{Loss: 0.02, Duplication: 0.05, Delay: 2 * time.Millisecond})
	for _, fact := range facts {
		agents.Report(fact)
		_ = agents.Run(time.Millisecond) // Settle returns the error.
	}
	err = agents.Settle()
	return agents.Result("a"), err
}

func sameFindings(a, b spec.Result) bool {
	return a.Verdict == b.Verdict && slices.EqualFunc(a.Violations, b.Violations, func(v, w spec.Violation) bool {
		return v.Kind == w.Kind && v.Slot == w.Slot
	})
}

// A judge that is shown idle runs would agree with anyone.
func TestCorrectRaftRunsAreEventfulAndRepeatable(t *testing.T) {
	t.Parallel()
	const runs = 20
	counts := map[string]int{}
	for seed := range uint64(runs) {
		outcome := register.Run(seed, register.None)
		if !reflect.DeepEqual(outcome, register.Run(seed, register.None)) {
			t.Fatalf("seed %d gives two different runs", seed)
		}
		for _, fact := range outcome.Facts {
			counts[string(fact.Op)]++
		}
		for _, operation := range outcome.History {
			if operation.Return == history.Never {
				counts["abandoned"]++
			}
		}
	}
	t.Log(counts)
	for what, each := range map[string]int{"read": 20, "ack": 15, "reject": 2, "lead": 2, "abandoned": 1} {
		if counts[what] < each*runs {
			t.Errorf("%s: %d in %d runs", what, counts[what], runs)
		}
	}
}
