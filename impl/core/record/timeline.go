package record

import (
	"iter"
	"slices"

	"github.com/assent-go/assent/impl/core/base/slots"
)

// Bounds is the latest start and the earliest end of some operations. The zero value is for none.
type Bounds struct{ Start, End Time }

// Combine gives the bounds of the operations of both.
func (b Bounds) Combine(other Bounds) Bounds {
	return Bounds{max(b.Start, other.Start), b.End.Earliest(other.End)}
}

// Timeline holds a node's operations, slot by slot, and gives the bounds of any range
// in logarithmic time. It is a B-tree whose nodes keep the bounds of all below them.
type Timeline struct {
	root  Served
	acked bool
}

// Served is the operations at one slot. Within the timeline it also serves as an inner node.
type Served struct {
	// Operations is their [Essence].
	Operations []Operation
	// Fresh says that their End has yet to be set against the starts at lower slots.
	Fresh bool
	// Bounds leaves out the starts of retries.
	Bounds

	span slots.Range
	// below is in order. Only the root and the leaves can have none.
	below []Served
}

const fanOut = 32

// Slot is the slot of the operations.
func (s *Served) Slot() uint64 { return s.span.Lo }

// Starts gives the latest start of a read, and that of an ack which is no retry.
func (s *Served) Starts() (read, ack Time) {
	for i := range s.Operations {
		o := &s.Operations[i]
		if o.Read {
			read = max(read, o.Start)
		} else if !slices.ContainsFunc(s.Operations[:i], func(earlier Operation) bool { return o.Repeats(&earlier) }) {
			ack = max(ack, o.Start)
		}
	}
	return read, ack
}

// HasAcks reports whether the timeline was ever given an ack.
func (t *Timeline) HasAcks() bool { return t.acked }

// Over gives the bounds of the operations in a range.
func (t *Timeline) Over(r slots.Range) Bounds { return t.root.over(r) }

// Within visits the slots of a range that have operations, in order.
func (t *Timeline) Within(r slots.Range) iter.Seq[*Served] { return t.Where(r, nil) }

// Where is Within for the slots whose bounds pass a test. If a slot's do, so must those of any range around it.
func (t *Timeline) Where(r slots.Range, passes func(Bounds) bool) iter.Seq[*Served] {
	return func(yield func(*Served) bool) { t.root.visit(r, passes, yield) }
}

func (t *Timeline) add(operation Operation) bool {
	t.acked = t.acked || !operation.Read
	if len(t.root.below) > fanOut {
		t.root = Served{below: []Served{t.root}}
		t.root.split(0)
		t.root.sumUp()
	}
	return t.root.add(operation)
}

// add is for an inner node.
func (s *Served) add(operation Operation) (news bool) {
	at := s.branchFor(operation.Slot)
	next := &s.below[at]
	start := next.Start
	if next.below == nil {
		news = next.keep(operation)
	} else {
		news = next.add(operation)
	}
	// The bounds only widen, unless an ack has turned out to be a retry.
	if next.Start < start || len(s.below) == 1 {
		s.sumUp()
	} else {
		s.span, s.Bounds = s.span.Hull(next.span), s.Combine(next.Bounds)
	}
	if len(next.below) > fanOut {
		s.split(at)
	}
	return news
}

// branchFor finds the node below that is to take a slot. If that is a leaf, it may have to make it.
func (s *Served) branchFor(slot uint64) int {
	at := len(s.below)
	for at > 0 && slot < s.below[at-1].span.Lo {
		at--
	}
	if nearest := max(at-1, 0); len(s.below) > 0 && (s.below[nearest].below != nil || s.below[nearest].span.Lo == slot) {
		return nearest
	}
	s.below = slices.Insert(s.below, at, Served{span: slots.One(slot)})
	return at
}

// keep is for a leaf.
func (s *Served) keep(operation Operation) (news bool) {
	at, known := slices.BinarySearchFunc(s.Operations, operation, Operation.Compare)
	if known {
		return false
	}
	var scratch [8]Operation
	kept := Essence(slices.Insert(append(scratch[:0], s.Operations...), at, operation), operation.Slot, false)
	if slices.Equal(kept, s.Operations) {
		return false
	}
	s.Operations = append(s.Operations[:0], kept...)
	read, ack := s.Starts()
	end := s.End.Earliest(operation.End)
	s.Fresh, s.Bounds = s.Fresh || end != s.End, Bounds{max(read, ack), end}
	return true
}

// split leaves the spare room with the upper half, where a log grows.
func (s *Served) split(at int) {
	upper := &s.below[at]
	lower := Served{below: slices.Clone(upper.below[:fanOut/2])}
	upper.below = slices.Delete(upper.below, 0, fanOut/2)
	lower.sumUp()
	upper.sumUp()
	s.below = slices.Insert(s.below, at, lower)
}

func (s *Served) sumUp() {
	s.span, s.Bounds = slots.Range{Lo: s.below[0].span.Lo, Hi: s.below[len(s.below)-1].span.Hi}, Bounds{}
	for i := range s.below {
		s.Bounds = s.Combine(s.below[i].Bounds)
	}
}

func (s *Served) over(r slots.Range) (bounds Bounds) {
	if r.Lo <= s.span.Lo && s.span.Hi <= r.Hi {
		return s.Bounds
	}
	for i := range s.below {
		if s.below[i].span.Overlaps(r) {
			bounds = bounds.Combine(s.below[i].over(r))
		}
	}
	return bounds
}

func (s *Served) visit(r slots.Range, passes func(Bounds) bool, yield func(*Served) bool) bool {
	for i := range s.below {
		next := &s.below[i]
		if !next.span.Overlaps(r) || passes != nil && !passes(next.Bounds) {
			continue
		}
		if next.below == nil && !yield(next) || !next.visit(r, passes, yield) {
			return false
		}
	}
	return true
}

// forget drops the slots up to one.
func (s *Served) forget(through uint64) {
	s.below = slices.DeleteFunc(s.below, func(next Served) bool { return next.span.Hi <= through })
	if len(s.below) == 0 {
		*s = Served{}
		return
	}
	if first := &s.below[0]; first.span.Lo <= through {
		first.forget(through)
	}
	s.sumUp()
}
