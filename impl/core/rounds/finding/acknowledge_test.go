package finding_test

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

func foundAt(slots ...uint64) (set finding.Set) {
	for _, slot := range slots {
		set.Lowest = append(set.Lowest, finding.Finding{Key: finding.Key{Slot: slot, Kind: spec.Agreement}})
	}
	return set
}

func inTheLog(spans ...slots.Range) (dealt finding.Acknowledgement) {
	dealt.Slots[record.Log] = spans
	return dealt
}

// However many there are and however they lie, some violation is shown until the last is acknowledged, and none is made up.
func TestViolationsBeyondTheLowestOutlastAnAcknowledgement(t *testing.T) {
	for _, stride := range []uint64{1, 3} {
		var all []uint64
		for slot := stride; slot <= 600*stride; slot += stride {
			all = append(all, slot)
		}
		for _, through := range []int{0, 99, 100, 250, 560, 598, 599} {
			left := finding.Set{}.Combine(foundAt(all...)).Acknowledge(inTheLog(slots.Range{Hi: all[through]}))
			result := left.Result(nil)
			for _, shown := range result.Violations {
				if !slices.Contains(all[through+1:], shown.Slot) {
					t.Fatalf("stride %d, through %d: slot %d is shown", stride, all[through], shown.Slot)
				}
			}
			count := len(result.Violations) + int(result.MoreViolations)
			if rest := len(all) - through - 1; (count > 0) != (rest > 0) || count > rest || stride == 1 && count != rest || rest > 0 && !left.First().Precedes(all[through+1]) {
				t.Errorf("stride %d, through %d: %d of %d are counted, from slot %v", stride, all[through], count, rest, left.First())
			}
		}
	}
}

func TestAnAcknowledgementHoldsInItsOwnLane(t *testing.T) {
	state := finding.Set{Lowest: []finding.Finding{{Key: finding.Key{Slot: 4, Kind: spec.StateDigest}}}}
	if got := foundAt(4).Acknowledge(inTheLog(slots.One(4))).Combine(state); !cmp.Equal(got.Lowest, state.Lowest) {
		t.Errorf("got %+v", got.Lowest)
	}
}

// The halves of a partition may each have acknowledged what the other still reports.
func TestNoMergeBringsAnAcknowledgedFindingBack(t *testing.T) {
	one := foundAt(1, 2, 3, 4).Acknowledge(inTheLog(slots.Range{Lo: 1, Hi: 2}))
	other := foundAt(1, 2, 3, 4, 5).Acknowledge(inTheLog(slots.One(4)))
	for _, merged := range []finding.Set{one.Combine(other), other.Combine(one)} {
		if diff := cmp.Diff(foundAt(3, 5).Lowest, merged.Lowest); diff != "" {
			t.Error(diff)
		}
		if diff := cmp.Diff([]slots.Range{{Lo: 1, Hi: 2}, slots.One(4)}, merged.Acknowledged.Slots[record.Log]); diff != "" {
			t.Error(diff)
		}
	}
}

func everyOther(from, count uint64) (spans []slots.Range) {
	for i := range count {
		spans = append(spans, slots.One(from+2*i))
	}
	return spans
}

func TestAMergeAcknowledgesNoSlotThatNeitherSideDid(t *testing.T) {
	one := finding.Set{}.Acknowledge(inTheLog(everyOther(1, finding.MaxSpans)...))
	other := finding.Set{}.Acknowledge(inTheLog(everyOther(1001, finding.MaxSpans)...))
	if got := one.Combine(other).Combine(foundAt(2)); got.First() != slots.At(2) || got.Expired[record.Log].Count != 0 {
		t.Errorf("the first violation is at %v, and the trace is %+v", got.First(), got.Expired[record.Log])
	}
}

func TestAnAcknowledgementOfMoreThanWasShownLeavesATrace(t *testing.T) {
	var scattered []uint64
	for _, span := range everyOther(1, 600) {
		scattered = append(scattered, span.Lo)
	}
	found, full := finding.Set{}.Combine(foundAt(scattered...)), finding.Set{}.Acknowledge(inTheLog(everyOther(11, finding.MaxSpans)...))
	for name, c := range map[string]struct {
		set    finding.Set
		dealt  []slots.Range
		traced bool
	}{
		"a span too many":               {full, everyOther(1001, 1), true},
		"one below the others":          {full.Combine(foundAt(12)), everyOther(1, 1), false},
		"violations that were joined":   {found, slices.Collect(found.Violated(record.Log).Within(slots.Range{Hi: 300})), true},
		"only those that are above all": {found, everyOther(1199, 1), false},
	} {
		after := c.set.Acknowledge(inTheLog(c.dealt...))
		trace := after.Combine(c.set).Expired[record.Log]
		if (trace.Count > 0) != c.traced || !c.traced && after.IsAcknowledged(record.Log, 12) {
			t.Errorf("%s: the trace is %+v, and slot 12 is acknowledged: %v", name, trace, after.IsAcknowledged(record.Log, 12))
		}
		if spans := len(after.Acknowledged.Slots[record.Log]); c.traced && spans > finding.MaxSpans {
			t.Errorf("%s: %d spans are kept", name, spans)
		}
		var excuse finding.Acknowledgement
		excuse.Relapses[record.Log] = trace.Relapse
		if left := after.Acknowledge(excuse).Combine(after).Expired[record.Log]; left.Count > 0 {
			t.Errorf("%s: an excuse leaves %+v", name, left)
		}
	}
}
