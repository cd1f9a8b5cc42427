package rounds

import (
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

// Agreement: the members hold the same value at each slot. This is the paper's
// Algorithm 2, tla/Agreement.tla and ivy/agreement.ivy.
//
// It runs twice. A Scan runs it on one digest for a whole range of slots. If those
// differ, an Ask runs it slot by slot, and only then is an error signalled: one
// member may simply know a slot that another passed over in a snapshot.

// Tally counts members as far as it matters: none, one, or several. It stops
// there so that a summary is the same size in any cluster.
type Tally uint8

// Several is the highest tally.
const Several Tally = 2

// Plus adds two tallies.
func (t Tally) Plus(other Tally) Tally { return min(t+other, Several) }

// Witness is what some members hold in a range: nothing, one digest, or a mix.
// It is the message of Algorithm 2, line 7.
//
// The paper has each node send its own decision, and then a node that has
// none hides a disagreement between its neighbours. Here nothing is the
// identity, so such a node passes on its children's witness.
type Witness struct {
	Knowers Tally
	Mixed   bool
	// Digest is zero unless there are knowers and they are not mixed.
	Digest digest.Digest
}

// witness is the member's own: the d of line 1. It also counts the values in the range.
func (m *Member) witness(lane *record.Lane, r slots.Range) (own Witness, values uint32) {
	if sum, values, held := sumOf(m.config.Digest, lane, r); held {
		return Witness{Knowers: 1, Digest: sum}, values
	}
	return Witness{}, 0
}

// Combine gives the witness for the members of both: lines 2 to 6. Where the
// paper signals an error on the spot, a mixed witness takes the news to the root.
func (w Witness) Combine(other Witness) Witness {
	switch {
	case w.Knowers == 0:
		return other
	case other.Knowers == 0:
		return w
	case w.Mixed || other.Mixed || w.Digest != other.Digest:
		return Witness{Knowers: Several, Mixed: true}
	}
	return Witness{Knowers: Several, Digest: w.Digest}
}

// compare is line 3 for one slot: it sets a claim that some member made beside the member's own.
func compare(lane *record.Lane, pair Pair) Answer {
	answer := Answer{Holders: Holders{Lacking: true}}
	for _, claim := range lane.Claims(pair.Slot) {
		answer.Torn = answer.Knowers > 0
		answer.Knowers, answer.Lacking = 1, false
		answer.Dissent = answer.Dissent || claim != pair.Claim
	}
	return answer
}

// judgeAgreement is line 4, at the root. Two claims by one member break
// irrevocability, and two state digests are a violation whoever gave them. For a term, any two
// members that hold it are one: each says that it won.
func judgeAgreement(q *Query, answers []Answer) (suspects []suspect) {
	for i, answer := range answers {
		raise := func(kind spec.Kind, broken bool) {
			if broken {
				suspects = append(suspects, suspect{Key: finding.Key{Slot: q.Pairs[i].Slot, Kind: kind}})
			}
		}
		// The pair itself is a claim that some member made, so dissent means two claims.
		raise(spec.StateDigest, q.Lane == States && answer.Dissent)
		raise(spec.Leadership, q.Lane == Terms && answer.Knowers == Several)
		raise(spec.Irrevocability, q.Lane == Log && answer.Torn)
		raise(spec.Agreement, q.Lane == Log && answer.Dissent && answer.Knowers == Several)
	}
	return suspects
}
