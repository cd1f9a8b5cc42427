package rounds

import (
	"cmp"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

// noQuery stands for the last one while there has been none, and is never changed.
var noQuery Query

// learn takes in the outcome of the round that the member answered last.
func (m *Member) learn(outcome *Outcome) {
	asked := cmp.Or(m.view.answered, &noQuery)
	switch {
	case m.view.scanned && outcome.Clean:
		m.learnClean(asked, outcome)
	case asked.Kind == Ask:
		m.learnAnswers(asked, outcome)
	case asked.Kind == Order:
		m.learnOrder(asked.Range, outcome)
	case asked.Kind == Collect:
		m.learnCollected(asked.Page, outcome.Refused)
	case asked.Kind == Weigh:
		m.learnWeighed(asked, outcome.Refused)
	}
	m.learnCover(asked, outcome)
	m.learnDoubts(asked.Lane, outcome.Doubts)
	if news := outcome.News; news != nil {
		m.recheck(news.Survey.Completeness.CheckedFrom())
		if m.view.news, m.view.phase = news, CatchingUp; news.CaughtUp {
			m.view.phase = CaughtUp
		}
		m.Find(news.Findings)
	}
	if outcome.Settled {
		m.certify(outcome.Through)
		m.settle(outcome)
	}
	m.view.high = outcome.High
	m.noteAhead(outcome.High)
	if m.view.whole && m.view.phase != Uninformed {
		m.gaps.observe(m.now, outcome, m.view.news.Survey.Completeness)
		m.account.clients.restart.Observe(m.now, outcome.High)
	}
}

// learnClean marks what the member scanned as compared and vouched for. A slot that
// is dirty again holds something that the scan did not see.
func (m *Member) learnClean(asked *Query, outcome *Outcome) {
	lane, vouchedFrom := m.record.Lanes()[asked.Lane], m.vouchedFrom(asked.Lane)
	m.self.compared = m.self.compared || outcome.Scanned.Share > record.Alone && m.size > 1
	for scanned := range lane.Dirty.Outside(asked.Range) {
		if vouchedFrom.Precedes(scanned.Hi) {
			lane.Vouch(slots.Range{Lo: max(scanned.Lo, vouchedFrom.Slot), Hi: scanned.Hi})
		}
		m.learnShare(asked.Lane, scanned, outcome.Scanned, outcome)
	}
}

func (m *Member) learnAnswers(asked *Query, outcome *Outcome) {
	lane, vouchedFrom := m.record.Lanes()[asked.Lane], m.vouchedFrom(asked.Lane)
	for i, pair := range asked.Pairs[:min(len(asked.Pairs), len(outcome.Asked))] {
		judgement := outcome.Asked[i]
		if !m.self.compared && asked.Lane != Terms && judgement.Share > record.Alone && m.size > 1 {
			m.self.compared = len(lane.Claims(pair.Slot)) > 0
		}
		for _, entry := range lane.At(pair.Slot) {
			switch {
			case entry.Digest != pair.Claim.Digest || !vouchedFrom.Precedes(pair.Slot):
			case outcome.Vouched.Get(i):
				entry.Vouched = true
			case entry.Vouched:
				// The bit takes in the member's own memory, so the value has failed since.
				lane.Retract(pair.Slot, entry)
				m.revision++
			}
		}
		if !lane.Dirty.Contains(pair.Slot) {
			m.learnShare(asked.Lane, slots.One(pair.Slot), judgement, outcome)
		}
		if judgement.Open {
			m.question(asked.Lane, pair.Slot)
		}
		if judgement.Open && asked.Lane == Log {
			m.reconsider(slots.One(pair.Slot))
		}
	}
}

// vouchedFrom is the lowest slot at which a value that passed is to be remembered as valid.
// Below it the value may only have been exempt, and a later Survey may say that it is not.
func (m *Member) vouchedFrom(id Lane) slots.Mark {
	if id != Log || !m.config.Checks.Proposals() {
		return slots.Mark{}
	}
	return m.view.news.Survey.Completeness.CheckedFrom()
}

// recheck comes before a Survey that checks validity from some slot. If that ends the
// arming, the slots from there on that have passed unchecked are compared again.
func (m *Member) recheck(from slots.Mark) {
	held, _ := m.record.Log.Extent()
	if from.Set && !m.view.news.Survey.Completeness.CheckedFrom().Set && m.record.Log.High().Reaches(from.Slot) {
		m.record.Log.MarkDirty(slots.Range{Lo: max(from.Slot, held.Lo), Hi: held.Hi})
	}
}

// certify takes in a certificate. It does not cover what the member has been told
// since it last answered, or has found by itself.
func (m *Member) certify(through slots.Mark) {
	through = m.below(m.record.Log.Dirty.First().Earliest(m.findings.First()), through)
	m.view.through = m.view.through.Max(through)
	if m.view.whole {
		m.certified = m.certified.Max(through)
	}
}

// withdraw lowers both certificates to below a slot.
func (m *Member) withdraw(slot slots.Mark) {
	m.certified, m.view.through = m.below(slot, m.certified), m.below(slot, m.view.through)
	// The higher of the two may have fallen to below the other, if this member passed over some slots.
	if m.view.whole {
		m.certified = m.certified.Max(m.view.through)
	}
}

// below lowers a certificate to the last decided slot below a limit, if it reaches that far.
func (m *Member) below(limit, certificate slots.Mark) slots.Mark {
	if limit.Set && certificate.Reaches(limit.Slot) {
		return m.record.Log.Below(limit.Slot)
	}
	return certificate
}
