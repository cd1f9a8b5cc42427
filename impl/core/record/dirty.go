package record

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/slots"
)

// maxDirtyRanges bounds a Dirty. Beyond it the closest ranges are joined,
// which is safe: a slot that is needlessly dirty is only compared again.
const maxDirtyRanges = 16

// Dirty is the set of slots that await comparison. It remembers how long each
// range has waited, so that serving the oldest first starves none.
type Dirty struct {
	// ranges are in order, and no two touch.
	ranges []Waiting
}

// Waiting is a dirty range, and the number of rounds that have passed it by.
type Waiting struct {
	slots.Range
	Age uint32
}

// Add makes a range dirty.
func (d *Dirty) Add(r slots.Range) {
	// A log that grows at its end only ever does this.
	if last := len(d.ranges) - 1; last >= 0 && r.Lo > 0 && d.ranges[last].Hi == r.Lo-1 {
		d.ranges[last].Hi = r.Hi
		return
	}
	from := 0
	for from < len(d.ranges) && d.ranges[from].Hi < r.Lo && !d.ranges[from].Touches(r) {
		from++
	}
	if from == len(d.ranges) || !d.ranges[from].Touches(r) {
		d.ranges = slices.Insert(d.ranges, from, Waiting{Range: r})
		d.bound()
		return
	}
	d.ranges[from].Range = d.ranges[from].Hull(r)
	for from+1 < len(d.ranges) && d.ranges[from+1].Touches(r) {
		d.join(from)
	}
}

// Remove makes a range clean. What is left of a range it cuts starts waiting anew.
func (d *Dirty) Remove(r slots.Range) {
	for i := len(d.ranges) - 1; i >= 0; i-- {
		held := d.ranges[i].Range
		if !held.Overlaps(r) {
			continue
		}
		d.ranges = slices.Delete(d.ranges, i, i+1)
		if held.Hi > r.Hi {
			d.ranges = slices.Insert(d.ranges, i, Waiting{Range: slots.Range{Lo: r.Hi + 1, Hi: held.Hi}})
		}
		if held.Lo < r.Lo {
			d.ranges = slices.Insert(d.ranges, i, Waiting{Range: slots.Range{Lo: held.Lo, Hi: r.Lo - 1}})
		}
	}
	// A cut may leave one range too many. Joining here could make r dirty again,
	// and then it would be scanned for ever, so the next Add does it.
}

// Age notes that a round has begun.
func (d *Dirty) Age() {
	for i := range d.ranges {
		d.ranges[i].Age++
	}
}

// Ranges lists the dirty ranges in order. The list is good until the set changes.
func (d *Dirty) Ranges() []Waiting { return d.ranges }

// First is the lowest dirty slot.
func (d *Dirty) First() slots.Mark {
	if len(d.ranges) == 0 {
		return slots.Mark{}
	}
	return slots.At(d.ranges[0].Lo)
}

// Overlaps reports whether any slot of r is dirty.
func (d *Dirty) Overlaps(r slots.Range) bool {
	for _, held := range d.ranges {
		if held.Overlaps(r) {
			return true
		}
	}
	return false
}

func (d *Dirty) bound() {
	gap := func(i int) uint64 { return d.ranges[i+1].Lo - d.ranges[i].Hi }
	for len(d.ranges) > maxDirtyRanges {
		closest := 0
		for i := range len(d.ranges) - 1 {
			if gap(i) < gap(closest) {
				closest = i
			}
		}
		d.join(closest)
	}
}

// join merges range i with the next.
func (d *Dirty) join(i int) {
	lower, upper := d.ranges[i], d.ranges[i+1]
	d.ranges[i] = Waiting{lower.Hull(upper.Range), max(lower.Age, upper.Age)}
	d.ranges = slices.Delete(d.ranges, i+1, i+2)
}
