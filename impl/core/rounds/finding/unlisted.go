package finding

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/spec"
)

// Unlisted is the violations of one sort that were found beyond the lowest. Only
// their slots are kept, so that none is lost when the lowest are acknowledged.
type Unlisted struct {
	// Key has no slot.
	Key
	// Slots is in order, and not empty.
	Slots []slots.Range
	// Joined is the slot up to which ranges were joined, to keep to MaxSpans. Of a
	// range that starts at or below it, only the last slot is sure to have a violation.
	Joined slots.Mark
}

// Unlist returns the set of violations of which only the keys are known.
func Unlist(keys []Key) Set {
	var findings []Finding
	for _, key := range keys {
		findings = append(findings, Finding{Key: key})
	}
	return Set{Unlisted: Set{}.joinUnlisted(nil, findings)}
}

// joinUnlisted merges some unlisted violations and some findings, less what the set acknowledges.
func (s Set) joinUnlisted(all []Unlisted, findings []Finding) (joined []Unlisted) {
	for _, found := range findings {
		all = append(all, Unlisted{Key: found.At(0), Slots: []slots.Range{slots.One(found.Slot)}})
	}
	slices.SortFunc(all, func(a, b Unlisted) int { return a.Compare(b.Key) })
	for len(all) > 0 {
		sort, set := Unlisted{Key: all[0].Key}, slots.SetOf()
		for ; len(all) > 0 && all[0].Key == sort.Key; all = all[1:] {
			for _, r := range all[0].Slots {
				set.Add(r)
			}
			sort.Joined = sort.Joined.Max(all[0].Joined)
		}
		for _, span := range s.Acknowledged.Slots[sort.Lane()] {
			set.Remove(span)
		}
		if sort.Slots = bounded(set.Ranges()); set.Len() > MaxSpans {
			sort.Joined = sort.Joined.Max(slots.At(sort.Slots[0].Hi))
		}
		if set.Len() > 0 {
			joined = append(joined, sort)
		}
	}
	return joined
}

// isJoined reports whether the violations of a lane are known only roughly at some slot from one on.
func (s Set) isJoined(lane record.LaneID, from uint64) bool {
	return slices.ContainsFunc(s.Unlisted, func(sort Unlisted) bool { return sort.Lane() == lane && sort.Joined.Reaches(from) })
}

// listing gives the lowest violations, and counts the rest. Unlisted ones take
// the places that acknowledged ones have left, until their evidence is found again.
func (s Set) listing() (listed []Finding, more uint64) {
	listed, known := s.Lowest, uint64(len(s.Lowest))
	for _, sort := range s.Unlisted {
		var bare []Finding
		for _, r := range sort.Slots {
			if sort.Joined.Reaches(r.Lo) {
				r.Lo = r.Hi
			}
			known += r.Hi - r.Lo + 1
			for offset := uint64(0); offset <= r.Hi-r.Lo && len(bare) < spec.MaxViolations; offset++ {
				bare = append(bare, Finding{Key: sort.At(r.Lo + offset)})
			}
			for _, found := range s.Lowest {
				if found.At(0) == sort.Key && r.Contains(found.Slot) {
					known--
				}
			}
		}
		listed = Union(listed, bare, func(a, b Finding) int { return a.Compare(b.Key) }, nil)
	}
	if len(listed) < spec.MaxViolations {
		return listed, 0
	}
	return listed[:spec.MaxViolations], max(known, s.Count, spec.MaxViolations) - spec.MaxViolations
}
