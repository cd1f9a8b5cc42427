package member

import (
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds/arming"
	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// Memory is what a member must take with its record into a later run.
type Memory struct {
	Findings finding.Set
	Gaps
	// Cleared is the highest certificate there has been.
	Cleared slots.Mark
}

// Gaps says what a record cannot speak for. It rarely changes.
type Gaps struct {
	// Armed says that Unchecked is known: the slots whose proposals came before the record began.
	Armed     bool
	Unchecked slots.Mark
	// Doubtful is the highest slot that a lost or evicted proposal may explain.
	// Losing says that there is a later loss, whose reach is not yet known.
	Doubtful slots.Mark
	Losing   bool
	// Expired is set while the member reports slots that left retention uncompared.
	Expired slots.Mark
}

// Memory returns what is to be kept beside the record.
func (m *Machine) Memory() Memory {
	return Memory{Findings: m.findings, Gaps: m.Gaps(), Cleared: m.conduct.cleared.Max(m.certified)}
}

// Gaps returns that part of the memory alone.
func (m *Machine) Gaps() Gaps {
	if !m.config.Checks.Proposals() {
		// No proposal is kept, which a later run that checks them must know.
		return Gaps{Losing: true, Expired: m.conduct.expired}
	}
	c := &m.coverage
	gaps := Gaps{Armed: c.start.Armed(), Doubtful: c.evicted, Losing: !c.loss.Armed(), Expired: m.conduct.expired}
	if gaps.Armed {
		gaps.Unchecked = c.unchecked.Max(c.start.Through())
	}
	if !gaps.Losing {
		gaps.Doubtful = gaps.Doubtful.Max(c.loss.Through())
	}
	return gaps
}

// Revision changes whenever the findings may have.
func (m *Machine) Revision() uint64 { return m.revision }

// Recall gives a new member the memory that belongs with its record.
func (m *Machine) Recall(memory Memory) {
	m.Find(memory.Findings)
	m.conduct.cleared, m.conduct.expired = memory.Cleared, memory.Expired
	c := &m.coverage
	if memory.Armed {
		c.start, c.unchecked = arming.Machine{}, c.unchecked.Max(memory.Unchecked)
	}
	if c.evicted = memory.Doubtful; memory.Losing && m.config.Checks.Proposals() {
		c.lose(m.now)
	}
	if m.record.HasAged() {
		c.aging = arming.Start(m.now, 0, c.bound)
	}
}
