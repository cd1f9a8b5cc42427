package rounds

import (
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

// Validity: every decided value was proposed. This is the paper's Algorithm 3,
// tla/Validity.tla and ivy/validity.ivy.
//
// Each member gives one bit for a value, set if it can vouch for it (lines 2 to 5).
// The bits are joined by OR on their way up the tree (lines 6 to 8 and 14, in
// [Bits.Or] and [Answer.Combine]). The root judges a zero (lines 9 to 12).
//
// It runs twice. A Scan carries no values, so only the members that have decided
// a slot give its bit, and the proposer may be the one that lags. A zero there
// leads to an Ask, which names the value and reaches every member.

// vouches is lines 2 to 5 for a value that the member holds. Besides a proposal, it
// accepts the node's mark on an entry of its own making, and an earlier round's word.
func (m *Member) vouches(entry *record.Entry) bool {
	return entry.Internal || entry.Vouched || m.record.Proposed(entry.Digest)
}

// vouchInScan gives a bit for each value in a range of the log.
func (m *Member) vouchInScan(r slots.Range) Bits {
	// The view's Survey knows whether validity is on, even if this member has yet to arm itself.
	from := m.gaps.completeness().CheckedFrom().Earliest(m.view.news.Survey.Completeness.On)
	for run := range m.record.Log.Runs(r) {
		m.vouchInRun(run, from)
	}
	return m.bits.Bits()
}

func (m *Member) vouchInRun(run record.Run, from slots.Mark) {
	for i := range run.Entries {
		m.bits.Add(!from.Precedes(run.First+uint64(i)) || m.vouches(&run.Entries[i]))
	}
}

// vouchInAsk gives the bit for a value that the member may not hold.
func (m *Member) vouchInAsk(lane *record.Lane, pair Pair) Answer {
	answer := Answer{Vouched: m.record.Proposed(pair.Claim.Digest)}
	for _, entry := range lane.At(pair.Slot) {
		if entry.Digest == pair.Claim.Digest {
			answer = answer.Combine(Answer{Vouched: m.vouches(entry), Internal: entry.Internal})
		}
	}
	answer.Evicted = !answer.Vouched && m.gaps.mayHaveEvicted(pair.Claim.Digest)
	return answer
}

// judgeValidity is lines 9 to 12. The paper signals an error for every zero. Here a
// zero is asked about again after the grace, and then is a violation only if no
// proposal can be missing. Otherwise it is a doubt.
func (a *Auditor) judgeValidity(now time.Duration, done *task, total *Summary) (suspects []suspect) {
	var vouched BitWriter
	var unvouched, failed []int
	for i, pair := range done.query.Pairs {
		exempt := total.Answers[i].Internal || total.Completeness.exempts(pair.Slot)
		passes := exempt || total.Answers[i].Vouched
		// A value that has failed is not remembered as valid, or it would pass once its proposals and rejects were evicted.
		allFailed := !exempt && total.Answers[i].Attempts.allFailed()
		switch vouched.Add(passes && !allFailed); {
		case !passes && a.config.Checks.Validity:
			unvouched, a.outcome.Asked[i].Open = append(unvouched, i), true
		case allFailed:
			failed, a.outcome.Asked[i].Open = append(failed, i), true
		case !exempt && a.owes(pair.Slot, pair.Claim.Digest) && a.doubts.Contains(pair.Slot):
			// That the value has a proposal does not say that one is left for this slot.
			a.outcome.Asked[i].Open = true
		default:
			a.lift(pair.Slot)
		}
	}
	a.outcome.Vouched, suspects = vouched.Bits(), a.judgeRejected(now, done, total, failed)
	if len(unvouched) > 0 && a.early(done) {
		pairs := each(unvouched, func(i int) Pair { return done.query.Pairs[i] })
		a.askAgain(now, task{query: Query{Kind: Ask, Pairs: pairs}})
		return suspects
	}
	for _, i := range unvouched {
		if pair := done.query.Pairs[i]; a.complete(total.Completeness, pair.Slot) && !total.Answers[i].Evicted {
			suspects = append(suspects, suspect{finding.Key{Slot: pair.Slot, Kind: spec.Validity}, pair.Claim.Digest})
		} else {
			a.doubt(pair.Slot)
		}
	}
	return suspects
}

// complete reports whether a proposal for a slot, if there was one, was seen by the round.
func (a *Auditor) complete(records Completeness, slot uint64) bool {
	return a.whole && records.isWhole(slot)
}

func (a *Auditor) doubt(slot uint64) {
	if !a.findings.IsAcknowledged(Log, slot) && a.doubts.Add(slots.One(slot)) {
		a.outcome.Doubts = append(a.outcome.Doubts, Doubt{Slot: slot})
	}
}

func (a *Auditor) lift(slot uint64) {
	if a.doubts.Contains(slot) {
		a.doubts.Remove(slots.One(slot))
		a.outcome.Doubts = append(a.outcome.Doubts, Doubt{Slot: slot, Lifted: true})
	}
}

// deferred is a task that waits out the grace. Until then no certificate goes beyond limit.
type deferred struct {
	task
	due   time.Duration
	limit slots.Mark
}

func (a *Auditor) early(done *task) bool { return a.config.Grace > 0 && !done.ripe }

func (a *Auditor) askAgain(now time.Duration, again task) {
	a.postpone(now+a.config.Grace, a.limit(each(again.query.Pairs, func(pair Pair) uint64 { return pair.Slot }), 0), again)
}

func (a *Auditor) postpone(due time.Duration, limit slots.Mark, again task) {
	at := len(a.deferred)
	for at > 0 && due < a.deferred[at-1].due {
		at--
	}
	again.ripe = true
	a.deferred = slices.Insert(a.deferred, at, deferred{again, due, limit})
}

// limit is how far a certificate may go while some decided slots, in order and from an index on,
// wait for their proposals. It is a decided slot, as every certificate is. A slot that is in doubt
// or acknowledged holds nothing back: it is asked about again and again, and is never cleared.
func (a *Auditor) limit(decided []uint64, from int) (limit slots.Mark) {
	for i := from; i < len(decided); i++ {
		if a.doubts.Contains(decided[i]) || a.findings.IsAcknowledged(Log, decided[i]) {
			continue
		}
		if !a.reached.Reaches(decided[i]) {
			limit = a.reached
		}
		if i > 0 {
			limit = limit.Max(slots.At(decided[i-1]))
		}
		return limit
	}
	return slots.At(slots.All.Hi)
}
