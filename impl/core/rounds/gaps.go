package rounds

import (
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/arming"
)

// The paper takes each node to know all of its proposals. This file is about
// those that a record lacks, so that their absence raises no alarm. The models
// are tla/Gaps.tla and tla/Completeness.tla.

// Completeness says where the records of proposals can be relied on. The zero
// value is complete from the start.
type Completeness struct {
	// Unchecked is the highest slot that may have been proposed before some member's agent was watching.
	Unchecked slots.Mark
	// On is the lowest slot from which some member knows validity to have been checked.
	On slots.Mark
	// Doubtful is the highest slot whose proposal some member may have lost.
	Doubtful slots.Mark
	// Unheard is the lowest slot that some remote node has not come to. Its
	// proposal for that slot, or the news that it dropped one, may be on the way.
	Unheard slots.Mark
}

// Combine gives the completeness of the records of both.
func (c Completeness) Combine(other Completeness) Completeness {
	return Completeness{c.Unchecked.Max(other.Unchecked), c.On.Earliest(other.On), c.Doubtful.Max(other.Doubtful), c.Unheard.Earliest(other.Unheard)}
}

// CheckedFrom is the first slot whose value needs a proposal, if any does. Once validity
// is on, that slot stays, whether a member that began to watch later comes or goes.
func (c Completeness) CheckedFrom() slots.Mark {
	if c.On.Set {
		return c.On
	}
	return c.Unchecked.Next()
}

// exempts reports whether the value at a slot needs no proposal.
func (c Completeness) exempts(slot uint64) bool { return !c.CheckedFrom().Precedes(slot) }

// isWhole reports whether a proposal for a slot, if one of these members made it, is on record.
func (c Completeness) isWhole(slot uint64) bool {
	return !c.Unchecked.Max(c.Doubtful).Reaches(slot) && !c.Unheard.Precedes(slot)
}

// Completeness is the member's own. It also casts doubt on the slots that have left
// retention: the mark or the memory that vouched for one may have gone with it.
func (m *Member) Completeness() Completeness {
	own := m.gaps.completeness()
	if own.On, own.Doubtful = m.gaps.on, own.Doubtful.Max(m.record.Log.Forgotten()); m.config.Remote {
		own.Unheard = m.record.Log.Reach().Next()
	}
	return own
}

// IsAllExempt reports whether validity starts above every slot that has been decided. So it
// does just after arming, and for long if arming ended on a stray slot far ahead.
func (m *Member) IsAllExempt() bool {
	return m.view.high.Set && m.view.news.Survey.Completeness.exempts(m.view.high.Slot)
}

// maxFading bounds the generations of proposals that are remembered in filters.
const maxFading = 16

// gapWatch tracks the slots whose proposals may be missing from the record.
// There are three ways to miss one, and each has its own wait.
type gapWatch struct {
	bound time.Duration
	// start waits for proposals made before the agent ran, unless the user said where they
	// end. It goes by the slots that the nodes report, so that one stray slot far
	// ahead exempts nothing. early is the same wait by the highest slot, and casts doubt.
	start, early arming.Machine
	// loss waits for proposals that were dropped.
	loss arming.Machine
	// aging waits for the older generation of proposals, ahead of its eviction,
	// so that evicting it casts no doubt on slots still to come. One that is evicted
	// sooner goes on waiting among the fading.
	aging  arming.Machine
	fading []Fading
	// These are those of [Gaps]. A wait that ends leaves its slot in one of the first two.
	unchecked, doubtful, on, given, spent slots.Mark
}

// Fading is a generation that was evicted while its proposals might still be decided.
type Fading struct {
	record.Filter
	Wait arming.Machine
}

