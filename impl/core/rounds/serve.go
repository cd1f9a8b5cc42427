package rounds

import (
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/arming"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

// How a member's acks and reads come to be dirty: when they are reported, when a view
// begins, and when the log under an ack may have changed.

// clientAccount is the part of the account that only this lane needs.
type clientAccount struct {
	// evicted is the latest start of an operation that has been evicted, and was not known to be stale.
	evicted record.Time
	// restart waits out what the last run may have lost, if no proposals are kept and so no gap is watched.
	restart arming.Machine
	// busy has the lowest slot with news since a time, and that of the period before. Reads keep
	// coming at the same slots, so closing those would cost the journal a memo for each.
	busy  [2]slots.Mark
	since time.Duration
}

const busyPeriod = time.Second

func (c *clientAccount) tick(now time.Duration) {
	if now-c.since >= busyPeriod {
		c.busy, c.since = [2]slots.Mark{1: c.busy[0]}, now
	}
}

func (c *clientAccount) isBusy(slot uint64) bool { return c.busy[0].Earliest(c.busy[1]).Precedes(slot) }

// Serve records an ack or a read.
func (m *Member) Serve(operation record.Operation) {
	slot := operation.Slot
	if operation.Read && m.record.Clients.Forgotten().Reaches(slot) && m.judgeLateRead(operation) {
		return
	}
	if m.admit(Clients, slot) && m.record.Serve(operation) {
		m.account.clients.busy[0] = m.account.clients.busy[0].Earliest(slots.At(slot))
		m.hear(Clients, slot)
	}
}

// judgeLateRead is for a read of a slot that has been evicted, as from a node that went back to an old
// snapshot. It cannot be recorded, and the member's own operations are nearly sure to show it stale.
func (m *Member) judgeLateRead(read record.Operation) (stale bool) {
	read.Node = m.name
	earlier, found := m.firstAbove(read.Slot)
	if !found || !earlier.End.Precedes(read.Start, m.config.Skew) {
		return false
	}
	key := finding.Key{Slot: read.Slot, Kind: spec.Stale}
	if !m.excusedStarts().Contains(read.Slot) {
		m.Find(finding.Set{Lowest: []finding.Finding{{Key: key, Inversion: finding.Inversion{Earlier: earlier, Later: read}}}})
		// The Survey that this calls for takes the finding to the others.
		m.account.expiries++
	}
	return true
}

// refresh is for a new view. Its members may never have heard of the ends that are still open.
func (m *Member) refresh() {
	for served := range m.record.Timeline.Within(slots.All) {
		// One that is still fresh has not been answered.
		served.SetFresh(served.IsFresh() || !m.record.Clients.First(served.Slot()).Answered)
	}
}

// reconsiderOpen comes with a Scan of the log, which may bring new claims. They bear on an ack
// that is in doubt, or at a violation. At any other, a claim that differs is a dispute in the log first.
func (m *Member) reconsiderOpen(scanned slots.Range) {
	if !m.record.Timeline.HasAcks() || m.view.doubts[Clients].Len() == 0 && m.findings.IsEmpty() {
		return
	}
	for open := range slots.SetOf(m.view.doubts[Clients].Ranges(), m.findings.Violated(Clients).Ranges()).Within(scanned) {
		m.reconsider(open)
	}
}

// reconsider makes the acks in a range dirty.
func (m *Member) reconsider(r slots.Range) {
	for served := range m.record.Timeline.Within(r) {
		if served.HasAck() {
			m.record.Clients.MarkDirty(slots.One(served.Slot()))
		}
	}
}
