package record

import (
	"cmp"
	"iter"
	"slices"

	"github.com/assent-go/assent/impl/core/base/slots"
)

// Bounds is the latest start and the earliest end of some operations, without the starts of retries. The zero value is for none.
type Bounds struct{ Start, End Time }

// Combine gives the bounds of the operations of both.
func (b Bounds) Combine(other Bounds) Bounds {
	return Bounds{max(b.Start, other.Start), b.End.Earliest(other.End)}
}

// Timeline holds a node's operations, slot by slot, and gives the bounds of any range
// in logarithmic time. It is a B-tree whose branches keep the bounds of all below them.
type Timeline struct {
	root  branch
	acked bool
}

// branch has either branches below it or, as a leaf, the operations of some slots. Both are in order. Only the root can be empty.
type branch struct {
	Bounds
	span       slots.Range
	below      []branch
	operations []kept
}

// A branch that has more than these is split. One slot has far fewer operations than half a leaf.
const fanOut, leafSize = 32, 64

// HasAcks reports whether the timeline was ever given an ack.
func (t *Timeline) HasAcks() bool { return t.acked }

// Over gives the bounds of the operations in a range.
func (t *Timeline) Over(r slots.Range) Bounds { return t.root.over(r) }

// Within visits the slots of a range that have operations, in order.
func (t *Timeline) Within(r slots.Range) iter.Seq[Served] { return t.Where(r, nil) }

// Where is Within for the slots whose bounds pass a test. If a slot's do, so must those of any range around it.
func (t *Timeline) Where(r slots.Range, passes func(Bounds) bool) iter.Seq[Served] {
	return func(yield func(Served) bool) { t.root.visit(r, passes, yield) }
}

func (t *Timeline) add(operation *Operation) bool {
	t.acked = t.acked || !operation.Read
	if t.root.isOverfull() {
		t.root = branch{below: []branch{t.root}}
		t.root.split(0)
		t.root.sumUp()
	}
	return t.root.add(operation)
}

func (b *branch) isOverfull() bool { return len(b.below) > fanOut || len(b.operations) > leafSize }

func (b *branch) add(operation *Operation) (news bool) {
	if b.below == nil {
		return b.keep(operation)
	}
	at := len(b.below) - 1
	for at > 0 && operation.Slot < b.below[at].span.Lo {
		at--
	}
	next := &b.below[at]
	start := next.Start
	// The bounds only widen, unless an ack has turned out to be a retry.
	if news = next.add(operation); next.Start < start {
		b.sumUp()
	} else {
		b.span, b.Bounds = b.span.Hull(next.span), b.Combine(next.Bounds)
	}
	if next.isOverfull() {
		b.split(at)
	}
	return news
}

// keep is add for a leaf.
func (b *branch) keep(operation *Operation) (news bool) {
	at, held := len(b.operations), false
	if at > 0 && operation.Slot <= b.span.Hi {
		at, held = b.seek(operation.Slot)
	}
	if held {
		return b.merge(at, operation)
	}
	first := keptOf(operation)
	if first.fresh = first.end != 0; at == len(b.operations) {
		b.operations = append(b.operations, first)
	} else {
		b.operations = slices.Insert(b.operations, at, first)
	}
	b.span, b.Bounds = b.leafSpan(), b.Combine(Bounds{first.start, first.end})
	return true
}

// merge adds an operation to those of its slot, which start at an index.
func (b *branch) merge(at int, operation *Operation) (news bool) {
	served := firstServed(b.operations[at:])
	var operations [8]Operation
	all := operations[:0]
	for i := range served {
		all = append(all, served[i].operation())
	}
	place, known := slices.BinarySearchFunc(all, *operation, Operation.Compare)
	if known {
		return false
	}
	if all = Essence(slices.Insert(all, place, *operation), operation.Slot, false); !slices.Contains(all, *operation) {
		return false
	}
	var space [8]kept
	merged, before := Served(space[:0]), served.bounds()
	for i := range all {
		merged = append(merged, keptOf(&all[i]))
	}
	after := merged.bounds()
	merged.SetFresh(served.IsFresh() || after.End != before.End)
	if b.operations = slices.Replace(b.operations, at, at+len(served), merged...); after.Start < before.Start {
		b.sumUp()
	} else {
		b.Bounds = b.Combine(after)
	}
	return true
}

// seek gives the index of a leaf's first operation at or above a slot.
func (b *branch) seek(slot uint64) (at int, held bool) {
	return slices.BinarySearchFunc(b.operations, slot, func(k kept, slot uint64) int { return cmp.Compare(k.slot, slot) })
}

func (b *branch) leafSpan() slots.Range {
	return slots.Range{Lo: b.operations[0].slot, Hi: b.operations[len(b.operations)-1].slot}
}

// split leaves the spare room with the upper half, where a log grows.
func (b *branch) split(at int) {
	upper, lower := &b.below[at], branch{}
	if upper.below != nil {
		lower.below = slices.Clone(upper.below[:fanOut/2])
		upper.below = slices.Delete(upper.below, 0, fanOut/2)
	} else {
		half, _ := upper.seek(upper.operations[leafSize/2].slot)
		lower.operations = slices.Clone(upper.operations[:half])
		upper.operations = slices.Delete(upper.operations, 0, half)
	}
	lower.sumUp()
	upper.sumUp()
	b.below = slices.Insert(b.below, at, lower)
}

func (b *branch) sumUp() {
	if b.below == nil {
		b.span = b.leafSpan()
	} else {
		b.span = b.below[0].span.Hull(b.below[len(b.below)-1].span)
	}
	b.Bounds = b.gather(b.span)
}

func (b *branch) over(r slots.Range) Bounds {
	if r.Lo <= b.span.Lo && b.span.Hi <= r.Hi {
		return b.Bounds
	}
	return b.gather(r)
}

// gather is over, without trust in the branch's own bounds.
func (b *branch) gather(r slots.Range) (bounds Bounds) {
	for i := range b.below {
		if b.below[i].span.Overlaps(r) {
			bounds = bounds.Combine(b.below[i].over(r))
		}
	}
	for served := range b.slots(r) {
		bounds = bounds.Combine(served.bounds())
	}
	return bounds
}

// slots visits those of a leaf that are in a range.
func (b *branch) slots(r slots.Range) iter.Seq[Served] {
	return func(yield func(Served) bool) {
		for at, _ := b.seek(r.Lo); at < len(b.operations) && b.operations[at].slot <= r.Hi; {
			served := firstServed(b.operations[at:])
			if at += len(served); !yield(served) {
				return
			}
		}
	}
}

func (b *branch) visit(r slots.Range, passes func(Bounds) bool, yield func(Served) bool) bool {
	for i := range b.below {
		next := &b.below[i]
		if next.span.Overlaps(r) && (passes == nil || passes(next.Bounds)) && !next.visit(r, passes, yield) {
			return false
		}
	}
	for served := range b.slots(r) {
		if (passes == nil || passes(served.bounds())) && !yield(served) {
			return false
		}
	}
	return true
}

// forget drops the slots up to one.
func (b *branch) forget(through uint64) {
	if b.span.Hi <= through {
		*b = branch{}
		return
	}
	b.operations = slices.DeleteFunc(b.operations, func(k kept) bool { return k.slot <= through })
	b.below = slices.DeleteFunc(b.below, func(next branch) bool { return next.span.Hi <= through })
	if b.below != nil && b.below[0].span.Lo <= through {
		b.below[0].forget(through)
	}
	b.sumUp()
}
