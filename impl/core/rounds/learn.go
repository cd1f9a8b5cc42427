package rounds

import "github.com/assent-go/assent/impl/core/base/slots"

// learn takes in the outcome of the round that the member answered last.
func (m *Member) learn(outcome *Outcome) {
	switch asked := &m.view.answered; {
	case m.view.scanned:
		m.self.compared = m.self.compared || outcome.Shared
		if outcome.Clean && asked.Lane == Log && m.config.Checks.Proposals() {
			m.learnClean(asked.Range)
		}
	case asked.Kind == Ask:
		m.learnAnswers(asked, outcome)
	}
	if news := outcome.News; news != nil {
		if m.view.news, m.view.phase = news, CatchingUp; news.CaughtUp {
			m.view.phase = CaughtUp
		}
		m.Find(news.Findings)
	}
	if outcome.Settled {
		m.certify(outcome.Through)
	}
	m.noteAhead(outcome.High)
	if m.view.whole && m.view.phase != Uninformed {
		m.gaps.observe(m.now, outcome.High)
	}
}

// learnClean marks what the member scanned as vouched for. A slot that is dirty
// again holds something that the scan did not see.
func (m *Member) learnClean(scanned slots.Range) {
	log := &m.record.Log
	changed := log.Dirty.Overlaps(scanned)
	for slot, entry := range log.Within(scanned) {
		if !changed || !log.Dirty.Contains(slot) {
			entry.Vouched = true
		}
	}
}

func (m *Member) learnAnswers(asked *Query, outcome *Outcome) {
	lane := m.record.Lanes()[asked.Lane]
	for i, pair := range asked.Pairs {
		if !m.self.compared && outcome.Compared.Get(i) {
			m.self.compared = len(lane.Claims(pair.Slot)) > 0
		}
		for entry := range lane.At(pair.Slot) {
			if entry.Digest == pair.Claim.Digest && outcome.Vouched.Get(i) {
				entry.Vouched = true
			}
		}
	}
}

// certify takes in a certificate. It does not cover what the member has been told
// since it last answered.
func (m *Member) certify(through slots.Mark) {
	through = m.below(m.record.Log.Dirty.First(), through)
	m.view.through = m.view.through.Max(through)
	if m.view.whole {
		m.certified = m.certified.Max(through)
	}
}

// withdraw lowers both certificates to below a slot.
func (m *Member) withdraw(slot slots.Mark) {
	m.certified, m.view.through = m.below(slot, m.certified), m.below(slot, m.view.through)
}

// below lowers a certificate to the last decided slot below a limit, if it reaches that far.
func (m *Member) below(limit, certificate slots.Mark) slots.Mark {
	if limit.Set && certificate.Reaches(limit.Slot) {
		return m.record.Log.Below(limit.Slot)
	}
	return certificate
}
