package rounds

import (
	"cmp"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

// Progress is the part of a summary that every round carries.
type Progress struct {
	Offer Offer
	// High is the highest slot that any member has decided.
	High slots.Mark
	// Latest is the highest of the slots that the members decided last.
	Latest slots.Mark
	// Forgotten is each lane's highest slot that any member has evicted.
	Forgotten [record.LaneCount]slots.Mark
	// Shares counts the slots of the log, but for those that this round is about.
	Shares record.Shares
	// Reached is the least, over the members, of the highest slot that each
	// decided below its first dirty one.
	Reached slots.Mark
	// Sound is the highest slot that any member decided below the first
	// violation. It is none while there is no violation.
	Sound slots.Mark
	// Changed asks for a survey: some member would no longer answer it as it last did.
	Changed bool
	// Backlog: some member has dirty slots that it held before the view began.
	Backlog bool
	// Proposed: some member has news that may settle a doubt.
	Proposed bool
	// Refused asks for a Collect.
	Refused bool
	// Busy asks for one more round, of any kind.
	Busy bool
	// Resumed and Late ask for a checkpoint: some member has resumed, or had already reached the one just named.
	Resumed, Late bool
}

func (m *Member) progress() Progress {
	log := &m.record.Log
	p := Progress{High: log.High(), Latest: m.self.latest, Shares: log.Shares(), Reached: log.Reach(), Changed: m.changed(), Proposed: m.mayLiftDoubt(), Busy: m.busy()}
	for id, lane := range m.record.Lanes() {
		p.Forgotten[id] = lane.Forgotten()
		if oldest, age, found := lane.Dirty.Oldest(); found {
			p.Offer = p.Offer.Combine(Offer{true, Lane(id), oldest, age})
			if Lane(id).HasSlots() {
				p.Reached = p.Reached.Min(log.Below(lane.Dirty.First().Slot))
			}
			p.Backlog = p.Backlog || m.view.backlog[id].Reaches(lane.Dirty.First().Slot)
		}
	}
	// An ack cannot be compared with a log that is gone.
	p.Forgotten[Clients] = p.Forgotten[Clients].Max(p.Forgotten[Log])
	p.Refused, p.Backlog = m.view.refusals.pending(), p.Backlog || m.view.refusals.backlog(m.view.phase)
	if first := m.findings.First(); first.Set {
		p.Sound = log.Below(first.Slot)
	}
	return p
}

func (m *Member) changed() bool { return m.describeSelf() != m.view.surveyed }

// mayLiftDoubt is false while a member is absent: its return starts everything anew.
func (m *Member) mayLiftDoubt() bool { return m.proposed && m.view.whole && m.view.news.Doubted }

func (m *Member) busy() bool { return m.view.whole && m.gaps.due(m.now) }

// Combine gives the progress of the members of both.
func (p Progress) Combine(other Progress) Progress {
	for id, forgotten := range other.Forgotten {
		p.Forgotten[id] = p.Forgotten[id].Max(forgotten)
	}
	return Progress{
		Latest:    p.Latest.Max(other.Latest),
		Forgotten: p.Forgotten,
		Shares:    p.Shares.Plus(other.Shares),
		Offer:     p.Offer.Combine(other.Offer),
		High:      p.High.Max(other.High),
		Reached:   p.Reached.Min(other.Reached),
		Sound:     p.Sound.Max(other.Sound),
		Changed:   p.Changed || other.Changed,
		Backlog:   p.Backlog || other.Backlog,
		Proposed:  p.Proposed || other.Proposed,
		Refused:   p.Refused || other.Refused,
		Busy:      p.Busy || other.Busy,
		Resumed:   p.Resumed || other.Resumed,
		Late:      p.Late || other.Late,
	}
}

// Offer is a dirty range that a member wants scanned. The zero value offers nothing.
type Offer struct {
	Made  bool
	Lane  Lane
	Range slots.Range
	// Age counts the rounds that the range has waited.
	Age uint32
}

// Combine keeps the offer that has waited longest, so that none starves. Among
// equals it keeps the one that ends lowest, which the most members have reached.
func (o Offer) Combine(other Offer) Offer {
	order := cmp.Or(cmp.Compare(other.Age, o.Age), cmp.Compare(o.Lane, other.Lane),
		cmp.Compare(o.Range.Hi, other.Range.Hi), cmp.Compare(o.Range.Lo, other.Range.Lo))
	if !o.Made || other.Made && order > 0 {
		return other
	}
	return o
}
