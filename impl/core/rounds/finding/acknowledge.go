package finding

import (
	"cmp"
	"slices"

	"github.com/assent-go/assent/impl/core/base/slots"
)

// MaxSpans bounds the acknowledged spans. Beyond it the lowest two are joined.
const MaxSpans = 256

// Spans is a set of slots, as ranges that are in order and do not touch.
type Spans []slots.Range

// Contains reports whether slot is in the set.
func (s Spans) Contains(slot uint64) bool {
	i, _ := slices.BinarySearchFunc(s, slot, func(r slots.Range, slot uint64) int { return cmp.Compare(r.Hi, slot) })
	return i < len(s) && s[i].Lo <= slot
}

// Combine is the union.
func (s Spans) Combine(other Spans) (union Spans) {
	if len(other) == 0 || slices.Equal(s, other) {
		return s
	}
	for _, r := range Union(s, other, func(a, b slots.Range) int { return cmp.Compare(a.Lo, b.Lo) }, slots.Range.Hull) {
		if last := len(union) - 1; last >= 0 && union[last].Touches(r) {
			union[last] = union[last].Hull(r)
		} else {
			union = append(union, r)
		}
	}
	if surplus := len(union) - MaxSpans; surplus > 0 {
		union[surplus].Lo = union[0].Lo
		union = union[surplus:]
	}
	return union
}

// Acknowledge returns the set in which an operator has dealt with the
// violations in some spans of slots, and with those that have no slot.
func (s Set) Acknowledge(spans ...slots.Range) Set {
	return s.Combine(Set{Acknowledged: spans, Generation: s.Generation + 1})
}

// unacknowledged returns the findings outside some spans, and changes nothing.
func unacknowledged(findings []Finding, spans Spans) []Finding {
	acknowledged := func(f Finding) bool { return spans.Contains(f.Slot) }
	if len(spans) == 0 || !slices.ContainsFunc(findings, acknowledged) {
		return findings
	}
	if left := slices.DeleteFunc(slices.Clone(findings), acknowledged); len(left) > 0 {
		return left
	}
	return nil
}
