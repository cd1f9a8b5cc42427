package query

import "github.com/assent-go/assent/impl/core/base/digest"

// Tally counts members as far as it matters: none, one, or several. It stops
// there so that a summary is the same size in any cluster.
type Tally uint8

// Several is the highest tally.
const Several Tally = 2

// Plus adds two tallies.
func (t Tally) Plus(other Tally) Tally { return min(t+other, Several) }

// Witness is what some members hold in a range: nothing, one digest, or a mix.
//
// The paper has each node forward its own decision, and then a node that has
// none hides a disagreement between its neighbours. Here nothing is the
// identity, so such a node passes on its children's witness.
type Witness struct {
	Holders Tally
	Mixed   bool
	// Digest is zero unless there are holders and they are not mixed.
	Digest digest.Digest
}

// Combine gives the witness for the members of both.
func (w Witness) Combine(other Witness) Witness {
	switch {
	case w.Holders == 0:
		return other
	case other.Holders == 0:
		return w
	case w.Mixed || other.Mixed || w.Digest != other.Digest:
		return Witness{Holders: Several, Mixed: true}
	}
	return Witness{Holders: Several, Digest: w.Digest}
}

// ScanSummary is the answer to a Scan. The zero value is the identity.
type ScanSummary struct {
	Witness Witness
	// Values is the most values that any one member holds in the range.
	Values uint32
	// Vouched has a bit for each of them, set if some member vouches for it.
	// Under a mixed witness the members' bits do not line up, and none is set.
	Vouched Bits
	// Torn: some member has two claims about one slot.
	Torn bool
	// Unsure: the check for once needs a closer look. Some member holds nothing
	// here, or holds one of these values at another slot too.
	Unsure bool
}

// Combine gives the answer for the members of both.
func (s ScanSummary) Combine(other ScanSummary) ScanSummary {
	combined := ScanSummary{
		Witness: s.Witness.Combine(other.Witness),
		Values:  max(s.Values, other.Values),
		Torn:    s.Torn || other.Torn,
		Unsure:  s.Unsure || other.Unsure,
	}
	if !combined.Witness.Mixed {
		combined.Vouched = s.Vouched.Or(other.Vouched)
	}
	return combined
}
