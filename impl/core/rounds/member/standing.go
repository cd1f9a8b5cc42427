package member

import (
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/rounds/query"
)

// conduct is what a member remembers about itself, as opposed to its slots.
type conduct struct {
	// compared: some slot of this member has been compared with another's.
	compared bool
	// lossy: the node has dropped facts at some time.
	lossy bool
	// ahead is the cluster's highest slot, as last heard. idleSince is when the
	// node last decided a higher slot, or was last level with the cluster.
	ahead     slots.Mark
	idleSince time.Duration
	// expired says that slots were evicted before they were certified. It lasts
	// until the slot that was then the highest has been evicted too.
	expired slots.Mark
	// cleared is the certificate of an earlier run or roster. It is not reported,
	// but what it covers was compared.
	cleared slots.Mark
}

func (c *conduct) advance(now time.Duration) { c.idleSince = now }

func (c *conduct) observe(now time.Duration, own, cluster slots.Mark) {
	if !own.Less(c.ahead) {
		c.idleSince = now
	}
	c.ahead = c.ahead.Max(cluster)
}

func (c *conduct) evict(log *record.Lane, certified slots.Mark, acknowledged finding.Spans) {
	if certified.Max(c.cleared).Less(log.Forgotten()) && !acknowledged.Contains(log.Forgotten().Slot) {
		c.expired = log.High()
	} else if !log.Forgotten().Less(c.expired) {
		c.expired = slots.Mark{}
	}
}

// standing is a member's own answer to a Survey, in a form that compares cheaply.
type standing struct {
	reported, observed, alone, stalled, lossy, expired bool
	record                                             query.Completeness
}

func (m *Machine) standing() standing {
	behind := m.record.Log.High().Less(m.conduct.ahead)
	// A round of observations that lacks the other members is unsettled, which says enough.
	claims, observes := m.record.Log.Len()+m.record.States.Len() > 0, m.record.Rounds.Len() > 0
	return standing{
		reported: claims || observes,
		observed: observes,
		alone:    !m.conduct.compared && (claims || !observes),
		stalled:  behind && m.now-m.conduct.idleSince >= m.config.StallAfter,
		lossy:    m.conduct.lossy && !m.coverage.loss.Armed(),
		expired:  m.conduct.expired.Set,
		record:   m.coverage.completeness(),
	}
}

func (s standing) of(name string) query.Standing {
	return query.Standing{
		Reported: s.reported,
		Observed: s.observed,
		Alone:    query.RollOf(name, s.alone),
		Stalled:  query.RollOf(name, s.stalled),
		Lossy:    query.RollOf(name, s.lossy),
		Expired:  query.RollOf(name, s.expired),
		Record:   s.record,
	}
}
