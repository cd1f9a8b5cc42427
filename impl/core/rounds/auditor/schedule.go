package auditor

import (
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds/query"
)

// pace is what the auditor knows of when to start new work, and on what.
//
// An interval opens with the root's own newest slots, since an offer is a whole
// interval old by then. If all members keep up, that one round is the only one.
// There is room for a second, at once, if some work is left over.
type pace struct {
	// offer is the best of the last round. wanted asks for a round even without one.
	offer  query.Offer
	wanted bool
	// notBefore is when the next interval opens.
	notBefore time.Duration
	// spare says that this interval has not had its second round.
	spare bool
	// polled says that its first was only a Poll.
	polled bool
	// old is the highest slot that anyone had before this interval opened.
	old slots.Mark
}

// second gives the work for a second round, if there is any. Slots just beyond the
// root's are none: the root is about to have them, and they open the next interval.
func (p *pace) second(own query.Offer) query.Offer {
	switch {
	case p.spare && p.polled && own.Made:
		return own
	case p.spare && (p.offer.Age > 0 || p.offer.Lane != query.Log || p.old.Reaches(p.offer.Range.Lo)):
		return p.offer
	}
	return query.Offer{}
}

// Nudge notes that a member wants a round.
func (m *Machine) Nudge() { m.pace.wanted = true }

// Schedule fills an empty agenda, between rounds, if there is a reason and the
// time has come. It reports whether it did. own is the root's own newest slots.
func (m *Machine) Schedule(now time.Duration, own query.Offer) bool {
	if due, found := m.Due(own); len(m.agenda) > 0 || !found || now < due {
		return false
	}
	p := &m.pace
	if second := p.second(own); second.Made {
		p.spare = false
		return m.Take(second.Lane, second.Range)
	}
	p.notBefore, p.spare, p.polled, p.old = now+m.config.Interval, true, false, m.outcome.High
	switch {
	case len(m.deferred) > 0 && m.deferred[0].due <= now:
		for len(m.deferred) > 0 && m.deferred[0].due <= now {
			m.agenda, m.deferred = append(m.agenda, m.deferred[0].task), m.deferred[1:]
		}
		slices.Reverse(m.agenda)
		return true
	case m.rechecking && m.recheck <= now:
		m.rechecking = false
		if doubts, found := m.doubts.Hull(); found {
			return m.Take(query.Log, doubts)
		}
	case own.Made:
		return m.Take(own.Lane, own.Range)
	case p.offer.Made:
		return m.Take(p.offer.Lane, p.offer.Range)
	}
	p.polled = true
	return m.Poll()
}

// Due gives the time at which the next round is to begin, if one is.
func (m *Machine) Due(own query.Offer) (time.Duration, bool) {
	switch {
	case len(m.agenda) > 0 || m.pace.second(own).Made:
		return 0, true
	case m.pace.offer.Made || m.pace.wanted:
		return m.pace.notBefore, true
	case len(m.deferred) > 0:
		return m.deferred[0].due, true
	}
	return m.recheck, m.rechecking
}
