package record_test

import (
	"maps"
	"testing"

	"pgregory.net/rapid"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

func TestEachSlotKeepsItsTagInAnyOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		facts, want, anySlot := record.New(record.Config{}), map[uint64]uint64{}, rapid.Uint64Range(0, 60)
		t.Repeat(map[string]func(*rapid.T){
			"decide some": func(t *rapid.T) {
				first, tag := anySlot.Draw(t, "first"), rapid.Uint64Range(0, 2).Draw(t, "tag")
				for slot := range rapid.Uint64Range(1, 5).Draw(t, "count") {
					fact := record.Fact{Decision: record.Decision{Slot: first + slot, Tag: tag}, Kind: record.Decided}
					if facts.Extend([]record.Fact{fact}, nil) == 0 {
						facts.Add(&fact)
					}
					if _, held := want[fact.Slot]; !held && !facts.Log.Forgotten().Reaches(fact.Slot) {
						want[fact.Slot] = tag
					}
				}
			},
			"forget": func(t *rapid.T) {
				through := rapid.Uint64Range(0, 30).Draw(t, "through")
				facts.Forget(record.Log, through)
				facts.Shrink()
				maps.DeleteFunc(want, func(slot, _ uint64) bool { return slot <= through })
			},
			"": func(t *rapid.T) {
				r := slots.One(anySlot.Draw(t, "one end")).Hull(slots.One(anySlot.Draw(t, "the other")))
				got, inside := map[uint64]uint64{}, maps.Clone(want)
				maps.DeleteFunc(inside, func(slot, _ uint64) bool { return !r.Contains(slot) })
				for run := range facts.Log.Runs(r) {
					for i := range uint64(len(run.Entries)) {
						if got[run.First+i] = run.Tag; facts.Log.Claims(run.First + i)[0].Tag != run.Tag {
							t.Fatalf("slot %d has the claims %v, and is in a run with tag %d", run.First+i, facts.Log.Claims(run.First+i), run.Tag)
						}
					}
				}
				if !maps.Equal(got, inside) {
					t.Fatalf("the tags of %v are %v, want %v", r, got, inside)
				}
			},
		})
	})
}
