package finding

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

// MaxSpans bounds a list of ranges in a set. Beyond it the lowest two are joined.
const MaxSpans = 256

// Acknowledgement is what an operator has dealt with, lane by lane.
type Acknowledgement struct {
	// Slots is in order. Nothing is reported there any more.
	Slots [record.LaneCount][]slots.Range
	// Expired is the slot up to which an expiry is no longer counted.
	Expired [record.LaneCount]slots.Mark
}

// IsEmpty reports whether it covers nothing.
func (a *Acknowledgement) IsEmpty() bool {
	return len(a.Slots[record.Log])+len(a.Slots[record.States])+len(a.Slots[record.Observations]) == 0 && a.Expired == [record.LaneCount]slots.Mark{}
}

func (a Acknowledgement) combine(other Acknowledgement) Acknowledgement {
	for id := range record.LaneCount {
		if len(other.Slots[id]) > 0 {
			a.Slots[id] = bounded(slots.SetOf(a.Slots[id], other.Slots[id]))
		}
		a.Expired[id] = a.Expired[id].Max(other.Expired[id])
	}
	return a
}

// Acknowledge returns the set in which an operator has dealt with some things,
// and with the violations that have no slot.
func (s Set) Acknowledge(dealt Acknowledgement) Set {
	return s.Combine(Set{Acknowledged: Acknowledgement{}.combine(dealt), Generation: s.Generation + 1})
}

// IsAcknowledged reports whether an operator has dealt with a slot of a lane.
func (s Set) IsAcknowledged(lane record.LaneID, slot uint64) bool {
	return slices.ContainsFunc(s.Acknowledged.Slots[lane], slots.One(slot).Overlaps)
}

// bounded lists a set in at most MaxSpans ranges.
func bounded(set *slots.Set) []slots.Range {
	ranges := set.Ranges()
	if surplus := len(ranges) - MaxSpans; surplus > 0 {
		ranges[surplus].Lo = ranges[0].Lo
		return ranges[surplus:]
	}
	return ranges
}

// unacknowledged returns the findings that are still open, and changes nothing.
func (s Set) unacknowledged(findings []Finding) []Finding {
	acknowledged := func(f Finding) bool { return s.IsAcknowledged(LaneOf(f.Kind), f.Slot) }
	if !slices.ContainsFunc(findings, acknowledged) {
		return findings
	}
	return append([]Finding(nil), slices.DeleteFunc(slices.Clone(findings), acknowledged)...)
}
