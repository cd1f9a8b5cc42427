package rounds

import (
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

// ScanSummary is the answer to a Scan, which checks a whole range of slots at
// once. It is the only query in a healthy, busy cluster. The zero value is the identity.
type ScanSummary struct {
	Witness Witness
	Holders
	Cover    Cover
	Withheld Withheld
	// Values is the most values that any one member holds in the range.
	Values uint32
	// Vouched has a bit for each of them, set if some member vouches for it.
	// Under a mixed witness the members' bits do not line up, and none is set.
	Vouched Bits
	// Torn: some member has two claims about one slot.
	Torn bool
	// Unsure: the check for once needs a closer look. Some member holds nothing
	// here, or holds one of these values at another slot too. Or one of them was rejected.
	Unsure bool
}

// Withheld spans the slots that abstaining members may hold. However clean the Scan,
// those have yet to be compared with them. The zero value is the identity: none.
type Withheld struct{ First, Last slots.Mark }

// Combine gives the span for the members of both.
func (w Withheld) Combine(other Withheld) Withheld {
	return Withheld{w.First.Earliest(other.First), w.Last.Max(other.Last)}
}

func (w Withheld) contains(slot uint64) bool { return w.First.Precedes(slot) && w.Last.Reaches(slot) }

// answerRest marks the other slots of a run as answered.
func (w Withheld) answerRest(run record.Run) {
	for i := range run.Entries {
		if !w.contains(run.First + uint64(i)) {
			run.Entries[i].Answered = true
		}
	}
}

// scan sums up a range, and hands it over to the root. A member that has not
// reached the end of the range abstains: its digest could only differ. It keeps
// its part dirty, since the others' news there has now passed it by.
func (m *Member) scan(id Lane, r slots.Range) ScanSummary {
	lane, summary := m.record.Lanes()[id], ScanSummary{Holders: Holders{Lacking: true}, Cover: Cover{Void: true}, Unsure: m.config.Checks.Once}
	if lane.Uncount(r); id == Log {
		m.reconsiderOpen(r)
	}
	if extent, found := lane.Extent(); found && extent.Overlaps(r) && extent.Hi < r.Hi && !m.config.Final {
		lane.MarkDirty(extent.Clip(r))
		summary.Withheld = Withheld{slots.At(max(extent.Lo, r.Lo)), slots.At(extent.Hi)}
		return summary
	}
	lane.Dirty.Remove(r)
	if summary.Witness, summary.Values = m.witness(lane, r); id == Log {
		summary.Cover = cover(lane, r, summary.Values)
	}
	if m.view.scanned = summary.Witness.Knowers > 0; !m.view.scanned {
		return summary
	}
	summary.Holders = Holders{First: min(summary.Values, 1) * (m.rank + 1)}
	summary.Torn, summary.Unsure = lane.Torn(r), id == Log && (m.config.Checks.Once && m.repeats(r) || m.holdsRefused(r))
	if id == Log && m.config.Checks.Proposals() {
		summary.Vouched = m.vouchInScan(r)
	}
	return summary
}

// Combine gives the answer for the members of both.
func (s ScanSummary) Combine(other ScanSummary) ScanSummary {
	combined := ScanSummary{
		Witness:  s.Witness.Combine(other.Witness),
		Holders:  s.Holders.Combine(other.Holders),
		Cover:    s.Cover.Combine(other.Cover),
		Withheld: s.Withheld.Combine(other.Withheld),
		Values:   max(s.Values, other.Values),
		Torn:     s.Torn || other.Torn,
		Unsure:   s.Unsure || other.Unsure,
	}
	if !combined.Witness.Mixed {
		combined.Vouched = s.Vouched.Or(other.Vouched)
	}
	return combined
}

// judgeScan accepts a range, or looks closer. The lower half goes on top of the
// agenda, so violations are found in the order of their slots.
func (a *Auditor) judgeScan(q *Query, scan *ScanSummary) {
	switch covered := a.judgeCover(q, scan); {
	case covered && scan.Values == 0:
		// Emptiness conflicts only with a value.
	case covered && a.clean(q, scan):
		a.outcome.Clean, a.outcome.Scanned = true, a.judgeShare(q.Lane, scan.Witness.Knowers, scan.Holders, scan.Values)
		a.outcome.Withheld = scan.Withheld
	case scan.Values <= a.config.Page:
		a.push(Query{Kind: List, Lane: q.Lane, Range: q.Range, Page: a.config.Page})
	default:
		lower, upper := q.Range.Halves()
		a.push(Query{Kind: Scan, Lane: q.Lane, Range: upper})
		a.push(Query{Kind: Scan, Lane: q.Lane, Range: lower})
	}
}

func (a *Auditor) clean(q *Query, scan *ScanSummary) bool {
	if scan.Witness.Mixed || scan.Torn || q.Lane == Terms && scan.Witness.Knowers == Several {
		return false
	}
	if q.Lane != Log || !a.config.Checks.Proposals() {
		return true
	}
	// Only Ask lifts a doubt: it is the one query that every holder answers.
	return scan.Vouched.All && !scan.Unsure && !a.doubts.Overlaps(q.Range)
}
