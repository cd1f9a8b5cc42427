package finding_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

func foundAt(slots ...uint64) (set finding.Set) {
	for _, slot := range slots {
		set.Lowest = append(set.Lowest, finding.Finding{Key: finding.Key{Slot: slot, Kind: spec.Agreement}})
	}
	return set
}

// The halves of a partition may each have acknowledged what the other still reports.
func TestNoMergeBringsAnAcknowledgedFindingBack(t *testing.T) {
	one := foundAt(1, 2, 3, 4).Acknowledge(slots.Range{Lo: 1, Hi: 2})
	other := foundAt(1, 2, 3, 4, 5).Acknowledge(slots.One(4))
	for _, merged := range []finding.Set{one.Combine(other), other.Combine(one)} {
		if diff := cmp.Diff(foundAt(3, 5).Lowest, merged.Lowest); diff != "" {
			t.Error(diff)
		}
		if diff := cmp.Diff([]slots.Range{{Lo: 1, Hi: 2}, slots.One(4)}, merged.Acknowledged); diff != "" {
			t.Error(diff)
		}
	}
}
