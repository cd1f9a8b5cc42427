package rounds

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

// Add records a batch of facts. The result is that of recording them one by one,
// each followed by whatever Evict is then due: the rest of this file is for speed alone.
func (m *Member) Add(batch *record.Batch) {
	if m.self.unread = m.self.unread || batch.Unread; batch.Lost {
		m.Lose()
	}
	const lookAhead = 128
	for facts := range slices.Chunk(batch.Facts, lookAhead) {
		for m.record.Expect(facts); len(facts) > 0; {
			facts = facts[m.addSome(facts):]
		}
	}
	for _, operation := range batch.Operations {
		m.Serve(operation)
		m.evictSurplus(Clients)
	}
	for _, row := range batch.Rows {
		m.Observe(row)
		m.evictSurplus(record.LaneOfSeries(row.Series))
	}
	if batch.Trim != (record.Trim{}) {
		m.trim(batch.Trim)
	}
}

// trim gives memory back to the other logs, by the actions with which any record keeps to its retention.
func (m *Member) trim(trim record.Trim) {
	for id := range record.LaneCount {
		if through := m.record.Beyond(id, trim.Keep); through.Set {
			m.Evict(id, through.Slot)
		}
	}
	if trim.TurnOver {
		m.gaps.turnOver(m.record, m.now)
		m.record.TurnOver()
	}
	m.record.Shrink()
}

// addSome records at least the first of some facts, and says how many.
func (m *Member) addSome(facts []record.Fact) int {
	switch fact := &facts[0]; fact.Kind {
	case record.Proposed:
		m.Propose(fact.Digest)
	case record.Stated:
		m.State(fact.Slot, fact.Digest)
		m.evictSurplus(States)
	case record.Resumed:
		m.Resume(fact.Slot)
	case record.Led:
		m.Lead(fact.Slot)
		m.evictSurplus(Terms)
	case record.Rejected:
		m.Reject(fact.Digest)
	case record.Decided:
		// No certificate reaches above the highest slot, so a run of new ones withdraws none.
		if high := m.record.Log.High(); !m.findings.IsExcused(Log, fact.Slot) {
			if added := m.record.Extend(facts, m.Propose); added > 0 {
				m.self.latest = m.record.Log.High()
				m.advance(high)
				return added
			}
		}
		m.Decide(fact.Decision)
		m.evictSurplus(Log)
	}
	return 1
}

func (m *Member) evictSurplus(id Lane) {
	if through := m.record.Surplus(id); through.Set {
		m.Evict(id, through.Slot)
	}
}

// closeCompared does the usual part of close in bulk: it passes over the slots of the log that are simply Compared.
func (m *Member) closeCompared() {
	if r, some := (slots.Range{Hi: m.account.passed.Slot}).Above(m.account.closed[Log]); some && m.account.passed.Set {
		m.account.closed[Log] = m.account.closed[Log].Max(m.record.Log.AnsweredThrough(r))
	}
}
