package query

import (
	"cmp"

	"github.com/assent-go/assent/impl/core/base/slots"
)

// Pulse is the part of a summary that every round carries.
type Pulse struct {
	Offer Offer
	// High is the highest slot that any member has decided.
	High slots.Mark
	// Reached is the least, over the members, of the highest slot that each
	// decided below its first dirty one.
	Reached slots.Mark
	// Sound is the highest slot that any member decided below the first
	// violation. It is none while there is no violation.
	Sound slots.Mark
	// Changed asks for a survey: some member's standing is not what it last said.
	Changed bool
	// Backlog: some member has dirty slots that it held before the view began.
	Backlog bool
	// Proposed: some member has new proposals, which may lift a doubt.
	Proposed bool
	// Busy asks for one more round, of any kind.
	Busy bool
}

// Combine gives the pulse of the members of both.
func (p Pulse) Combine(other Pulse) Pulse {
	return Pulse{
		Offer:    p.Offer.Combine(other.Offer),
		High:     p.High.Max(other.High),
		Reached:  p.Reached.Min(other.Reached),
		Sound:    p.Sound.Max(other.Sound),
		Changed:  p.Changed || other.Changed,
		Backlog:  p.Backlog || other.Backlog,
		Proposed: p.Proposed || other.Proposed,
		Busy:     p.Busy || other.Busy,
	}
}

// Offer is a dirty range that a member wants scanned. The zero value offers nothing.
type Offer struct {
	Made  bool
	Lane  Lane
	Range slots.Range
	// Age counts the rounds that the range has waited.
	Age uint32
}

// Combine keeps the offer that has waited longest, so that none starves. Among
// equals it keeps the one that ends lowest, which the most members have reached.
func (o Offer) Combine(other Offer) Offer {
	if !o.Made || other.Made && other.compare(o) < 0 {
		return other
	}
	return o
}

func (o Offer) compare(other Offer) int {
	return cmp.Or(cmp.Compare(other.Age, o.Age), cmp.Compare(o.Lane, other.Lane),
		cmp.Compare(o.Range.Hi, other.Range.Hi), cmp.Compare(o.Range.Lo, other.Range.Lo))
}
