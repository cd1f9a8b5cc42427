package rounds

import (
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

// How much was compared. Each slot with a value is counted once, by the first
// member of the roster that holds it, under the share of members that had a claim
// when it was last compared. The counts are added on their way up the tree.
//
// A member stops counting a slot when it answers a round about it, and the root
// counts it for that round. So the total is right as soon as the certificate is.

// Holders says who holds some slots. The zero value is the identity.
type Holders struct {
	// Lacking: some member has no claim there.
	Lacking bool
	// First is one more than the lowest rank of those with a value there, or zero.
	First uint32
}

// Combine gives the holders among the members of both.
func (h Holders) Combine(other Holders) Holders {
	if h.First == 0 || other.First != 0 && other.First < h.First {
		h.First = other.First
	}
	return Holders{h.Lacking || other.Lacking, h.First}
}

// Judgement is what a round found of a clean range, or of one pair.
type Judgement struct {
	// Share is Uncounted after a Scan that was not clean.
	Share record.Share
	// Counter is the First of the holders.
	Counter uint32
	// Open says that a violation, a doubt, a period of grace or another Scan follows.
	Open bool
}

// judgeShare also counts the slots that the judgement is for, on behalf of their counter.
func (a *Auditor) judgeShare(lane Lane, knowers Tally, holders Holders, values uint32) Judgement {
	share := record.Alone
	if a.whole && !holders.Lacking {
		share = record.ByAll
	} else if knowers == Several {
		share = record.BySome
	}
	if lane == Log {
		a.outcome.Shares[share] += uint64(values)
	}
	return Judgement{Share: share, Counter: holders.First}
}

// learnShare takes in the judgement of the slots that the member holds in a range.
func (m *Member) learnShare(id Lane, r slots.Range, judgement Judgement, outcome *Outcome) {
	lane := m.record.Lanes()[id]
	if id == States && judgement.Share > record.Alone && m.size > 1 {
		for slot := range lane.Within(r) {
			m.self.stateCompared = m.self.stateCompared.Max(slots.At(slot))
		}
	}
	// A member that is absent, or has evicted the slot, may have held something else.
	r, retained := r.Above(outcome.Forgotten[id])
	if !retained {
		return
	}
	// A term is rightly held by one member alone.
	if (judgement.Share > record.Alone || id == Terms) && !judgement.Open && m.view.whole {
		for run := range lane.Runs(r) {
			outcome.Withheld.answerRest(run)
		}
	}
	if id == Log && judgement.Counter == m.rank+1 {
		lane.Count(r, judgement.Share)
	}
}
