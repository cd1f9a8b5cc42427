package rounds

import (
	"testing"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

// table is a whole roster and its auditor, with no network, so that a test chooses each round.
type table struct {
	members []*Member
	auditor *Auditor
}

func newTable(roster ...string) *table {
	config := &Config{Page: 8}
	t := &table{auditor: NewAuditor(config, len(roster), len(roster))}
	for rank := range peer.Rank(len(roster)) {
		m := NewMember(config, roster, rank, record.New(record.Config{}), Memory{})
		m.Install(true)
		t.members = append(t.members, m)
	}
	t.finish()
	return t
}

// finish runs rounds until the agenda is empty.
func (t *table) finish() {
	for q, ready := t.auditor.Begin(); ready; q, ready = t.auditor.Begin() {
		total := t.members[0].Contribute(q)
		for _, m := range t.members[1:] {
			total = total.Combine(m.Contribute(q))
		}
		t.auditor.Conclude(0, &total, false)
	}
}

// scan compares a range, and then polls, so that the members learn the outcome.
func (t *table) scan(id Lane, lo, hi uint64) {
	for _, offer := range []Offer{{Made: true, Lane: id, Range: slots.Range{Lo: lo, Hi: hi}}, {}} {
		t.auditor.Take(0, Opening{Offer: offer})
		t.finish()
	}
}

// report gives some members a value at a slot.
func report(members []*Member, id Lane, slot uint64, value byte) {
	for _, m := range members {
		if id == Log {
			m.Decide(record.Decision{Slot: slot, Digest: digest.Digest{value}})
		} else {
			m.State(slot, digest.Digest{value})
		}
	}
}

// Two members agree on slot 1, and two others then report something else there. The first two
// abstain from the Scan that would show it, and evict the slot before the next one.
func TestASlotThatWasWithheldIsNotCompared(t *testing.T) {
	for _, id := range []Lane{Log, States} {
		table := newTable("a", "b", "c", "d")
		early, late := table.members[:2], table.members[2:]
		report(early, id, 1, 'x')
		report(table.members, id, 2, 'z')
		table.scan(id, 0, 2)

		report(late, id, 1, 'y')
		report(late, id, 3, 'z')
		table.scan(id, 1, 3)
		for _, m := range early {
			m.Evict(id, 1)
		}
		report(early, id, 3, 'z')
		table.scan(id, 2, 3)

		for _, m := range late {
			for slot, want := range map[uint64]Standing{1: Expired, 2: Compared, 3: Compared} {
				if got := m.Standing(id, slot); got != want {
					t.Errorf("lane %d, slot %d: %s has standing %d, want %d", id, slot, m.name, got, want)
				}
			}
			if count := m.Findings().Expired[id].Count; count != 1 {
				t.Errorf("lane %d: %s counts %d expired slots, want 1", id, m.name, count)
			}
		}
	}
}

// A later run takes the closed slots for compared, so a host must hear at once that one no longer is.
func TestReopeningASlotCallsForAMemo(t *testing.T) {
	table := newTable("a", "b")
	report(table.members, Log, 1, 'x')
	table.scan(Log, 0, 1)
	m := table.members[0]
	revision := m.Revision()

	if report(table.members, Log, 2, 'x'); m.Revision() != revision {
		t.Error("a new slot calls for a memo")
	}
	if report(table.members[:1], Log, 1, 'y'); m.Revision() == revision {
		t.Errorf("only slots up to %v are closed now, and the revision is the same", m.Memory().Closed[Log])
	}
}

// The node takes back a value that has been evicted, by claiming that its slot is empty.
func TestLateEmptinessExpires(t *testing.T) {
	table := newTable("a", "b")
	report(table.members, Log, 1, 'x')
	table.scan(Log, 0, 1)
	m := table.members[0]
	m.Evict(Log, 1)

	for _, c := range []struct{ prev, expired uint64 }{{1, 0}, {0, 1}} {
		m.Decide(record.Decision{Slot: 3, Prev: slots.At(c.prev)})
		if got := m.Findings().Expired[Log].Count; got != c.expired {
			t.Errorf("after slot 3 with prev %d, %d slots have expired, want %d", c.prev, got, c.expired)
		}
	}
}

// A late decision needs no trace at a slot that is acknowledged. What it says of the slots below still does.
func TestLateEmptinessBelowAnAcknowledgedSlotExpires(t *testing.T) {
	table := newTable("a", "b")
	report(table.members, Log, 1, 'x')
	table.scan(Log, 0, 1)
	report(table.members[:1], Log, 2, 'y')
	report(table.members[1:], Log, 2, 'z')
	table.scan(Log, 2, 2)
	m := table.members[0]
	m.Find(m.Findings().Acknowledge(m.Trouble(2)))
	m.Evict(Log, 2)

	for _, c := range []struct{ prev, expired uint64 }{{1, 0}, {0, 1}} {
		m.Decide(record.Decision{Slot: 2, Prev: slots.At(c.prev)})
		if got := m.Findings().Expired[Log].Count; got != c.expired {
			t.Errorf("after slot 2 with prev %d, %d slots have expired, want %d", c.prev, got, c.expired)
		}
	}
}

// Slot 1 was compared and slot 2 was not. An operator excuses that, and then hears of each new question.
func TestAnExcuseDoesNotCoverWhatIsReportedAfterIt(t *testing.T) {
	decided := func(slot uint64, prev slots.Mark) *record.Batch {
		return &record.Batch{Facts: []record.Fact{{Kind: record.Decided, Decision: record.Decision{Slot: slot, Digest: digest.Digest{'y'}, Prev: prev}}}}
	}
	for name, c := range map[string]struct {
		member int
		batch  *record.Batch
	}{
		"a value at an evicted slot":        {0, decided(1, slots.Mark{})},
		"a claim that it is empty":          {0, decided(3, slots.At(0))},
		"a value where only others evicted": {1, decided(1, slots.Mark{})},
		"the next slot of a node that lags": {1, decided(2, slots.At(1))},
	} {
		table := newTable("a", "b")
		a, m := table.members[0], table.members[c.member]
		report(table.members, Log, 1, 'x')
		table.scan(Log, 0, 1)
		report(table.members[:1], Log, 2, 'x')
		a.Evict(Log, 2)
		excused := a.Findings().Acknowledge(a.Trouble(2))
		if m.Find(excused); m.Findings().Expired[Log].Count != 0 {
			t.Fatalf("%s: the first trace is still there", name)
		}
		memory := m.Memory()

		m.Add(c.batch)
		if m.Find(excused); m.Findings().Expired[Log].Count != 1 {
			t.Errorf("%s: the trace is %+v", name, m.Findings().Expired[Log])
		}
		// So it is if the agent dies before its next memo.
		if memory.Reopen(Log, slots.At(c.batch.Facts[0].Lowest()), m.record.Log.Forgotten()); memory.Findings.Combine(excused).Expired[Log].Count != 1 {
			t.Errorf("%s: after a restart the trace is %+v", name, memory.Findings.Expired[Log])
		}
		if left := m.Findings().Acknowledge(m.Trouble(0)).Combine(m.Findings()); left.Expired[Log].Count != 0 {
			t.Errorf("%s: a second excuse leaves %+v", name, left.Expired[Log])
		}
	}
}

// Member a has passed over slot 2, where the view's certificate stands. The roster's is at 3 until news there takes it back.
func TestTheRostersCertificateFallsNoLowerThanTheViews(t *testing.T) {
	m := newTable("a", "b").members[0]
	for _, slot := range []uint64{1, 3} {
		report([]*Member{m}, Log, slot, 'x')
	}
	m.certified, m.account.passed, m.view.through = slots.At(3), slots.At(3), slots.At(2)
	if report([]*Member{m}, Log, 3, 'y'); m.Certified() != slots.At(2) {
		t.Errorf("certified through %v", m.Certified())
	}
}
