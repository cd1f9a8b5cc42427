package finding

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

// MaxSpans bounds a list of ranges in a set. Beyond it the lowest are joined.
const MaxSpans = 256

// Acknowledgement is what an operator has dealt with, lane by lane.
type Acknowledgement struct {
	// Slots is in order. Nothing is reported there any more.
	Slots [record.LaneCount][]slots.Range
	// Expired and Relapses are the excuse: an [Expiry] that is within both is no longer counted.
	Expired  [record.LaneCount]slots.Mark
	Relapses [record.LaneCount]uint64
}

// IsEmpty reports whether it covers nothing.
func (a *Acknowledgement) IsEmpty() bool {
	return !slices.ContainsFunc(a.Slots[:], func(spans []slots.Range) bool { return len(spans) > 0 }) &&
		a.Expired == [record.LaneCount]slots.Mark{} && a.Relapses == [record.LaneCount]uint64{}
}

// Outdate is for when the predicates change. What an operator dealt with in the lanes of
// observations was said of the old ones, and must not hide that a new one is false.
func (a *Acknowledgement) Outdate() {
	for id := range record.LaneCount {
		if id.Observes() {
			a.Slots[id], a.Expired[id], a.Relapses[id] = nil, slots.Mark{}, 0
		}
	}
}

// combine is exact. Only an operator's own action joins ranges.
func (a Acknowledgement) combine(other Acknowledgement) Acknowledgement {
	for id := range record.LaneCount {
		if len(other.Slots[id]) > 0 {
			a.Slots[id] = slots.SetOf(a.Slots[id], other.Slots[id]).Ranges()
		}
		a.Expired[id], a.Relapses[id] = a.Expired[id].Max(other.Expired[id]), max(a.Relapses[id], other.Relapses[id])
	}
	return a
}

// Acknowledge returns the set in which an operator has dealt with some things,
// and with the violations that have no slot.
//
// Where ranges are joined, it covers slots at which nothing was shown to be wrong. They
// will never be compared again, so that leaves a trace, for the operator to see and excuse.
func (s Set) Acknowledge(dealt Acknowledgement) Set {
	after := s.Combine(Set{Acknowledged: Acknowledgement{}.combine(dealt), Generation: s.Generation + 1})
	for id := range record.LaneCount {
		named, some := slots.SetOf(dealt.Slots[id]).Hull()
		if !some {
			continue
		}
		// Above what the operator named, a gap may hold a violation that is still shown.
		all := slots.SetOf(after.Acknowledged.Slots[id])
		below := slices.Collect(all.Within(slots.Range{Hi: named.Hi}))
		if len(below) > MaxSpans || s.isJoined(id, named.Lo) {
			after.Acknowledged.Slots[id] = slots.SetOf(all.Ranges(), bounded(below)).Ranges()
			after.Expired[id].Count++
			after.Expired[id].Relapse = after.Acknowledged.Relapses[id] + 1
		}
	}
	return Set{}.Combine(after)
}

// IsAcknowledged reports whether an operator has dealt with a slot of a lane.
func (s Set) IsAcknowledged(lane record.LaneID, slot uint64) bool {
	return slices.ContainsFunc(s.Acknowledged.Slots[lane], slots.One(slot).Overlaps)
}

// bounded joins the lowest of some ranges, so that at most MaxSpans are left.
func bounded(ranges []slots.Range) []slots.Range {
	if surplus := len(ranges) - MaxSpans; surplus > 0 {
		ranges[surplus].Lo = ranges[0].Lo
		return ranges[surplus:]
	}
	return ranges
}

// unacknowledged returns the findings that are still open, and changes nothing.
func (s Set) unacknowledged(findings []Finding) []Finding {
	acknowledged := func(f Finding) bool { return s.IsAcknowledged(f.Lane(), f.Slot) }
	if !slices.ContainsFunc(findings, acknowledged) {
		return findings
	}
	return append([]Finding(nil), slices.DeleteFunc(slices.Clone(findings), acknowledged)...)
}
