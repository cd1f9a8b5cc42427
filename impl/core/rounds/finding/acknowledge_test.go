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
