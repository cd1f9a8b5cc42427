// Package slots has the containers for slot numbers. A slot may be any uint64,
// the largest included, and the slots of a log may be far apart.
package slots

import (
	"fmt"
	"math"
	"strconv"
)

// Range is the slots from Lo to Hi, both included. It is never empty.
type Range struct{ Lo, Hi uint64 }

// All is every slot.
var All = Range{0, math.MaxUint64}

// One is the range of a single slot.
func One(slot uint64) Range { return Range{slot, slot} }

// Contains reports whether slot is in the range.
func (r Range) Contains(slot uint64) bool { return r.Lo <= slot && slot <= r.Hi }

// Overlaps reports whether the ranges have a slot in common.
func (r Range) Overlaps(other Range) bool { return r.Lo <= other.Hi && other.Lo <= r.Hi }

// Hull is the smallest range that holds both.
func (r Range) Hull(other Range) Range { return Range{min(r.Lo, other.Lo), max(r.Hi, other.Hi)} }

// Clip is what the ranges have in common. They must overlap.
func (r Range) Clip(other Range) Range { return Range{max(r.Lo, other.Lo), min(r.Hi, other.Hi)} }

// Above is the part of the range above a mark, if there is any.
func (r Range) Above(mark Mark) (Range, bool) {
	return Range{max(r.Lo, mark.Next().Slot), r.Hi}, !mark.Reaches(r.Hi)
}

// Halves splits a range of two slots or more.
func (r Range) Halves() (lower, upper Range) {
	middle := r.Lo + (r.Hi-r.Lo)/2
	return Range{r.Lo, middle}, Range{middle + 1, r.Hi}
}

// String gives "slot 7" or "slots 7 to 9".
func (r Range) String() string {
	if r.Lo == r.Hi {
		return fmt.Sprintf("slot %d", r.Lo)
	}
	return fmt.Sprintf("slots %d to %d", r.Lo, r.Hi)
}

func (r Range) widened() Range {
	return Range{max(r.Lo, 1) - 1, min(r.Hi, math.MaxUint64-1) + 1}
}

// Mark is a slot or none. None, the zero value, is below every slot.
type Mark struct {
	Slot uint64
	Set  bool
}

// At marks a slot.
func At(slot uint64) Mark { return Mark{slot, true} }

// Before marks the slot just below, if there is one.
func Before(slot uint64) Mark {
	if slot == 0 {
		return Mark{}
	}
	return At(slot - 1)
}

// Reaches reports whether the mark is at or above slot.
func (m Mark) Reaches(slot uint64) bool { return m.Set && m.Slot >= slot }

// Less orders marks.
func (m Mark) Less(other Mark) bool { return other.Set && !m.Reaches(other.Slot) }

// Min is the lower mark.
func (m Mark) Min(other Mark) Mark {
	if other.Less(m) {
		return other
	}
	return m
}

// Max is the higher mark.
func (m Mark) Max(other Mark) Mark {
	if m.Less(other) {
		return other
	}
	return m
}

// Earliest is the lower of the marks that are set. It is for a mark that stands
// for a slot and all above it, where none means no slot at all.
func (m Mark) Earliest(other Mark) Mark {
	if m.Set && other.Set {
		return m.Min(other)
	}
	return m.Max(other)
}

// Precedes reports whether the mark is set, and at or below slot.
func (m Mark) Precedes(slot uint64) bool { return m.Set && m.Slot <= slot }

// Next marks the lowest slot above the mark, if there is one.
func (m Mark) Next() Mark {
	if !m.Set {
		return At(0)
	}
	return Mark{m.Slot + 1, m.Slot < math.MaxUint64}
}

// Pointer gives the slot, or nil for none.
func (m Mark) Pointer() *uint64 {
	if !m.Set {
		return nil
	}
	return &m.Slot
}

// String gives the slot in decimal, or "none".
func (m Mark) String() string {
	if !m.Set {
		return "none"
	}
	return strconv.FormatUint(m.Slot, 10)
}
