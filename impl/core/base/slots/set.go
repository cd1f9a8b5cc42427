package slots

import (
	"iter"
	"math"
)

// Set is a set of slots, kept as ranges. The zero value is empty.
type Set struct {
	// ranges maps each range's Hi to its Lo. No two ranges touch.
	ranges Map[uint64]
}

// IsEmpty reports whether the set has no slot.
func (s *Set) IsEmpty() bool { return s.ranges.Len() == 0 }

// Hull is the smallest range that holds the set, if the set is not empty.
func (s *Set) Hull() (Range, bool) {
	first, found := s.firstIn(All)
	return Range{first.Lo, s.ranges.Last().Slot}, found
}

// Contains reports whether slot is in the set.
func (s *Set) Contains(slot uint64) bool { return s.Overlaps(One(slot)) }

// Overlaps reports whether any slot of r is in the set.
func (s *Set) Overlaps(r Range) bool {
	_, found := s.firstIn(r)
	return found
}

// Add puts every slot of r in the set, and reports whether any was new.
func (s *Set) Add(r Range) bool {
	if held, found := s.firstIn(r); found && held.Hull(r) == held {
		return false
	}
	for {
		touching, found := s.firstIn(r.widened())
		if !found {
			s.ranges.Insert(r.Hi, r.Lo)
			return true
		}
		s.ranges.Delete(touching.Hi)
		r = r.Hull(touching)
	}
}

// Remove takes every slot of r out of the set.
func (s *Set) Remove(r Range) {
	for held, found := s.firstIn(r); found; held, found = s.firstIn(r) {
		s.ranges.Delete(held.Hi)
		if held.Lo < r.Lo {
			s.ranges.Insert(r.Lo-1, held.Lo)
		}
		if held.Hi > r.Hi {
			s.ranges.Insert(held.Hi, r.Hi+1)
		}
	}
}

// Within visits the parts of the set that lie in r, in order.
func (s *Set) Within(r Range) iter.Seq[Range] {
	return func(yield func(Range) bool) {
		for hi, lo := range s.ranges.Within(Range{r.Lo, math.MaxUint64}) {
			if *lo > r.Hi || !yield(Range{*lo, hi}.Clip(r)) {
				return
			}
		}
	}
}

// firstIn finds the lowest whole range that overlaps r.
func (s *Set) firstIn(r Range) (Range, bool) {
	hi, lo := s.ranges.Ceiling(r.Lo)
	if lo == nil || *lo > r.Hi {
		return Range{}, false
	}
	return Range{*lo, hi}, true
}
