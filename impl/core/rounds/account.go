package rounds

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// The account. Whatever a member has reported is at every moment in exactly one
// [Standing], and only these move it:
//
//	a fact        to Waiting; to Expired, if its slot is evicted or excused
//	an outcome    to Compared, InDoubt or Violated; to Expired, if another member has evicted the slot
//	Evict         from Waiting or InDoubt to Expired
//	Acknowledge   to Acknowledged
//
// A new view and a restart compare everything again, and take nothing out of the
// account. The models are tla/Account.tla and ivy/account.ivy.

// Standing is where a slot stands in a member's account.
type Standing uint8

// The standings.
const (
	// Waiting: there may be more to hear about it, or to compare.
	Waiting Standing = iota
	// Compared: it has been compared, and no question is open.
	Compared
	// InDoubt: its validity, a predicate or what a client was told cannot be settled.
	InDoubt
	// Violated: a violation was found there.
	Violated
	// Expired: it left some member's retention with a question open.
	Expired
	// Acknowledged: an operator has dealt with it.
	Acknowledged
)

// account is the part of it that outlives views. The rest is in the findings, in
// each entry's Answered, and in the view's doubts.
type account struct {
	// passed is the slot that the whole roster has reached, with all up to it judged.
	// It is the certificate, but goes on beyond a violation.
	passed slots.Mark
	// closed is each lane's slot up to which nothing is Waiting or InDoubt any more.
	closed [record.LaneCount]slots.Mark
	// cleared is the slots of the log that the whole roster has spoken for, and that were compared.
	cleared slots.Set
	// overrun says that this member evicted slots before the roster had passed them.
	// It lasts until the slot that was then its highest has been evicted too.
	overrun slots.Mark
	// expiries counts the times that this member has added to what expired, or found a late read stale.
	expiries uint64
	clients  clientAccount
}

// Standing says where a slot that the member holds stands.
func (m *Member) Standing(id Lane, slot uint64) Standing {
	switch entry := m.record.Lanes()[id].First(slot); {
	case m.findings.IsAcknowledged(id, slot):
		return Acknowledged
	case m.findings.Violated(id).Contains(slot):
		return Violated
	case entry != nil && m.isCompared(id, slot, entry):
		return Compared
	case m.account.closed[id].Reaches(slot):
		return Expired
	case m.view.doubts[id].Contains(slot):
		return InDoubt
	}
	return Waiting
}

// isCompared demands of the log that the roster has passed the slot. Until then
// another member may yet bring a value. Few report a given state digest or observation.
func (m *Member) isCompared(id Lane, slot uint64, entry *record.Entry) bool {
	return entry.Answered && (id != Log || m.judged().Reaches(slot))
}

// judged is the slot of the log up to which the account waits for no member.
func (m *Member) judged() slots.Mark { return m.account.passed.Max(m.account.closed[Log]) }

// Evict accounts for a lane's slots up to one, and then forgets them.
func (m *Member) Evict(id Lane, through uint64) {
	lane, gone, judged := m.record.Lanes()[id], slots.At(through), m.judged()
	if expired := m.close(id, gone); id == Log && m.account.passed.Less(expired) {
		m.account.overrun = lane.High()
	} else if id == Log && !gone.Less(m.account.overrun) {
		m.account.overrun = slots.Mark{}
	}
	if id == Log {
		m.closeEmpty(judged, gone)
		dropOldest(&m.account.cleared, through)
		dropOldest(&m.view.cleared, through)
	}
	if id == Clients {
		m.account.clients.evicted = max(m.account.clients.evicted, m.latestStart(m.excusedStarts(), slots.Range{Hi: through}))
	}
	m.record.Forget(id, through)
}

// close moves a lane's closed mark up as far as it can go. A slot up to gone can no
// longer be compared by all, so it expires if it is still open. It returns the highest that did.
func (m *Member) close(id Lane, gone slots.Mark) (expired slots.Mark) {
	if id == Log {
		m.closeCompared()
	}
	above, some := slots.All.Above(m.account.closed[id])
	if !some {
		return expired
	}
	var violated *slots.Set
	for slot, entry := range m.record.Lanes()[id].Within(above) {
		if id == Clients && !gone.Reaches(slot) && m.account.clients.isBusy(slot) {
			break
		}
		if !m.isCompared(id, slot, entry) && !m.findings.IsAcknowledged(id, slot) {
			if violated == nil && !m.findings.IsEmpty() {
				violated = m.findings.Violated(id)
			}
			switch {
			case violated != nil && violated.Contains(slot):
			case !gone.Reaches(slot):
				return expired
			case m.expire(id, slot):
				expired = slots.At(slot)
			}
			entry.Answered = false
		}
		m.account.closed[id] = m.account.closed[id].Max(slots.At(slot))
	}
	return expired
}

