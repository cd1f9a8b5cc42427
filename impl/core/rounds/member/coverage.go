package member

import (
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/arming"
	"github.com/assent-go/assent/impl/core/rounds/query"
)

// coverage tracks the slots whose proposals may be missing from the record.
// There are three ways to miss one, and each has its own wait.
type coverage struct {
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

func newCoverage(config Config) coverage {
	c := coverage{bound: config.InFlight}
	if config.ValidityFrom.Set {
		c.unchecked = slots.Before(config.ValidityFrom.Slot)
	} else if config.Checks.Proposals() {
		c.start = arming.Start(0, c.bound, c.bound)
	}
	return c
}

func (c *coverage) lose(now time.Duration) { c.loss = arming.Start(now, 0, c.bound) }

func (c *coverage) turnOver(turnover record.Turnover, now time.Duration) {
	switch {
	case turnover == record.Kept:
		return
	case turnover == record.Evicted && c.aging.Armed():
		c.evicted = c.evicted.Max(c.aging.Through())
	case turnover == record.Evicted:
		c.lose(now)
	}
	c.aging = arming.Start(now, 0, c.bound)
}

func (c *coverage) observe(now time.Duration, high slots.Mark) {
	c.start.Observe(now, high)
	c.loss.Observe(now, high)
	c.aging.Observe(now, high)
}

func (c *coverage) due(now time.Duration) bool {
	return c.start.Due(now) || c.loss.Due(now) || c.aging.Due(now)
}

func (c *coverage) completeness() query.Completeness {
	return query.Completeness{
		Unchecked: c.unchecked.Max(c.start.Through()),
		Doubtful:  c.evicted.Max(c.loss.Through()),
	}
}
