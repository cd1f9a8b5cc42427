package rounds

import (
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/arming"
	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// The paper takes each node to know all of its proposals. This file is about
// those that a record lacks, so that their absence raises no alarm.

// Completeness says where the records of proposals can be relied on. The zero
// value is complete from the start.
type Completeness struct {
	// Unchecked is the highest slot that may have been proposed before some
	// member's agent was watching. Validity is not checked up to there.
	Unchecked slots.Mark
	// Doubtful is the highest slot whose proposal some member may have lost.
	Doubtful slots.Mark
}

// Combine gives the completeness of the records of both.
func (c Completeness) Combine(other Completeness) Completeness {
	return Completeness{c.Unchecked.Max(other.Unchecked), c.Doubtful.Max(other.Doubtful)}
}

// Completeness is the member's own. It also casts doubt on the slots that have left
// retention: the mark or the memory that vouched for one may have gone with it.
func (m *Member) Completeness() Completeness {
	return m.gaps.completeness().Combine(Completeness{Doubtful: m.record.Log.Forgotten()})
}

// gapWatch tracks the slots whose proposals may be missing from the record.
// There are three ways to miss one, and each has its own wait.
type gapWatch struct {
	bound time.Duration
	// start waits for proposals made before the agent ran, unless the user said
	// where they end: then unchecked is the slot before.
	start     arming.Machine
	unchecked slots.Mark
	// loss waits for proposals that were dropped.
	loss arming.Machine
	// aging waits for the older generation of proposals, ahead of its eviction,
	// so that evicting it casts no doubt on slots still to come. evicted is the
	// highest slot that a generation now gone may explain.
	aging   arming.Machine
	evicted slots.Mark
}

// newGapWatch starts at time zero from what an earlier run knew. aged says that the record has an older generation.
func newGapWatch(config *Config, known Gaps, aged bool) gapWatch {
	g := gapWatch{bound: config.InFlight, unchecked: known.Unchecked, evicted: known.Doubtful}
	if config.ValidityFrom.Set {
		g.unchecked = g.unchecked.Max(slots.Before(config.ValidityFrom.Slot))
	} else if config.Checks.Proposals() && !known.Armed {
		g.start = arming.Start(0, g.bound, g.bound)
	}
	if known.Losing && config.Checks.Proposals() {
		g.lose(0)
	}
	if aged {
		g.aging = arming.Start(0, 0, g.bound)
	}
	return g
}

func (g *gapWatch) lose(now time.Duration) { g.loss = arming.Start(now, 0, g.bound) }

func (g *gapWatch) turnOver(turnover record.Turnover, now time.Duration) {
	switch {
	case turnover == record.Kept:
		return
	case turnover == record.Evicted && g.aging.Armed():
		g.evicted = g.evicted.Max(g.aging.Through())
	case turnover == record.Evicted:
		g.lose(now)
	}
	g.aging = arming.Start(now, 0, g.bound)
}

func (g *gapWatch) observe(now time.Duration, high slots.Mark) {
	g.start.Observe(now, high)
	g.loss.Observe(now, high)
	g.aging.Observe(now, high)
}

func (g *gapWatch) due(now time.Duration) bool {
	return g.start.Due(now) || g.loss.Due(now) || g.aging.Due(now)
}

func (g *gapWatch) completeness() Completeness {
	return Completeness{g.unchecked.Max(g.start.Through()), g.evicted.Max(g.loss.Through())}
}

// Memory is what a member must take with its record into a later run. The zero
// value is for a record that has no past.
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
func (m *Member) Memory() Memory {
	return Memory{Findings: m.findings, Gaps: m.Gaps(), Cleared: m.self.cleared.Max(m.certified)}
}

// Gaps returns that part of the memory alone.
func (m *Member) Gaps() Gaps {
	if !m.config.Checks.Proposals() {
		// No proposal is kept, which a later run that checks them must know.
		return Gaps{Losing: true, Expired: m.self.expired}
	}
	gaps := Gaps{Armed: m.gaps.start.Armed(), Doubtful: m.gaps.evicted, Losing: !m.gaps.loss.Armed(), Expired: m.self.expired}
	if gaps.Armed {
		gaps.Unchecked = m.gaps.completeness().Unchecked
	}
	if !gaps.Losing {
		gaps.Doubtful = m.gaps.completeness().Doubtful
	}
	return gaps
}
