package slots_test

import (
	"math"
	"testing"

	"github.com/assent-go/assent/impl/core/base/slots"
)

// ladder is some slots in order, from both ends of the numbers.
var ladder = []uint64{0, 1, 2, math.MaxUint64 - 1, math.MaxUint64}

// rung marks a place on the ladder, and none for -1.
func rung(i int) slots.Mark {
	if i < 0 {
		return slots.Mark{}
	}
	return slots.At(ladder[i])
}

func TestMarksAreOrderedWithNoneLowest(t *testing.T) {
	for i := -1; i < len(ladder); i++ {
		for j, slot := range ladder {
			a, b, earliest := rung(i), rung(j), rung(min(i, j))
			if i < 0 {
				earliest = b
			}
			if a.Less(b) != (i < j) || b.Less(a) != (j < i) || a.Less(a) || a.Reaches(slot) != (i >= j) || a.Precedes(slot) != (0 <= i && i <= j) {
				t.Errorf("%v and %v are compared wrongly", a, b)
			}
			if a.Min(b) != rung(min(i, j)) || b.Max(a) != rung(max(i, j)) || a.Earliest(b) != earliest || b.Earliest(a) != earliest {
				t.Errorf("of %v and %v the wrong one is picked", a, b)
			}
		}
	}
	for _, i := range []int{0, 1, 2, 4} {
		if slots.Before(ladder[i]) != rung(i-1) || rung(i-1).Next() != rung(i) {
			t.Errorf("%v and %v are not neighbours", rung(i-1), rung(i))
		}
	}
	if rung(4).Next().Set || rung(-1).Pointer() != nil || *rung(2).Pointer() != 2 || rung(-1).String() != "none" || rung(0).String() != "0" {
		t.Error("none is taken for a slot, or a slot for none")
	}
}

func TestARangeHoldsBothItsEnds(t *testing.T) {
	for lo := range ladder {
		for hi := lo; hi < len(ladder); hi++ {
			r := slots.Range{Lo: ladder[lo], Hi: ladder[hi]}
			for i, slot := range ladder {
				above, some := r.Above(slots.At(slot))
				if inside := lo <= i && i <= hi; r.Contains(slot) != inside || r.Overlaps(slots.One(slot)) != inside || some != (i < hi) || some && above.Lo != max(r.Lo, slot+1) {
					t.Errorf("%v is wrong about slot %d", r, slot)
				}
			}
			if lower, upper := r.Halves(); lo < hi && (lower.Hull(upper) != r || lower.Hi+1 != upper.Lo || lower.Hi-lower.Lo-(upper.Hi-upper.Lo) > 1) {
				t.Errorf("the halves of %v are %v and %v", r, lower, upper)
			}
		}
	}
	if one, more := slots.One(7).String(), (slots.Range{Lo: 7, Hi: 9}).String(); one != "slot 7" || more != "slots 7 to 9" {
		t.Errorf("got %q and %q", one, more)
	}
}
