package finding

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/slots"
)

// MaxSpans bounds the acknowledged spans. Beyond it the lowest two are joined.
const MaxSpans = 256

// Acknowledge returns the set in which an operator has dealt with the
// violations in some spans of slots, and with those that have no slot.
func (s Set) Acknowledge(spans ...slots.Range) Set {
	return s.Combine(Set{Acknowledged: spans, Generation: s.Generation + 1})
}

// IsAcknowledged reports whether an operator has dealt with a slot.
func (s Set) IsAcknowledged(slot uint64) bool {
	return slices.ContainsFunc(s.Acknowledged, slots.One(slot).Overlaps)
}

// joinSpans is the union, in order, and changes neither list.
func joinSpans(a, b []slots.Range) []slots.Range {
	if len(b) == 0 || slices.Equal(a, b) {
		return a
	}
	var set slots.Set
	for _, span := range slices.Concat(a, b) {
		set.Add(span)
	}
	union := slices.Collect(set.Within(slots.All))
	surplus := max(len(union)-MaxSpans, 0)
	union[surplus].Lo = union[0].Lo
	return union[surplus:]
}

// unacknowledged returns the findings that are still open, and changes nothing.
func (s Set) unacknowledged(findings []Finding) []Finding {
	acknowledged := func(f Finding) bool { return s.IsAcknowledged(f.Slot) }
	if !slices.ContainsFunc(findings, acknowledged) {
		return findings
	}
	return append([]Finding(nil), slices.DeleteFunc(slices.Clone(findings), acknowledged)...)
}