// closeEmpty follows close, for the claims that slots of the log are empty. Such a claim has
// no entry to be Answered, and is open until the roster has passed it. So one that is
// above what had been judged expires if its slot is gone, and else holds the closed mark back.
func (m *Member) closeEmpty(judged, gone slots.Mark) {
	log := &m.record.Log
	if lost, some := (slots.Range{Hi: gone.Slot}).Above(judged); some && gone.Set {
		dealtWith, last := slots.SetOf(m.findings.Violated(Log).Ranges(), m.findings.Acknowledged.Slots[Log]), slots.Mark{}
		for empty := range log.EmptyWithin(lost) {
			for open := range dealtWith.Outside(empty) {
				last = slots.At(open.Hi)
			}
		}
		if last.Set {
			m.expire(Log, last.Slot)
		}
	}
	if ahead, some := slots.All.Above(judged.Max(gone).Max(m.account.passed)); some {
		for empty := range log.EmptyWithin(ahead) {
			m.reopen(Log, empty.Lo)
			break
		}
	}
}

// expire leaves the trace of an open question, and reports false if an operator has already excused it.
func (m *Member) expire(id Lane, slot uint64) bool {
	excused := m.findings.IsExcused(id, slot)
	if !excused {
		m.trace(id, slot)
	}
	return !excused
}

func (m *Member) trace(id Lane, slot uint64) {
	if expiry := m.findings.Trace(id, slot); expiry != m.findings.Expired[id] {
		if m.findings == noFindings {
			m.findings = &finding.Set{}
		}
		m.findings.Expired[id] = expiry
		m.account.expiries++
		m.revision++
	}
}

// admit reports whether a fact about a slot can be recorded. One that comes after
// the slot was evicted can be compared with nothing, and expires.
func (m *Member) admit(id Lane, slot uint64) bool {
	late := m.record.Lanes()[id].Forgotten().Reaches(slot)
	if late && !m.findings.IsAcknowledged(id, slot) {
		m.trace(id, slot)
	}
	return !late
}

// hear takes note of a new claim. If its slot is excused, some member has evicted that slot. So
// the claim expires at once: an excuse does not cover what is reported after it.
func (m *Member) hear(id Lane, slot uint64) {
	if m.reopen(id, slot); m.findings.IsExcused(id, slot) {
		m.trace(id, slot)
	}
}

// reopen takes note that there is a new question about a slot. A later run must not
// recall the slot as closed, so that is a revision.
func (m *Member) reopen(id Lane, slot uint64) {
	if m.account.closed[id].Reaches(slot) {
		m.account.closed[id] = slots.Before(slot)
		m.revision++
	}
}

// Doubt is a change to the auditor's doubts, in the lane of the round's query.
type Doubt struct {
	Slot   uint64
	Lifted bool
}

// learnDoubts keeps the member's copy of the auditor's doubts.
func (m *Member) learnDoubts(id Lane, changes []Doubt) {
	lane := m.record.Lanes()[id]
	for _, change := range changes {
		slot, entry := slots.One(change.Slot), lane.First(change.Slot)
		if change.Lifted {
			m.view.doubts[id].Remove(slot)
			// An observation has no other way to be answered, and nor has a slot that was examined.
			if (id.Observes() || id == Clients && m.view.whole) && entry != nil && !lane.Dirty.Overlaps(slot) {
				entry.Answered = true
			}
			continue
		}
		if m.view.doubts[id].Add(slot); id == Log && m.view.whole {
			m.account.cleared.Remove(slot)
		} else if id == Log {
			m.view.cleared.Remove(slot)
		}
		m.question(id, change.Slot)
	}
}

// question takes back the answer about a slot, if the member holds it.
func (m *Member) question(id Lane, slot uint64) {
	if entry := m.record.Lanes()[id].First(slot); entry != nil {
		entry.Answered = false
		m.reopen(id, slot)
	}
}

// settle brings the account up to an outcome that came with an empty agenda.
func (m *Member) settle(outcome *Outcome) {
	passed, judged := outcome.Passed, m.judged()
	if dirty := m.record.Log.Dirty.First(); dirty.Set {
		passed = passed.Min(slots.Before(dirty.Slot))
	}
	if m.view.passed = m.view.passed.Max(passed); m.view.whole {
		m.account.passed = m.account.passed.Max(passed)
	}
	m.clear(passed, outcome.Forgotten[Log])
	m.account.clients.tick(m.now)
	for id, gone := range outcome.Forgotten {
		if m.close(Lane(id), m.lost(Lane(id), gone)); gone.Set {
			m.view.doubts[id].Remove(slots.Range{Hi: gone.Slot})
		}
	}
	m.closeEmpty(judged, outcome.Forgotten[Log])
	if m.view.forgotten = outcome.Forgotten[Log]; m.view.phase == CaughtUp {
		m.shares = outcome.Shares
	}
}

// Trouble is what an acknowledgement up to a slot would cover: in each lane the
// slots that are Violated or InDoubt, and all that has Expired. A term is no slot, so any is covered.
func (m *Member) Trouble(through uint64) (trouble finding.Acknowledgement) {
	for id := range record.LaneCount {
		troubled := slots.SetOf(m.findings.Violated(id).Ranges(), m.view.doubts[id].Ranges())
		if trouble.Slots[id] = troubled.Ranges(); id != Terms {
			trouble.Slots[id] = slices.Collect(troubled.Within(slots.Range{Hi: through}))
		}
		trouble.Expired[id], trouble.Relapses[id] = m.findings.Expired[id].Last, m.findings.Expired[id].Relapse
	}
	return trouble
}
