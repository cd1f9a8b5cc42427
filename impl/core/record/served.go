package record

import (
	"iter"

	"github.com/assent-go/assent/impl/core/base/digest"
)

// kept is an [Operation] in a timeline. It has no pointer, so Go's collector never reads it.
type kept struct {
	slot       uint64
	start, end Time
	value      digest.Digest
	read       bool
	// fresh is for the slot as a whole, and is kept in its first operation.
	fresh bool
}

func keptOf(o *Operation) kept {
	return kept{slot: o.Slot, start: o.Start, end: o.End, value: o.Value, read: o.Read}
}

func (k *kept) operation() Operation {
	return Operation{Slot: k.slot, Start: k.start, End: k.end, Value: k.value, Read: k.read}
}

// Served is the [Essence] of the operations at one slot, in order: the acks, and then the reads.
// It is never empty, and is good until the timeline's operations change.
type Served []kept

// firstServed gives the first slot of some operations that are in order.
func firstServed(operations []kept) Served {
	end := 1
	for end < len(operations) && operations[end].slot == operations[0].slot {
		end++
	}
	return operations[:end]
}

// Slot is the slot of the operations.
func (s Served) Slot() uint64 { return s[0].slot }

// Operations visits them.
func (s Served) Operations() iter.Seq[Operation] {
	return func(yield func(Operation) bool) {
		for i := 0; i < len(s) && yield(s[i].operation()); {
			i++
		}
	}
}

// HasAck reports whether any is an ack.
func (s Served) HasAck() bool { return !s[0].read }

// AcksOnly reports whether every ack is of one value.
func (s Served) AcksOnly(value *digest.Digest) bool {
	for i := range s {
		if !s[i].read && s[i].value != *value {
			return false
		}
	}
	return true
}

// IsFresh reports whether their End has yet to be set against the starts at lower slots.
func (s Served) IsFresh() bool { return s[0].fresh }

// SetFresh says whether it has.
func (s Served) SetFresh(fresh bool) { s[0].fresh = fresh }

// End is the earliest of their ends.
func (s Served) End() (end Time) {
	for i := range s {
		end = end.Earliest(s[i].end)
	}
	return end
}

// Starts gives the latest start of a read, and that of an ack which is no retry.
func (s Served) Starts() (read, ack Time) {
	for i := range s {
		if o := &s[i]; o.read {
			read = max(read, o.start)
		} else if !s[:i].hasValue(&o.value) {
			ack = max(ack, o.start)
		}
	}
	return read, ack
}

func (s Served) hasValue(value *digest.Digest) bool {
	for i := range s {
		if s[i].value == *value {
			return true
		}
	}
	return false
}

func (s Served) bounds() Bounds {
	read, ack := s.Starts()
	return Bounds{max(read, ack), s.End()}
}
