package offline_test

import (
	"math"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/impl/internal/host/offline"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/spec"
)

var names = []string{"a", "b", "c", "d"}

// anyFact is crowded into few slots and values, so that every kind of conflict is common.
var anyFact = rapid.Custom(func(t *rapid.T) spec.Fact {
	slot := rapid.SampledFrom([]uint64{0, 1, 2, 3, 4, 5, 1 << 32, math.MaxUint64 - 1, math.MaxUint64})
	fact := spec.Fact{
		Node: rapid.SampledFrom(names).Draw(t, "node"), Slot: slot.Draw(t, "slot"),
		Op: rapid.SampledFrom([]spec.Op{
			spec.Decide, spec.Decide, spec.Decide, spec.Decide, spec.Propose, spec.Propose, spec.State, spec.Observe, spec.Lost,
		}).Draw(t, "op"),
		Value: rapid.SampledFrom([]string{"x", "y", ""}).Draw(t, "value"),
	}
	if prev := slot.Draw(t, "prev"); fact.Op == spec.Decide {
		fact.Internal = rapid.IntRange(0, 3).Draw(t, "internal") == 3
		if prev < fact.Slot && rapid.Bool().Draw(t, "has prev") {
			fact.Prev, fact.HasPrev = prev, true
		}
	}
	return fact
})

// anyOperation has times at the ends of their range too, where a difference overflows.
var anyOperation = rapid.Custom(func(t *rapid.T) spec.Fact {
	fact := anyFact.Draw(t, "place")
	fact = spec.Fact{Node: fact.Node, Slot: fact.Slot, Value: fact.Value}
	fact.Op = rapid.SampledFrom([]spec.Op{spec.Ack, spec.Ack, spec.Ack, spec.Read, spec.Read, spec.Lead, spec.Reject}).Draw(t, "op")
	moment := rapid.SampledFrom([]int64{0, 1, 2, 3, 4, 5, 6, -1, math.MinInt64 + 1, math.MaxInt64})
	first, second := moment.Draw(t, "time"), moment.Draw(t, "time")
	known := func() bool {
		return fact.Op == spec.Read || fact.Op == spec.Ack && rapid.IntRange(0, 5).Draw(t, "known") < 5
	}
	fact.Start, fact.End, fact.HasStart, fact.HasEnd = min(first, second), max(first, second), known(), known()
	return fact
})

func check(t *rapid.T, facts []spec.Fact, options offline.Options) spec.Result {
	check, err := offline.New(options)
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range facts {
		event := events.Event{Node: f.Node, Op: f.Op, Slot: f.Slot, Prev: f.Prev, HasPrev: f.HasPrev, Internal: f.Internal, Value: []byte(f.Value), Vars: []byte(f.Value)}
		event.Start, event.End, event.HasStart, event.HasEnd = f.Start, f.End, f.HasStart, f.HasEnd
		if err := check.Add(&event); err != nil {
			t.Fatal(err)
		}
	}
	result, err := check.Finish()
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// Unlike the simulator's workloads, these facts come from no plausible system.
func TestAnyFactsGetTheOraclesResult(t *testing.T) {
	trees := []builder.Builder{nil, builder.Chain(), builder.KAry(2)}
	rapid.Check(t, func(t *rapid.T) {
		for range 10 {
			facts := rapid.SliceOfN(anyFact, 0, 24).Draw(t, "facts")
			options := offline.Options{
				Options: spec.Options{SkipValidity: rapid.Bool().Draw(t, "skip"), Once: rapid.Bool().Draw(t, "once")},
				Tree:    trees[rapid.IntRange(0, 2).Draw(t, "tree")],
				Digest:  rapid.SampledFrom([]digest.Algorithm{digest.XXH3, digest.SHA256}).Draw(t, "digest"),
			}
			if rapid.Bool().Draw(t, "clients") {
				facts = append(facts, rapid.SliceOfN(anyOperation, 1, 16).Draw(t, "operations")...)
				options.ClockSkew, options.OwnClocks = time.Duration(rapid.IntRange(0, 2).Draw(t, "skew")), rapid.Bool().Draw(t, "own clocks")
			}
			if rapid.Bool().Draw(t, "roster") {
				options.Members = names
			}
			want, got := spec.Judge(facts, options.Options), check(t, facts, options)
			if diff := cmp.Diff(want, got, cmpopts.IgnoreFields(spec.Result{}, "Reasons"), cmpopts.IgnoreFields(spec.Violation{}, "Claims")); diff != "" {
				t.Fatalf("(-oracle +agents):\n%s", diff)
			}
			if diff := cmp.Diff(got, check(t, rapid.Permutation(facts).Draw(t, "order"), options)); diff != "" {
				t.Fatalf("the order of the facts matters:\n%s", diff)
			}
		}
	})
}