// newGapWatch starts at time zero from what an earlier run knew. aged says that the record has an older generation.
func newGapWatch(config *Config, known Gaps, aged bool) gapWatch {
	g := gapWatch{bound: config.InFlight, unchecked: known.Unchecked, on: known.On, doubtful: known.Doubtful, given: known.Given, spent: known.Spent}
	from := config.ValidityFrom
	if from.Set {
		g.given = from
	}
	if from.Set && from != known.Spent {
		// Only a new number moves the start. One that was left in the settings would hide doubts below it.
		if g.unchecked = g.unchecked.Max(slots.Before(from.Slot)); g.on.Set && from != known.Given {
			g.on = g.on.Max(from)
		}
	} else if config.Checks.Proposals() && !known.Armed {
		g.start = arming.Start(0, g.bound, g.bound)
		g.early = g.start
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

// turnOver comes just before a record starts a generation, and so evicts the older one if it has any.
func (g *gapWatch) turnOver(facts *record.Record, now time.Duration) {
	switch {
	case !facts.HasAged():
	case g.aging.Armed():
		g.doubtful = g.doubtful.Max(g.aging.Through())
	case len(g.fading) < maxFading:
		g.fading = append(g.fading, Fading{facts.OlderFilter(), g.aging})
	default:
		g.lose(now)
	}
	g.aging = arming.Start(now, 0, g.bound)
}

// mayHaveEvicted reports whether a value may have been in a generation that is fading.
func (g *gapWatch) mayHaveEvicted(value digest.Digest) bool {
	return slices.ContainsFunc(g.fading, func(f Fading) bool { return f.MayHold(value) })
}

// mayLack reports whether a proposal of a value may be missing from the record, and still be in flight.
func (g *gapWatch) mayLack(value digest.Digest) bool {
	return !g.start.Armed() || !g.early.Armed() || !g.loss.Armed() || g.mayHaveEvicted(value)
}

// observe takes in a round over the whole roster.
func (g *gapWatch) observe(now time.Duration, outcome *Outcome, survey Completeness) {
	g.on = g.on.Earliest(survey.CheckedFrom())
	g.unchecked = g.unchecked.Max(watch(&g.start, now, outcome.Latest))
	g.doubtful = g.doubtful.Max(watch(&g.early, now, outcome.High)).Max(watch(&g.loss, now, outcome.High))
	g.aging.Observe(now, outcome.High)
	for i := range g.fading {
		g.fading[i].Wait.Observe(now, outcome.High)
	}
	for len(g.fading) > 0 && g.fading[0].Wait.Armed() {
		g.doubtful, g.fading = g.doubtful.Max(g.fading[0].Wait.Through()), slices.Delete(g.fading, 0, 1)
	}
}

// watch moves a wait on, and gives the slot that it names once it is over.
func watch(wait *arming.Machine, now time.Duration, high slots.Mark) slots.Mark {
	if wait.Observe(now, high); !wait.Armed() {
		return slots.Mark{}
	}
	return wait.Through()
}

func (g *gapWatch) due(now time.Duration) bool {
	return g.start.Due(now) || g.early.Due(now) || g.loss.Due(now) || g.aging.Due(now) || len(g.fading) > 0 && g.fading[0].Wait.Due(now)
}

// completeness has only the marks whose change calls for a Survey.
func (g *gapWatch) completeness() Completeness {
	return Completeness{Unchecked: g.unchecked.Max(g.start.Through()), Doubtful: g.doubtful.Max(g.early.Through()).Max(g.loss.Through())}
}

// Waits is a member's waits for missing proposals, for the refinement mapping.
type Waits struct {
	Start, Early, Loss, Aging arming.Machine
	// Fading has each filter with its wait, the oldest first.
	Fading []Fading
	// Marks is what the waits that have ended left behind.
	Marks Completeness
}

// Waits returns them, for reading.
func (m *Member) Waits() Waits {
	g := &m.gaps
	return Waits{g.start, g.early, g.loss, g.aging, g.fading, Completeness{Unchecked: g.unchecked, On: g.on, Doubtful: g.doubtful}}
}
