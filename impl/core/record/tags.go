package record

import (
	"iter"

	"github.com/assent-go/assent/impl/core/base/slots"
)

// tags has the tag of the first value at each slot of a lane. A tag is usually a term, which
// thousands of slots share, so only the changes are kept. Below the first of them it is zero.
type tags struct {
	// changes has only slots that hold a value, and at most one that has been forgotten.
	changes slots.Map[uint64]
}

func (t *tags) at(slot uint64) uint64 {
	if _, tag := t.changes.Floor(slot); tag != nil {
		return *tag
	}
	return 0
}

// set is for a slot that had no value. next is the lowest above it that has one.
func (t *tags) set(slot, tag uint64, next slots.Mark) {
	before := t.at(slot)
	if tag == before {
		return
	}
	if next.Set && t.changes.Get(next.Slot) == nil {
		t.changes.Insert(next.Slot, before)
	}
	t.changes.Insert(slot, tag)
}

// within cuts a range into parts that have one tag each.
func (t *tags) within(r slots.Range) iter.Seq2[slots.Range, uint64] {
	return func(yield func(slots.Range, uint64) bool) {
		rest, tag := r, t.at(r.Lo)
		for slot, next := range t.changes.Within(r) {
			if slot > rest.Lo && !yield(slots.Range{Lo: rest.Lo, Hi: slot - 1}, tag) {
				return
			}
			rest.Lo, tag = slot, *next
		}
		yield(rest, tag)
	}
}
