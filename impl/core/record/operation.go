package record

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/spec"
)

// Time is a reading of a client's clock, or zero if there is none. The readings keep their
// order, so an unknown start is the earliest of all, and proves nothing.
type Time uint64

// TimeOf takes nanoseconds. The lowest int64 counts as the next one.
func TimeOf(nanoseconds int64) Time { return max(Time(nanoseconds)^1<<63, 1) }

// Nanoseconds undoes TimeOf, and gives nil for none.
func (t Time) Nanoseconds() *int64 {
	if t == 0 {
		return nil
	}
	return new(int64(t ^ 1<<63))
}

// Earliest is the lower of the ends that are known.
func (t Time) Earliest(other Time) Time { return min(t-1, other-1) + 1 }

// Precedes reports whether this end is known to lie before a start, by more than a skew.
func (t Time) Precedes(start Time, skew time.Duration) bool {
	return t != 0 && t < start && start-t > Time(skew)
}

// Operation is an ack or a read.
type Operation struct {
	// Node is empty within a record.
	Node       string
	Slot       uint64
	Start, End Time
	// Value is zero for a Read.
	Value digest.Digest
	Read  bool
}

// OperationOf gives an ack or a read, with a digest in place of its value.
func OperationOf(fact *spec.Fact, value digest.Digest) Operation {
	operation := Operation{Slot: fact.Slot, Read: fact.Op == spec.Read}
	if !operation.Read {
		operation.Value = value
	}
	if fact.HasStart {
		operation.Start = TimeOf(fact.Start)
	}
	if fact.HasEnd {
		operation.End = TimeOf(fact.End)
	}
	return operation
}

// Shown gives the operation in the form that users see.
func (o Operation) Shown() spec.Operation {
	shown := spec.Operation{Node: o.Node, Op: spec.Ack, Slot: o.Slot, Start: o.Start.Nanoseconds(), End: o.End.Nanoseconds()}
	if o.Read {
		shown.Op = spec.Read
	}
	return shown
}

// Compare is a total order. It breaks ties, so that what is kept does not depend on the order of arrival.
func (o Operation) Compare(other Operation) int {
	switch {
	case o.Slot != other.Slot || o.Node != other.Node:
		return cmp.Or(cmp.Compare(o.Slot, other.Slot), strings.Compare(o.Node, other.Node))
	case o.Read != other.Read:
		return order(o.Read)
	case o.Start != other.Start:
		return cmp.Compare(o.Start, other.Start)
	}
	return cmp.Or(cmp.Compare(o.End, other.End), o.Value.Compare(other.Value))
}

// Repeats reports whether two operations are acks of one slot and value.
func (o *Operation) Repeats(other *Operation) bool {
	return !o.Read && !other.Read && o.Slot == other.Slot && o.Value == other.Value
}

// Essence cuts some operations at or above a slot down to those that can prove something of it:
//
//   - of the reads at the slot, the one that started last;
//   - of each value's acks there, the one that started first, since the others are retries;
//   - the operation that ended first at the slot, and the one that did above it.
//
// If the clocks are apart, it keeps those of each node. The operations are in order, and it works in place.
func Essence(operations []Operation, slot uint64, apart bool) []Operation {
	last, capped := lastValue(operations, slot)
	var scratch [8]bool
	essential := scratch[:0]
	for i := range operations {
		o := &operations[i]
		starts, ends := o.Slot == slot && (o.Read || !capped || o.Value.Compare(last) <= 0), o.End != 0
		for j := range operations {
			rival := &operations[j]
			if i == j || apart && rival.Node != o.Node || (rival.Slot == slot) != (o.Slot == slot) {
				continue
			}
			outdone := o.Read && rival.Read && rival.Start > o.Start || o.Repeats(rival) && rival.Start < o.Start
			tied := j < i && rival.Start == o.Start && (o.Read && rival.Read || o.Repeats(rival))
			starts = starts && !outdone && !tied
			ends = ends && (rival.End == 0 || o.End < rival.End || o.End == rival.End && i < j)
		}
		essential = append(essential, starts || ends)
	}
	kept := operations[:0]
	for i := range operations {
		if essential[i] {
			kept = append(kept, operations[i])
		}
	}
	return kept
}

// lastValue is the highest of the lowest MaxValuesPerSlot values that are acknowledged at a slot, if there are more.
func lastValue(operations []Operation, slot uint64) (last digest.Digest, capped bool) {
	if len(operations) <= MaxValuesPerSlot {
		return last, false
	}
	var values []digest.Digest
	for _, o := range operations {
		if !o.Read && o.Slot == slot {
			values = append(values, o.Value)
		}
	}
	slices.SortFunc(values, digest.Digest.Compare)
	if values = slices.Compact(values); len(values) <= MaxValuesPerSlot {
		return last, false
	}
	return values[MaxValuesPerSlot-1], true
}
