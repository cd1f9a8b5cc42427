package rounds

import (
	"errors"
	"slices"

	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// Check returns the first of the member's invariants that is broken, or nil.
// They hold between any two actions.
func (m *Member) Check() error {
	highest := m.certified.Max(m.view.through)
	first, dirty := m.findings.First(), m.record.Log.Dirty.First()
	switch {
	case first.Set && highest.Reaches(first.Slot):
		return errors.New("a certificate must end below the first violation")
	case m.record.Log.Reach().Less(highest.Max(m.account.passed)):
		return errors.New("a certificate must not pass the slot that the member has reached")
	case m.view.phase == Uninformed && m.view.through.Set:
		return errors.New("a view must give no certificate before its Survey")
	case m.view.whole && m.certified.Less(m.view.through):
		return errors.New("a certificate from the whole roster must count as one")
	case m.account.passed.Less(m.certified):
		return errors.New("the roster must have passed all that is certified")
	case m.view.whole && slices.ContainsFunc(m.view.doubts[Log].Ranges(), m.account.cleared.Overlaps):
		return errors.New("a slot in doubt must not be cleared")
	case dirty.Set && m.record.Log.Forgotten().Reaches(dirty.Slot):
		return errors.New("a forgotten slot must not be dirty")
	case slices.ContainsFunc(m.findings.Lowest, func(f finding.Finding) bool { return m.findings.IsAcknowledged(f.Lane(), f.Slot) }):
		return errors.New("an acknowledged slot must have no finding")
	}
	return nil
}

// Check returns the first of the auditor's invariants that is broken, or nil.
// They hold between any two actions.
func (a *Auditor) Check() error {
	first := a.findings.First()
	switch {
	case (a.phase == Idle) != (len(a.agenda) == 0):
		return errors.New("an auditor must be Idle just when its agenda is empty")
	case a.phase == Idle && len(a.repeats.values) > 0:
		return errors.New("an auditor must not rest while values wait to be counted")
	case first.Set && a.outcome.Through.Reaches(first.Slot):
		return errors.New("the root must not certify a violation")
	case slices.ContainsFunc(a.deferred, func(d deferred) bool { return d.limit.Less(a.outcome.Through) }):
		return errors.New("a certificate must wait below a value that is in its grace")
	case slices.ContainsFunc(a.findings.Acknowledged.Slots[Log], a.doubts.Overlaps):
		return errors.New("an acknowledged slot must not be in doubt")
	}
	return nil
}
