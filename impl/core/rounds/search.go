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
	// Holes is the slots that some member has not spoken for, up to where the listing ends.
	Holes []slots.Range
}

// Full reports whether the range may hold more pairs than are listed.
func (l Listing) Full() bool { return len(l.Pairs) >= int(l.Page) }

// part is how much of the range that was asked for the listing speaks of.
func (l Listing) part(r slots.Range) slots.Range {
	if len(l.Pairs) > 0 && l.Full() {
		r.Hi = l.Pairs[len(l.Pairs)-1].Slot
	}
	return r
}

func list(lane *record.Lane, q *Query) Listing {
	listing, r := Listing{Page: q.Page}, q.Range
	for slot := range lane.Within(r) {
		if listing.Full() {
			break
		}
		for claim := range lane.At(slot) {
			listing.Pairs = append(listing.Pairs, Pair{Slot: slot, Claim: claim})
		}
	}
	if slices.SortFunc(listing.Pairs, Pair.Compare); q.Lane == Log {
		listing.Holes = slices.Collect(lane.Holes(listing.part(r)))
	}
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
	both := Listing{Page: page, Pairs: pairs[:end]}
	both.Holes = slices.Collect(slots.SetOf(l.Holes, other.Holes).Within(both.part(slots.All)))
	return both
}

func (a *Auditor) judgeList(q *Query, listing Listing) {
	listed := listing.part(q.Range)
	if q.Lane == Log {
		a.outcome.Covered = slices.Collect(slots.SetOf(listing.Holes).Outside(listed))
	}
	if rest, some := q.Range.Above(slots.At(listed.Hi)); some {
		a.push(Query{Kind: List, Lane: q.Lane, Range: rest, Page: q.Page})
	}
	if len(listing.Pairs) > 0 {
		a.push(Query{Kind: Ask, Lane: q.Lane, Pairs: listing.Pairs})
	}
}

// Answer is what some members say of one pair in an Ask. The zero value is the identity.
type Answer struct {
	// Knowers tallies the members with any claim about the slot.
	Knowers Tally
	Holders
	// Dissent: some member has another claim about the slot.
	Dissent bool
	// Torn: some member has two.
	Torn bool
	// Vouched: some member vouches for the value. Internal: by marking it so.
	Vouched, Internal bool
	// Evicted: some member may have had a proposal of the value, and evicted it.
	Evicted  bool
	Attempts Attempts
}

func (m *Member) ask(lane *record.Lane, pair Pair) Answer {
	answer := compare(lane, pair).Combine(m.vouchInAsk(lane, pair))
	if lane == &m.record.Log {
		answer.Attempts = m.attempts(pair.Claim.Digest)
	}
	if lane.Uncount(slots.One(pair.Slot)); lane.First(pair.Slot) != nil {
		answer.First = m.rank + 1
	}
	return answer
}

// Combine gives the answer for the members of both.
func (a Answer) Combine(other Answer) Answer {
	return Answer{
		Knowers:  a.Knowers.Plus(other.Knowers),
		Holders:  a.Holders.Combine(other.Holders),
		Evicted:  a.Evicted || other.Evicted,
		Attempts: a.Attempts.Combine(other.Attempts),
		Dissent:  a.Dissent || other.Dissent,
		Torn:     a.Torn || other.Torn,
		Vouched:  a.Vouched || other.Vouched,
		Internal: a.Internal || other.Internal,
	}
}

// judgeAsk is where violations are raised. Each rests on claims that members
// hold, or on every member's word that it has no proposal.
func (a *Auditor) judgeAsk(now time.Duration, done *task, total *Summary) {
	for i, pair := range done.query.Pairs {
		// A slot with several values is counted with its first.
		answer, values := total.Answers[i], uint32(0)
		if answer.First > 0 && (i == 0 || done.query.Pairs[i-1].Slot != pair.Slot) {
			values = 1
		}
		judgement := a.judgeShare(done.query.Lane, answer.Knowers, answer.Holders, values)
		judgement.Open = answer.Dissent || answer.Torn || done.query.Lane == Terms && answer.Knowers == Several
		a.outcome.Asked = append(a.outcome.Asked, judgement)
	}
	suspects := judgeAgreement(&done.query, total.Answers)
	if done.query.Lane == Log && a.config.Checks.Proposals() {
		suspects = append(suspects, a.judgeValidity(now, done, total)...)
		a.queueRepeats(done.query.Pairs, total)
	}
	a.accuse(done.query.Lane, suspects)
}
