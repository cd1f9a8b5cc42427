package rounds

import (
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/arming"
	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// Memory is what a member must take with its record into a later run. The zero
// value is for a record that has no past.
type Memory struct {
	Findings finding.Set
	Gaps
	// Closed and Cleared are those of the account. They only save a later run from taking for
	// expired what was compared, so they may be kept late. The exception is when Closed falls:
	// the member's Revision then changes, and facts that were kept sooner [Memory.Reopen] it.
	Closed  [record.LaneCount]slots.Mark
	Cleared []slots.Range
	// Evicted is the latest start of an operation that has been evicted.
	Evicted record.Time
}

// Reopen allows for the facts of a lane that were kept after the memory was taken, and were
// new or late. It is given their lowest slot, if there were any, and what the lane has forgotten.
func (m *Memory) Reopen(id Lane, lowest, forgotten slots.Mark) {
	if !lowest.Set {
		return
	}
	if forgotten.Reaches(lowest.Slot) || m.Findings.IsExcused(id, lowest.Slot) {
		m.Findings.Expired[id] = m.Findings.Trace(id, lowest.Slot)
	}
	m.Closed[id] = m.Closed[id].Min(slots.Before(lowest.Slot))
}

// Gaps says what a record cannot speak for. It rarely changes.
type Gaps struct {
	// Armed says that Unchecked is known: the slots whose proposals came before the record began.
	Armed     bool
	Unchecked slots.Mark
	// On is the slot from which validity has been on for the whole roster.
	On slots.Mark
	// Given is the last ValidityFrom that this record was run with. Spent is one that
	// was given for the record of an earlier incarnation, and says nothing of this one.
	Given, Spent slots.Mark
	// Doubtful is the highest slot that a lost or evicted proposal may explain.
	// Losing says that there is a later loss, whose reach is not yet known.
	Doubtful slots.Mark
	Losing   bool
	// Overrun is set while the member reports that it evicted slots too soon.
	Overrun slots.Mark
}

// Memory returns what is to be kept beside the record.
func (m *Member) Memory() Memory {
	memory := Memory{Findings: *m.findings, Gaps: m.Gaps(), Closed: m.account.closed, Evicted: m.account.clients.evicted}
	for cleared := range m.account.cleared.Within(slots.All) {
		if memory.Cleared = append(memory.Cleared, cleared); len(memory.Cleared) == 2*maxOldRanges {
			break
		}
	}
	return memory
}

// Gaps returns that part of the memory alone.
func (m *Member) Gaps() Gaps {
	g := &m.gaps
	gaps := Gaps{Given: g.given, Spent: g.spent, Losing: true, Overrun: m.account.overrun}
	if !m.config.Checks.Proposals() {
		// No proposal is kept, which a later run that checks them must know.
		return gaps
	}
	gaps.Armed, gaps.Unchecked, gaps.On, gaps.Doubtful = g.start.Armed(), g.unchecked, g.on, g.doubtful
	// A later run has no filters, and waits for early again only if it does for start.
	gaps.Losing = !g.loss.Armed() || len(g.fading) > 0 || gaps.Armed && !g.early.Armed()
	return gaps
}

// recall starts the account from an earlier run's. A journal does not hold each
// entry's Answered, so the closed slots are taken for compared, unless they may have expired.
func (m *Member) recall(memory Memory) {
	m.account = account{closed: memory.Closed, cleared: *slots.SetOf(memory.Cleared), overrun: memory.Overrun, clients: clientAccount{evicted: memory.Evicted}}
	if memory.Losing && !m.config.Checks.Proposals() {
		m.account.clients.restart = arming.Start(0, 0, m.config.InFlight)
	}
	m.Find(memory.Findings)
	for id, lane := range m.record.Lanes() {
		traced := m.findings.Expired[id].Last.Max(m.findings.Acknowledged.Expired[id])
		for slot, entry := range lane.Within(slots.All) {
			entry.Answered = entry.Answered || memory.Closed[id].Reaches(slot) && !traced.Reaches(slot)
		}
		// The retention may be lower than it was.
		m.evictSurplus(Lane(id))
	}
	if closed := memory.Closed[Clients]; closed.Set {
		for served := range m.record.Timeline.Within(slots.Range{Hi: closed.Slot}) {
			served.SetFresh(!m.record.Clients.First(served.Slot()).Answered)
		}
	}
}
