package rounds

import (
	"testing"

	"github.com/assent-go/assent/impl/core/base/slots"
)

// The proposal for a slot may have left with it, so a member that still holds the slot must not be blamed.
func TestARecordIsNotWholeAtTheSlotsThatItHasForgotten(t *testing.T) {
	table := newTable("a", "b")
	for slot := range uint64(4) {
		report(table.members, Log, slot, 'x')
	}
	table.scan(Log, 0, 3)
	forgetful, other := table.members[0], table.members[1]
	for gone := range uint64(3) {
		forgetful.Evict(Log, gone)
		if got := forgetful.Completeness().Doubtful; got != slots.At(gone) {
			t.Errorf("with slot %d evicted, the record is doubtful through %v", gone, got)
		}
		both := other.Completeness().Combine(forgetful.Completeness())
		for slot := range uint64(4) {
			if alone, together := other.Completeness().isWhole(slot), both.isWhole(slot); !alone || together != (slot > gone) {
				t.Errorf("with slot %d evicted by a, at slot %d: b's record is whole: %v, and both are: %v", gone, slot, alone, together)
			}
		}
	}
}
