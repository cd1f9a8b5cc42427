package rounds

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

// Who has spoken for a slot. A certificate says that what the members hold up to
// some slot agrees, but a member may have passed over a slot that it reports later.
// Whoever waits for one slot needs more: that every member holds it, claims it
// empty, or has resumed beyond it. Such a slot is covered. Once it has been
// compared too, it is cleared.

// maxOldRanges bounds the ranges of cleared slots that are kept below the retention.
const maxOldRanges = 64

// Cover says which part of a scanned range is covered. The zero value is the identity: all of it.
type Cover struct {
	// Below and Above count the slots at its ends that some member has not spoken for.
	Below, Above uint64
	// Void: some member has spoken for none, or abstains. The rest is then zero.
	Void bool
	// Scattered: some member has a hole further in too. Resumed: some member has resumed within or beyond it.
	Scattered, Resumed bool
}

// cover is the member's own, for a range in which it holds so many values.
func cover(log *record.Lane, r slots.Range, values uint32) Cover {
	own := Cover{Resumed: log.Resumed().Reaches(r.Lo)}
	if values > 0 && uint64(values-1) == r.Hi-r.Lo {
		return own
	}
	for hole := range log.Holes(r) {
		switch {
		case hole == r:
			return Cover{Void: true}
		case hole.Lo == r.Lo:
			own.Below = hole.Hi - hole.Lo + 1
		case hole.Hi == r.Hi:
			own.Above = hole.Hi - hole.Lo + 1
		default:
			own.Scattered = true
			return own
		}
	}
	return own
}

// Combine gives the cover for the members of both.
func (c Cover) Combine(other Cover) Cover {
	if c.Void || other.Void {
		return Cover{Void: true}
	}
	return Cover{max(c.Below, other.Below), max(c.Above, other.Above), false, c.Scattered || other.Scattered, c.Resumed || other.Resumed}
}

// of gives the part of the range that lies between the two ends, if any does.
func (c Cover) of(r slots.Range) (slots.Range, bool) {
	width := r.Hi - r.Lo
	return slots.Range{Lo: r.Lo + c.Below, Hi: r.Hi - c.Above}, !c.Void && c.Below <= width && c.Above <= width-c.Below
}

// judgeCover puts a Scan's cover in the outcome, and reports whether that says all
// there is to say. A scattered one does if all members hold the very same claims,
// since each then knows which slots those are. Otherwise it takes a List.
func (a *Auditor) judgeCover(q *Query, scan *ScanSummary) bool {
	_, some := scan.Cover.of(q.Range)
	alike := !scan.Lacking && !scan.Witness.Mixed && !scan.Torn && !scan.Cover.Resumed
	if q.Lane != Log || !some {
		return true
	} else if scan.Cover.Scattered && !alike {
		return false
	}
	a.outcome.Cover = scan.Cover
	return true
}

// learnCover takes in what the last round found to be covered.
func (m *Member) learnCover(asked *Query, outcome *Outcome) {
	for _, r := range outcome.Covered {
		m.view.covered.Add(r)
	}
	r, some := outcome.Cover.of(asked.Range)
	if asked.Kind != Scan || !some {
		return
	} else if !outcome.Cover.Scattered {
		m.view.covered.Add(r)
		return
	}
	// What is dirty again may have come after the Scan.
	log := &m.record.Log
	for scanned := range log.Dirty.Outside(r) {
		for slot := range log.Within(scanned) {
			m.view.covered.Add(slots.One(slot))
		}
		for empty := range log.EmptyWithin(scanned) {
			m.view.covered.Add(empty)
		}
	}
}

// clear moves what is covered, up to a slot that all have passed, to what is cleared.
// It leaves out the doubts, and what some member may have evicted before it was compared.
func (m *Member) clear(passed, forgotten slots.Mark) {
	cleared := &m.view.cleared
	if m.view.whole {
		cleared = &m.account.cleared
	}
	if retained, some := (slots.Range{Hi: passed.Slot}).Above(forgotten); some && passed.Set {
		for covered := range m.view.covered.Within(retained) {
			for sure := range m.view.doubts[Log].Outside(covered) {
				cleared.Add(sure)
			}
		}
	}
	if done := passed.Max(forgotten); done.Set {
		m.view.covered.Remove(slots.Range{Hi: done.Slot})
	}
}

// dropOldest keeps a sparse log's cleared slots from growing without end.
func dropOldest(cleared *slots.Set, forgotten uint64) {
	if cleared.Len() > maxOldRanges {
		if old := slices.Collect(cleared.Within(slots.Range{Hi: forgotten})); len(old) > maxOldRanges {
			cleared.Remove(slots.Range{Hi: old[len(old)-maxOldRanges-1].Hi})
		}
	}
}

// Awaited says where a slot of the log stands for someone who waits for it: for the
// whole roster to speak for it, or else for the members of the view. A violation at
// a lower slot counts, and a doubt at another slot does not.
func (m *Member) Awaited(slot uint64, wholeRoster bool) Standing {
	cleared, passed := &m.account.cleared, m.account.passed
	if !wholeRoster && !m.view.whole {
		cleared, passed = &m.view.cleared, m.view.passed
	}
	switch {
	case m.findings.First().Precedes(slot):
		return Violated
	case m.findings.IsAcknowledged(Log, slot):
		return Acknowledged
	case m.view.whole && m.view.passed.Reaches(slot) && m.view.doubts[Log].Contains(slot):
		// Before that, a member that is absent or behind may yet bring the proposal.
		return InDoubt
	case cleared.Contains(slot) && passed.Reaches(slot):
		return Compared
	case !cleared.Contains(slot) && m.view.forgotten.Max(m.record.Log.Forgotten()).Reaches(slot):
		return Expired
	}
	return Waiting
}
