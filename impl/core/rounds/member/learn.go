package member

import (
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds/query"
)

// learn takes the outcome of the round that the member answered last.
func (m *Machine) learn(outcome query.Outcome) {
	switch asked := &m.view.answered; {
	case asked.Kind == query.Scan && m.view.held:
		m.conduct.compared = m.conduct.compared || outcome.Shared
		if outcome.Clean && asked.Lane == query.Log && m.config.Checks.Proposals() {
			m.learnClean(asked.Range)
		}
	case asked.Kind == query.Ask:
		m.learnAnswers(asked, outcome)
	}
	if outcome.News != nil {
		m.view.news = outcome.News
		m.Find(outcome.News.Findings)
	}
	if outcome.Settled {
		m.certify(outcome.Through)
	}
	m.conduct.observe(m.now, m.record.Log.High(), outcome.High)
	if m.view.whole && m.view.news != nil {
		m.coverage.observe(m.now, outcome.High)
	}
}

// learnClean marks what the member scanned as vouched for. A slot that is dirty
// again holds something that the scan did not see.
func (m *Machine) learnClean(scanned slots.Range) {
	log := &m.record.Log
	changed := log.Dirty.Overlaps(scanned)
	for slot, entry := range log.Within(scanned) {
		if !changed || !log.Dirty.Overlaps(slots.One(slot)) {
			entry.Vouched = true
		}
	}
}

func (m *Machine) learnAnswers(asked *query.Query, outcome query.Outcome) {
	lane := m.lanes()[asked.Lane]
	for i, pair := range asked.Pairs {
		if !m.conduct.compared && outcome.Compared.Get(i) {
			m.conduct.compared = len(lane.Claims(pair.Slot)) > 0
		}
		for entry := range lane.At(pair.Slot) {
			if entry.Digest == pair.Claim.Digest && outcome.Vouched.Get(i) {
				entry.Vouched = true
			}
		}
	}
}

// certify takes a certificate. It does not cover what the member has been told
// since it last answered.
func (m *Machine) certify(through slots.Mark) {
	log := &m.record.Log
	if dirty := log.Dirty.First(); dirty.Set && through.Reaches(dirty.Slot) {
		through = log.Below(dirty.Slot)
	}
	m.view.through = m.view.through.Max(through)
	if m.view.whole {
		m.certified = m.certified.Max(through)
	}
}

// withdraw lowers both certificates to below a slot.
func (m *Machine) withdraw(slot uint64) {
	if m.certified.Reaches(slot) {
		m.certified = m.record.Log.Below(slot)
	}
	if m.view.through.Reaches(slot) {
		m.view.through = m.record.Log.Below(slot)
	}
}
