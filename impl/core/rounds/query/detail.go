package query

import (
	"cmp"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// Pair is a value that some member holds at a slot.
type Pair struct {
	Slot  uint64
	Claim record.Claim
}

// Compare orders pairs by slot, then by claim.
func (p Pair) Compare(other Pair) int {
	if p.Slot != other.Slot {
		return cmp.Compare(p.Slot, other.Slot)
	}
	return p.Claim.Compare(other.Claim)
}

// Listing is the answer to a List: the lowest pairs in the range, in order. It
// ends with the first slot that fills the page, and never splits a slot.
type Listing struct {
	Page  uint32
	Pairs []Pair
}

// Combine gives the listing for the members of both.
func (l Listing) Combine(other Listing) Listing {
	page := max(l.Page, other.Page)
	pairs := finding.Union(l.Pairs, other.Pairs, Pair.Compare, nil)
	end := min(int(page), len(pairs))
	for 0 < end && end < len(pairs) && pairs[end].Slot == pairs[end-1].Slot {
		end++
	}
	return Listing{page, pairs[:end]}
}

// Full reports whether the range may hold more pairs than are listed.
func (l Listing) Full() bool { return len(l.Pairs) >= int(l.Page) }

// Answer is what some members say of one pair. The zero value is the identity.
type Answer struct {
	// Knowers tallies the members with any claim about the slot.
	Knowers Tally
	// Dissent: some member has another claim about the slot.
	Dissent bool
	// Torn: some member has two.
	Torn bool
	// Vouched: some member vouches for the value. Internal: by marking it so.
	Vouched, Internal bool
}

// Combine gives the answer for the members of both.
func (a Answer) Combine(other Answer) Answer {
	return Answer{
		Knowers:  a.Knowers.Plus(other.Knowers),
		Dissent:  a.Dissent || other.Dissent,
		Torn:     a.Torn || other.Torn,
		Vouched:  a.Vouched || other.Vouched,
		Internal: a.Internal || other.Internal,
	}
}

// Places is the answer to a Locate for one value: the slots where some member
// holds it, and those among them where some member marked it internal, in order.
type Places struct {
	Decided, Internal []uint64
}

// Combine gives the places of the members of both.
func (p Places) Combine(other Places) Places {
	return Places{
		Decided:  finding.Union(p.Decided, other.Decided, cmp.Compare, nil),
		Internal: finding.Union(p.Internal, other.Internal, cmp.Compare, nil),
	}
}

// Completeness says where the records of proposals can be relied on. The zero
// value is complete from the start.
type Completeness struct {
	// Unchecked is the highest slot that may have been proposed before some
	// member's agent was watching. Validity is not checked up to there.
	Unchecked slots.Mark
	// Doubtful is the highest slot whose proposal some member may have lost.
	Doubtful slots.Mark
}

// Combine gives the completeness of the records of both.
func (c Completeness) Combine(other Completeness) Completeness {
	return Completeness{c.Unchecked.Max(other.Unchecked), c.Doubtful.Max(other.Doubtful)}
}
