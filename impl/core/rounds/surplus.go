package rounds

import (
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

// What follows a Count. A value's proposals cover its lowest slots, and the rest are
// surplus. After the grace, a surplus slot is a violation if no missing proposal can
// explain it, and otherwise a doubt. The model is tla/Counting.tla.

// match is the slots of a value that need a proposal, in order, and what a Count said of it.
type match struct {
	value     digest.Digest
	places    []uint64
	proposals uint64
	records   Completeness
	// unproposed: it has no proposal at all, which is for validity to report.
	unproposed bool
}

// covered counts the places that have a proposal.
func (m match) covered() int { return int(min(m.proposals, uint64(len(m.places)))) }

func (m match) surplus() []uint64 { return m.places[m.covered():] }

// proven lists the slots that are surplus even if a lost proposal covers every slot that one could cover.
func (a *Auditor) proven(m match) []uint64 {
	m.places = slices.DeleteFunc(slices.Clone(m.places), func(slot uint64) bool { return !a.complete(m.records, slot) })
	return m.surplus()
}

func among(ordered []uint64, slot uint64) bool {
	_, found := slices.BinarySearch(ordered, slot)
	return found
}

func (a *Auditor) judgeCount(now time.Duration, done *task, total *Summary) {
	if done.places == nil {
		a.judgeCommon(done.query.Values, total.Counts)
		return
	}
	again, limit := task{query: Query{Kind: Count}}, slots.At(slots.All.Hi)
	charged, charges := []digest.Digest(nil), map[digest.Digest]match{}
	for i, value := range done.query.Values {
		m := match{value: value, places: slices.DeleteFunc(done.places[i], total.Completeness.exempts), proposals: total.Counts[i], records: total.Completeness}
		if m.proposals == 0 && a.config.Checks.Validity {
			m.proposals, m.unproposed = 1, true
		}
		if repaid := a.repay(m); len(m.surplus()) == 0 {
			if repaid && !done.ripe {
				a.remember(m)
			}
			continue
		}
		switch a.owe(m); {
		case a.early(done):
			again.query.Values, again.places = append(again.query.Values, value), append(again.places, m.places)
			limit = limit.Min(a.limit(m.places, m.covered()))
		case done.ripe || len(a.proven(m)) > 0:
			charged, charges[value] = append(charged, value), m
		default:
			a.doubtUnproven(m)
		}
	}
	if len(again.places) > 0 {
		a.postpone(now+a.config.Grace, limit, again)
	}
	if len(charged) > 0 {
		a.pushLocate(charged, charges)
	}
}

// remember makes a value common, if it took more than a page to locate.
func (a *Auditor) remember(m match) {
	if len(m.places) > int(a.config.Page) {
		common := &commonValue{}
		for _, slot := range m.places {
			common.add(slot)
		}
		a.repeats.common[m.value] = common
	}
}

// confirm is where once is raised, after a second Locate. One node's mark makes an entry internal,
// and like a proposal it may have come just after that member's answer to the first, or in the grace.
func (a *Auditor) confirm(charges map[digest.Digest]match, values []digest.Digest, located [][]uint64) {
	var suspects []suspect
	forgotten := a.outcome.Forgotten[Log]
	for i, value := range values {
		m := charges[value]
		// The mark of an evicted slot is gone, so such a slot stays, and proves nothing.
		m.places = slices.DeleteFunc(m.places, func(slot uint64) bool { return !forgotten.Reaches(slot) && !among(located[i], slot) })
		m.records.Doubtful = m.records.Doubtful.Max(forgotten)
		if a.doubtUnproven(m); m.unproposed {
			continue
		}
		for _, slot := range a.proven(m) {
			suspects = append(suspects, suspect{finding.Key{Slot: slot, Kind: spec.Once}, value})
		}
	}
	a.accuse(Log, suspects)
}

func (a *Auditor) doubtUnproven(m match) {
	proven := a.proven(m)
	for _, slot := range m.surplus() {
		if !among(proven, slot) {
			a.doubt(slot)
		}
	}
}

// debt keeps the doubt about a surplus slot from being lifted for the wrong reason. Say that x was
// proposed once, and slots 1 and 5 hold it. Once slot 1 is evicted, the proposal seems to cover slot 5.
type debt struct {
	value digest.Digest
	// first is the value's lowest slot, and needed how many proposals it takes to cover this one.
	first, needed uint64
}

func (a *Auditor) owes(slot uint64, value digest.Digest) bool {
	owed := a.owed.Get(slot)
	return owed != nil && owed.value == value
}

// owe notes the surplus slots.
func (a *Auditor) owe(m match) {
	// A common value is not located, and so its debts would never be repaid.
	delete(a.repeats.common, m.value)
	proven := a.proven(m)
	for i := m.covered(); i < len(m.places); i++ {
		slot, owed := m.places[i], debt{m.value, m.places[0], uint64(i) + 1}
		if a.complete(m.records, slot) && !among(proven, slot) {
			// Only older slots lack a proposal, as when a healthy cluster evicts those a little sooner. The doubt may go with them.
			owed.needed = 0
		}
		if earlier := a.owed.Get(slot); earlier == nil {
			a.owed.Insert(slot, owed)
		} else if earlier.needed < owed.needed {
			*earlier = owed
		}
	}
}

// repay drops the debts of the covered slots, and reports whether none of those is left. It has the
// doubts among them scanned again, since only an Ask tells the members that a slot has no question open.
func (a *Auditor) repay(m match) (all bool) {
	var doubted slots.Set
	all = true
	for _, slot := range m.places[:m.covered()] {
		switch owed := a.owed.Get(slot); {
		case !a.owes(slot, m.value):
		case a.outcome.Forgotten[Log].Reaches(owed.first) && m.proposals < owed.needed:
			all = false
		default:
			if a.owed.Delete(slot); a.doubts.Contains(slot) {
				doubted.Add(slots.One(slot))
			}
		}
	}
	if hull, some := doubted.Hull(); some {
		// It goes last. An Ask between a value's Locate and its Count would be lost on a value that then becomes common.
		a.agenda = slices.Insert(a.agenda, 0, task{query: Query{Kind: Scan, Range: hull}})
	}
	return all
}
