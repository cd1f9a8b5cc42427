package rounds

import (
	"slices"

	"github.com/assent-go/assent/impl/core/record"
)

// Add records a batch of facts. The result is that of Lose, Propose and Decide
// one by one: the rest of this file is for speed alone.
func (m *Member) Add(batch *record.Batch) {
	if batch.Lost {
		m.Lose()
	}
	const lookAhead = 128
	for facts := range slices.Chunk(batch.Facts, lookAhead) {
		for m.record.Expect(facts); len(facts) > 0; {
			facts = facts[m.addSome(facts):]
		}
	}
	for _, row := range batch.Rows {
		m.record.Observe(row)
	}
}

// addSome records at least the first of some facts, and says how many.
func (m *Member) addSome(facts []record.Fact) int {
	switch fact := &facts[0]; fact.Kind {
	case record.Proposed:
		m.Propose(fact.Digest)
	case record.Stated:
		m.record.State(fact.Slot, fact.Digest)
	case record.Decided:
		// No certificate reaches above the highest slot, so a run of new ones withdraws none.
		if added := m.record.Extend(facts); added > 0 {
			m.self.idleSince = m.now
			return added
		}
		m.Decide(fact.Decision)
	}
	return 1
}
