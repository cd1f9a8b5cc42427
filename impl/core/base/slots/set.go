package slots

import (
	"iter"
	"slices"
)

// Set is a set of slots, kept as ranges. The zero value is empty.
//
// Each range has an age, so that a set can serve as a queue in which nothing
// starves. Ranges that meet take the greater age, and one that is cut starts anew.
type Set struct {
	// runs has each range under its lowest slot. No two touch.
	runs Map[run]
}

type run struct {
	hi  uint64
	age uint32
}

// Len counts the ranges.
func (s *Set) Len() int { return s.runs.Len() }

// Shrink gives up the space that is not in use.
func (s *Set) Shrink() { s.runs.Shrink() }

// First is the lowest slot.
func (s *Set) First() Mark { return s.runs.First() }

// Last is the highest range, if the set is not empty.
func (s *Set) Last() (Range, bool) {
	last, held := s.lastIn(All)
	return last, held != nil
}

// Hull is the smallest range that holds the set, if the set is not empty.
func (s *Set) Hull() (Range, bool) {
	last, found := s.Last()
	return Range{s.First().Slot, last.Hi}, found
}

// Contains reports whether slot is in the set.
func (s *Set) Contains(slot uint64) bool { return s.Overlaps(One(slot)) }

// Overlaps reports whether any slot of r is in the set.
func (s *Set) Overlaps(r Range) bool {
	_, held := s.lastIn(r)
	return held != nil
}

// Add puts every slot of r in the set, and reports whether any was new.
func (s *Set) Add(r Range) bool {
	// A log that grows at its end only ever does this.
	if last := s.runs.Top(); last != nil && last.hi < r.Lo && last.hi+1 == r.Lo {
		last.hi = r.Hi
		return true
	}
	for age := uint32(0); ; {
		touching, held := s.lastIn(r.widened())
		switch {
		case held == nil:
			s.runs.Insert(r.Lo, run{r.Hi, age})
			return true
		case touching.Lo <= r.Lo:
			*held = run{max(r.Hi, held.hi), max(age, held.age)}
			return touching.Hi < r.Hi
		}
		r, age = r.Hull(touching), max(age, held.age)
		s.runs.Delete(touching.Lo)
	}
}

// Remove takes every slot of r out of the set.
func (s *Set) Remove(r Range) {
	for cut, held := s.lastIn(r); held != nil; cut, held = s.lastIn(r) {
		if s.runs.Delete(cut.Lo); cut.Lo < r.Lo {
			s.runs.Insert(cut.Lo, run{hi: r.Lo - 1})
		}
		if cut.Hi > r.Hi {
			s.runs.Insert(r.Hi+1, run{hi: cut.Hi})
		}
	}
}

// Within visits the parts of the set that lie in r, in order.
func (s *Set) Within(r Range) iter.Seq[Range] {
	return func(yield func(Range) bool) {
		from, _ := s.runs.Floor(r.Lo)
		for lo, held := range s.runs.Within(Range{from, r.Hi}) {
			if held.hi >= r.Lo && !yield(Range{lo, held.hi}.Clip(r)) {
				return
			}
		}
	}
}

// Outside visits the parts of r that do not lie in the set, in order.
func (s *Set) Outside(r Range) iter.Seq[Range] {
	return func(yield func(Range) bool) {
		rest := r
		for held := range s.Within(r) {
			if held.Lo > rest.Lo && !yield(Range{rest.Lo, held.Lo - 1}) || held.Hi == r.Hi {
				return
			}
			rest.Lo = held.Hi + 1
		}
		yield(rest)
	}
}

// Ranges lists the set, in order.
func (s *Set) Ranges() []Range { return slices.Collect(s.Within(All)) }

// SetOf returns the set of the slots in some lists of ranges.
func SetOf(lists ...[]Range) *Set {
	var set Set
	for _, r := range slices.Concat(lists...) {
		set.Add(r)
	}
	return &set
}

// Age makes every range one older.
func (s *Set) Age() {
	for _, held := range s.runs.Within(All) {
		held.age++
	}
}

// Oldest is the lowest of the ranges with the greatest age, if the set is not empty.
func (s *Set) Oldest() (oldest Range, age uint32, found bool) {
	for lo, held := range s.runs.Within(All) {
		if !found || held.age > age {
			oldest, age, found = Range{lo, held.hi}, held.age, true
		}
	}
	return oldest, age, found
}

// lastIn finds the highest whole range that overlaps r. The run is nil if none does.
func (s *Set) lastIn(r Range) (Range, *run) {
	lo, held := s.runs.Floor(r.Hi)
	if held == nil || held.hi < r.Lo {
		return Range{}, nil
	}
	return Range{lo, held.hi}, held
}
