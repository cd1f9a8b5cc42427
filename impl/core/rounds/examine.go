package rounds

import (
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

// Examine is where durability and stale are raised. It brings the operations themselves
// to the root, so each alarm rests on two facts that members hold, and names them.
//
// One more fact can clear a stale ack: that of an earlier attempt at the same write.
// So, like a missing proposal, it is a violation only if no ack can be missing, and only
// at a second look. Until then it is a doubt.

// Case is the answer to an Examine for one slot. The zero value is the identity.
type Case struct {
	Slot uint64
	// Claims is what the members hold in the log, without tags, and what they told clients.
	Claims finding.Groups
	// Operations is the essence of those at the slot and above it. Apart says that it is each node's.
	Operations []record.Operation
	Apart      bool
	// Lossy: some member may have dropped an ack of the slot.
	Lossy bool
}

// Combine gives the case for the members of both.
func (c Case) Combine(other Case) Case {
	both := Case{
		Slot: max(c.Slot, other.Slot), Claims: c.Claims.Combine(other.Claims), Apart: c.Apart || other.Apart, Lossy: c.Lossy || other.Lossy,
		Operations: finding.Union(c.Operations, other.Operations, record.Operation.Compare, nil),
	}
	both.Operations = record.Essence(slices.Clone(both.Operations), both.Slot, both.Apart)
	return both
}

// testify gives the member's own case.
func (m *Member) testify(slot uint64) Case {
	lost := m.gaps.doubtful.Max(m.gaps.loss.Through()).Max(m.account.clients.restart.Through())
	own := Case{Slot: slot, Apart: m.config.OwnClocks, Lossy: lost.Reaches(slot)}
	sign := func(claim record.Claim) {
		claim.Tag = 0
		own.Claims = own.Claims.Combine(finding.Groups{{Claim: claim, Nodes: []string{m.name}}})
	}
	for _, claim := range m.record.Log.Claims(slot) {
		sign(claim)
	}
	for served := range m.record.Timeline.Within(slots.One(slot)) {
		for operation := range served.Operations() {
			if operation.Node = m.name; !operation.Read {
				sign(record.Claim{Digest: operation.Value, Told: true})
			}
			own.Operations = append(own.Operations, operation)
		}
	}
	if above, found := m.firstAbove(slot); found && (len(own.Operations) > 0 || !own.Apart) {
		own.Operations = append(own.Operations, above)
	}
	return own
}

// firstAbove is the member's operation that ended first, of those above a slot.
func (m *Member) firstAbove(slot uint64) (first record.Operation, found bool) {
	above, some := slots.All.Above(slots.At(slot))
	end := m.record.Timeline.Over(above).End
	if !some || end == 0 {
		return first, false
	}
	for served := range m.record.Timeline.Where(above, func(b record.Bounds) bool { return b.End != 0 && b.End <= end }) {
		for operation := range served.Operations() {
			if operation.End == end {
				operation.Node = m.name
				return operation, true
			}
		}
	}
	return first, false
}

// durability says whether the claims break it, and whether a client was told of a slot that no member holds.
func (c *Case) durability() (broken, unheld bool) {
	at := slices.IndexFunc(c.Claims, func(g finding.Group) bool { return g.Claim.Told })
	if at < 0 {
		return false, false
	}
	told := c.Claims[at].Claim.Digest
	broken = slices.ContainsFunc(c.Claims, func(g finding.Group) bool { return g.Claim.Empty || g.Claim.Digest != told })
	return broken, !slices.ContainsFunc(c.Claims, func(g finding.Group) bool { return !g.Claim.Told })
}

// inversions gives the pair that shows a read at the slot to be stale, and the one that shows an ack to be.
func (c *Case) inversions(skew time.Duration) (read, ack finding.Inversion) {
	for _, later := range c.Operations {
		if later.Slot != c.Slot || c.isRetry(later) {
			continue
		}
		for _, earlier := range c.Operations {
			switch pair := (finding.Inversion{Earlier: earlier, Later: later}); {
			case c.Apart && earlier.Node != later.Node || !earlier.End.Precedes(later.Start, skew):
			case !later.Read:
				ack = ack.Combine(pair)
			case earlier.Slot > c.Slot:
				read = read.Combine(pair)
			}
		}
	}
	return read, ack
}

// isRetry reports whether another ack of the same value started earlier, or may have.
func (c *Case) isRetry(ack record.Operation) bool {
	return slices.ContainsFunc(c.Operations, func(other record.Operation) bool {
		return ack.Repeats(&other) && (other.Start < ack.Start || c.Apart && other.Node != ack.Node)
	})
}

// clientDoubts is the auditor's doubts in this lane, by their cause.
type clientDoubts struct {
	unheld, unproven slots.Set
	// awaited is the slots that have a second look coming.
	awaited slots.Set
}

func (d *clientDoubts) remove(r slots.Range) {
	d.unheld.Remove(r)
	d.unproven.Remove(r)
}

func (a *Auditor) judgeExamine(now time.Duration, done *task, cases []Case) {
	var found []finding.Finding
	again, wait := task{query: Query{Kind: Examine, Lane: Clients}}, max(a.config.Retry, a.config.Grace)
	for i, slot := range done.query.Slots {
		if done.ripe {
			a.clients.awaited.Remove(slots.One(slot))
		}
		if a.findings.IsAcknowledged(Clients, slot) {
			continue
		}
		c, gone := &cases[i], a.outcome.Forgotten[Clients].Reaches(slot)
		broken, unheld := c.durability()
		stale, ack := c.inversions(a.config.Skew)
		switch {
		case !ack.Found() || !a.whole || c.Lossy || gone:
		case wait == 0 || done.ripe && done.acked[i] == ack.Later.Value:
			stale = stale.Combine(ack)
		case a.clients.awaited.Add(slots.One(slot)):
			again.query.Slots, again.acked = append(again.query.Slots, slot), append(again.acked, ack.Later.Value)
		}
		if broken {
			found = append(found, finding.Finding{Key: finding.Key{Slot: slot, Kind: spec.Durability}, Groups: c.Claims})
		}
		if stale.Found() {
			found = append(found, finding.Finding{Key: finding.Key{Slot: slot, Kind: spec.Stale}, Inversion: stale})
		}
		// A slot that some member has evicted stays as it stands, and so expires unless it was compared before.
		if !gone {
			a.settleClients(slot, unheld, ack.Found() && !stale.Found())
		}
	}
	if len(again.acked) > 0 {
		// A certificate is a decided slot, and this is the only one known to lie below.
		limit := a.reached
		if limit.Reaches(again.query.Slots[0]) {
			limit = slots.Mark{}
		}
		a.postpone(now+wait, limit, again)
	}
	for _, violation := range found {
		a.countOnce(violation.Key)
	}
	// Every read of a violated slot brings it here again, and news costs each journal a memo.
	if found = slices.DeleteFunc(found, a.findings.Knows); len(found) > 0 {
		a.announce(finding.Set{}.Combine(finding.Set{Lowest: found}))
	}
}

// settleClients tells the members whether a question is left open at a slot.
func (a *Auditor) settleClients(slot uint64, unheld, unproven bool) {
	if a.clients.remove(slots.One(slot)); unheld {
		a.clients.unheld.Add(slots.One(slot))
	}
	if unproven {
		a.clients.unproven.Add(slots.One(slot))
	}
	a.outcome.Doubts = append(a.outcome.Doubts, Doubt{Slot: slot, Lifted: !unheld && !unproven})
}
