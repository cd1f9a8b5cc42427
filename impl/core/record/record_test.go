package record_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

// Dirty may hold more than was added, never less, and never what was just removed.
func TestDirtyForgetsNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var lane record.Lane
		dirty := &lane.Dirty
		var owed slots.Set
		draw := func(t *rapid.T) slots.Range {
			lo := rapid.Uint64Range(0, 400).Draw(t, "lo")
			return slots.Range{Lo: lo, Hi: lo + rapid.Uint64Range(0, 9).Draw(t, "width")}
		}
		t.Repeat(map[string]func(*rapid.T){
			"add": func(t *rapid.T) {
				for range 5 {
					r := draw(t)
					lane.MarkDirty(r)
					owed.Add(r)
				}
				if dirty.Len() > 16 {
					t.Fatalf("%d ranges are dirty", dirty.Len())
				}
			},
			"remove": func(t *rapid.T) {
				r := draw(t)
				dirty.Remove(r)
				owed.Remove(r)
				if dirty.Overlaps(r) {
					t.Fatalf("%v is still dirty", r)
				}
			},
			"": func(t *rapid.T) {
				ranges := slices.Collect(dirty.Within(slots.All))
				for i := 1; i < len(ranges); i++ {
					if ranges[i-1].Hi+1 >= ranges[i].Lo {
						t.Fatalf("out of order, or touching: %v", ranges)
					}
				}
				for r := range owed.Within(slots.All) {
					if !slices.ContainsFunc(ranges, func(held slots.Range) bool { return held.Hull(r) == held }) {
						t.Fatalf("%v is not within %v", r, ranges)
					}
				}
			},
		})
	})
}

func TestRetentionBoundsEverything(t *testing.T) {
	const retention = 64
	facts := record.New(record.Config{Retention: retention, Once: true})
	value := func(slot uint64) digest.Digest { return digest.Digest{byte(slot), byte(slot >> 8)} }
	for slot := uint64(2); slot <= 4000; slot += 2 {
		facts.Propose(value(slot))
		facts.Decide(record.Decision{Slot: slot, Digest: value(slot), Prev: slots.At(slot - 2)})
		facts.State(slot, value(slot))
		oldest := max(slot, 2*retention) - 2*retention + 2
		if !facts.Proposed(value(oldest)) || len(facts.Log.Claims(oldest)) != 1 || len(facts.Places(value(oldest))) != 1 {
			t.Fatalf("at slot %d, slot %d is gone too soon", slot, oldest)
		}
		if most := retention + retention/16; facts.Log.Len() > most || facts.States.Len() > most {
			t.Fatalf("at slot %d, %d slots are kept", slot, facts.Log.Len())
		}
	}
	// An evicted slot is unknown, and stays so: a replay of it could be compared with nothing.
	changed := facts.Decide(record.Decision{Slot: 100, Digest: value(1), Prev: slots.At(0)})
	if changed.Set || facts.Proposed(value(100)) || facts.Log.Claims(99) != nil || facts.Log.Claims(100) != nil ||
		facts.Places(value(100)) != nil || facts.Log.Dirty.Overlaps(slots.One(100)) {
		t.Error("slot 100 is still known")
	}
}

func TestASlotKeepsOnlySoManyValues(t *testing.T) {
	facts := record.New(record.Config{})
	for i := range 100 {
		facts.Decide(record.Decision{Slot: 1, Digest: digest.Digest{byte(i)}})
	}
	if got := len(facts.Log.Claims(1)); got != record.MaxValuesPerSlot || !facts.Log.Torn(slots.One(1)) {
		t.Errorf("%d claims are kept", got)
	}
}
