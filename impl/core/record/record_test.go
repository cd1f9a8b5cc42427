package record_test

import (
	"fmt"
	"math"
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
		for id := range record.LaneCount {
			if through := facts.Surplus(id); through.Set {
				facts.Forget(id, through.Slot)
			}
		}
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

func TestHolesAreTheSlotsThatTheNodeHasNotSpokenFor(t *testing.T) {
	const width = 20
	rapid.Check(t, func(t *rapid.T) {
		base, offset := rapid.SampledFrom([]uint64{0, math.MaxUint64 - width + 1}).Draw(t, "base"), rapid.Uint64Range(0, width-1)
		facts, want := record.New(record.Config{}), slots.SetOf([]slots.Range{slots.All})
		for range rapid.IntRange(0, 12).Draw(t, "facts") {
			slot := base + offset.Draw(t, "slot")
			spoken := slots.One(slot)
			if prev := base + offset.Draw(t, "prev"); prev == slot {
				facts.Resume(slot)
				spoken.Lo = 0
			} else if facts.Decide(record.Decision{Slot: slot, Prev: slots.Mark{Slot: prev, Set: prev < slot}}); prev < slot {
				spoken.Lo = prev + 1
			}
			want.Remove(spoken)
		}
		r := slots.One(base + offset.Draw(t, "one end")).Hull(slots.One(base + offset.Draw(t, "the other")))
		if got, want := slices.Collect(facts.Log.Holes(r)), slices.Collect(want.Within(r)); !slices.Equal(got, want) {
			t.Fatalf("in %v: got %v, want %v", r, got, want)
		}
	})
}

func TestAFilterDeniesNoProposalAndFewOtherValuesPass(t *testing.T) {
	const retention = 50_000
	value := func(i int) digest.Digest { return digest.XXH3.Sum(fmt.Append(nil, i)) }
	facts := record.New(record.Config{Retention: retention})
	for i := range retention + 1 {
		facts.Propose(value(i))
	}
	filter, passed := facts.OlderFilter(), 0
	for i := range 20 * retention {
		if holds := filter.MayHold(value(i)); i < retention && !holds {
			t.Fatalf("proposal %d is denied", i)
		} else if i >= retention && holds {
			passed++
		}
	}
	if t.Log(passed, "values of 950,000 passed"); passed > 40 {
		t.Error("that is too many")
	}
}
