package circuit

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/digest"
)

// The invariants of one node over time. A member's cell for Rising or Steady is a sample,
// and goes nowhere. The member compares it with its own sample before, and answers as for All.
//
// Follows is transitive. So some two samples are out of order just if two neighbours
// are, whichever others are missing or come later.

// IsOverTime reports whether the kind compares a node with its own past.
func (k Kind) IsOverTime() bool { return k == Rising || k == Steady }

// OfRising is one member's sample for Rising.
func OfRising(epoch, number int64) Cell {
	return Cell{Kind: Rising, Members: 1, Number: Wide{uint64(epoch), uint64(number)}}
}

// OfSteady is one member's sample for Steady. It has one value, or none while that is not set.
func OfSteady(epoch int64, value ...digest.Digest) Cell {
	return Cell{Kind: Steady, Members: 1, Number: Wide{High: uint64(epoch)}, Seen: value}
}

// Follows reports whether a sample may come after an earlier one.
func (c Cell) Follows(earlier Cell) bool {
	switch was, is := int64(earlier.Number.High), int64(c.Number.High); {
	case was != is:
		return was < is
	case c.Kind == Rising:
		return int64(earlier.Number.Low) <= int64(c.Number.Low)
	}
	return len(earlier.Seen) == 0 || slices.Equal(earlier.Seen, c.Seen)
}

// isLocal reports whether a predicate is true just if each member's own part is.
func (c Circuit) isLocal(predicate Predicate) bool {
	if predicate.Expr.Op != Read {
		return false
	}
	kind := c.Aggregates[predicate.Expr.Value].Kind
	return kind.IsOverTime() || kind == All && predicate.AmongReporters
}

// IsLocal reports whether a series has predicates, and none that compares one member with another.
func (c Circuit) IsLocal() bool {
	return len(c.Predicates) > 0 && !slices.ContainsFunc(c.Predicates, func(predicate Predicate) bool { return !c.isLocal(predicate) })
}
