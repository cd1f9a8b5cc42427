package rounds

import (
	"cmp"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// A range that a Scan did not find clean is searched: List brings its values to
// the root, and Ask puts each of them to every member.

// Pair is a value that some member holds at a slot.
type Pair struct {
	Slot  uint64
	Claim record.Claim
}

// Compare orders pairs by slot, then by claim.
func (p Pair) Compare(other Pair) int {
	return cmp.Or(cmp.Compare(p.Slot, other.Slot), p.Claim.Compare(other.Claim))
}

// Listing is the answer to a List: the lowest pairs in the range, in order. It
// ends with the first slot that fills the page, and never splits a slot.
type Listing struct {
	Page  uint32
	Pairs []Pair
}

// Full reports whether the range may hold more pairs than are listed.
func (l Listing) Full() bool { return len(l.Pairs) >= int(l.Page) }

func list(lane *record.Lane, r slots.Range, page uint32) Listing {
	listing := Listing{Page: page}
	for slot := range lane.Within(r) {
		if listing.Full() {
			break
		}
		for entry := range lane.At(slot) {
			listing.Pairs = append(listing.Pairs, Pair{Slot: slot, Claim: entry.Claim()})
		}
	}
	slices.SortFunc(listing.Pairs, Pair.Compare)
	return listing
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

func (a *Auditor) judgeList(q *Query, listing Listing) {
	if len(listing.Pairs) == 0 {
		return
	}
	if last := listing.Pairs[len(listing.Pairs)-1].Slot; listing.Full() && last < q.Range.Hi {
		a.push(Query{Kind: List, Lane: q.Lane, Range: slots.Range{Lo: last + 1, Hi: q.Range.Hi}, Page: q.Page})
	}
	a.push(Query{Kind: Ask, Lane: q.Lane, Pairs: listing.Pairs})
}

// Answer is what some members say of one pair in an Ask. The zero value is the identity.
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

// judgeAsk is where violations are raised. Each rests on claims that members
// hold, or on every member's word that it has no proposal.
func (a *Auditor) judgeAsk(now time.Duration, done *task, total *Summary) {
	var compared BitWriter
	for _, answer := range total.Answers {
		compared.Add(answer.Knowers == Several)
	}
	a.outcome.Compared = compared.Bits()
	suspects := judgeAgreement(&done.query, total.Answers)
	if done.query.Lane == Log && a.config.Checks.Proposals() {
		suspects = append(suspects, a.judgeValidity(now, done, total)...)
		a.queueRepeats(done.query.Pairs, total)
	}
	a.accuse(done.query.Lane, suspects)
}
