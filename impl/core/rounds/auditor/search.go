package auditor

import (
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds/query"
	"github.com/assent-go/assent/spec"
)

// judgeScan accepts a range, or looks closer. The lower half goes on top of the
// agenda, so violations are found in the order of their slots.
func (m *Machine) judgeScan(q query.Query, scan query.ScanSummary) {
	switch {
	case scan.Values == 0:
		// Emptiness conflicts only with a value.
	case m.clean(q, scan):
		m.outcome.Clean, m.outcome.Shared = true, scan.Witness.Holders == query.Several
	case scan.Values <= m.config.Page:
		m.pushList(q.Lane, q.Range)
	default:
		lower, upper := q.Range.Halves()
		m.push(query.Query{Kind: query.Scan, Lane: q.Lane, Range: upper})
		m.push(query.Query{Kind: query.Scan, Lane: q.Lane, Range: lower})
	}
}

func (m *Machine) clean(q query.Query, scan query.ScanSummary) bool {
	if scan.Witness.Mixed || scan.Torn {
		return false
	}
	if q.Lane != query.Log || !m.config.Checks.Proposals() {
		return true
	}
	// Only Ask lifts a doubt: it is the one query that every holder answers.
	return scan.Vouched.All && !scan.Unsure && !m.doubts.Overlaps(q.Range)
}

func (m *Machine) pushList(lane query.Lane, r slots.Range) {
	m.push(query.Query{Kind: query.List, Lane: lane, Range: r, Page: m.config.Page})
}

func (m *Machine) judgeList(q query.Query, listing query.Listing) {
	if len(listing.Pairs) == 0 {
		return
	}
	if last := listing.Pairs[len(listing.Pairs)-1].Slot; listing.Full() && last < q.Range.Hi {
		m.pushList(q.Lane, slots.Range{Lo: last + 1, Hi: q.Range.Hi})
	}
	m.push(query.Query{Kind: query.Ask, Lane: q.Lane, Pairs: listing.Pairs})
}

// judgeAsk is where violations are raised. Each rests on claims that members
// hold, or on every member's word that it has no proposal.
func (m *Machine) judgeAsk(now time.Duration, done task, total query.Summary) {
	var suspects []suspect
	var compared query.BitWriter
	for i, pair := range done.query.Pairs {
		answer := total.Answers[i]
		compared.Add(answer.Knowers == query.Several)
		for _, kind := range conflicts(done.query.Lane, answer) {
			suspects = append(suspects, suspectAt(pair.Slot, kind))
		}
	}
	m.outcome.Compared = compared.Bits()
	if done.query.Lane == query.Log && m.config.Checks.Proposals() {
		suspects = append(suspects, m.judgeValidity(now, done, total)...)
	}
	m.accuse(done.query.Lane, suspects)
}

func conflicts(lane query.Lane, answer query.Answer) (kinds []spec.Kind) {
	// The pair itself is a claim that some member made, so dissent means two claims.
	if lane == query.States && answer.Dissent {
		kinds = append(kinds, spec.StateDigest)
	}
	if lane == query.Log && answer.Torn {
		kinds = append(kinds, spec.Irrevocability)
	}
	if lane == query.Log && answer.Dissent && answer.Knowers == query.Several {
		kinds = append(kinds, spec.Agreement)
	}
	return kinds
}

// judgeValidity sorts the values that nobody vouches for: asked about again
// after the grace, then violations if every record is complete, or else doubts.
func (m *Machine) judgeValidity(now time.Duration, done task, total query.Summary) (suspects []suspect) {
	var vouched query.BitWriter
	var unvouched []query.Pair
	for i, pair := range done.query.Pairs {
		answer, unchecked := total.Answers[i], total.Record.Unchecked.Reaches(pair.Slot)
		vouched.Add(answer.Vouched || unchecked)
		if m.config.Checks.Validity && !answer.Vouched && !unchecked {
			unvouched = append(unvouched, pair)
		} else {
			m.doubts.Remove(slots.One(pair.Slot))
		}
		if m.config.Checks.Once && !answer.Internal && !unchecked {
			m.tally.add(pair.Claim.Digest)
		}
	}
	m.outcome.Vouched = vouched.Bits()
	if len(unvouched) > 0 && m.early(done) {
		m.postpone(now, unvouched[0].Slot, task{query: query.Query{Kind: query.Ask, Pairs: unvouched}})
		return nil
	}
	for _, pair := range unvouched {
		if m.complete(total.Record, pair.Slot) {
			suspects = append(suspects, suspectOf(pair.Slot, spec.Validity, pair.Claim.Digest))
		} else {
			m.doubt(pair.Slot)
		}
	}
	return suspects
}

func (m *Machine) doubt(slot uint64) {
	if !m.findings.Acknowledged.Contains(slot) {
		m.doubts.Add(slots.One(slot))
	}
}

// complete reports whether a proposal for a slot, if there was one, was seen by the round.
func (m *Machine) complete(records query.Completeness, slot uint64) bool {
	return m.whole && !records.Doubtful.Reaches(slot)
}

func (m *Machine) early(done task) bool { return m.config.Grace > 0 && !done.ripe }

func (m *Machine) postpone(now time.Duration, lowest uint64, again task) {
	again.ripe = true
	waiting := deferred{task: again, due: now + m.config.Grace}
	if !m.reached.Reaches(lowest) {
		waiting.limit = m.reached
	}
	m.deferred = append(m.deferred, waiting)
}
