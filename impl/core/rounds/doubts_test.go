package rounds

import (
	"slices"
	"testing"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
)

// checking is a table with other settings.
func checking(config Config, roster ...string) *table {
	t := newTable(roster...)
	*t.auditor.config = config
	return t
}

func TestEveryDoubtIsToldInOutcomesOfBoundedSize(t *testing.T) {
	const most = 4096
	for _, doubts := range []uint64{most, 2*most + 1} {
		table := checking(Config{Page: 3 * most, Checks: Checks{Validity: true}}, "a")
		m, told, polls := table.members[0], 0, 0
		m.Lose()
		for slot := range doubts {
			report(table.members, Log, slot, 'x')
		}
		table.auditor.Take(0, Opening{Offer: Offer{Made: true, Range: slots.Range{Hi: doubts - 1}}})
		for q, ready := table.auditor.Begin(); ready; q, ready = table.auditor.Begin() {
			table.auditor.Conclude(0, new(m.Contribute(q)), false)
			changes := len(table.auditor.Outcome().Doubts)
			if told += changes; changes > most {
				t.Errorf("an outcome has %d changes", changes)
			}
			if q.Kind == Poll {
				polls++
			}
		}
		if m.Contribute(Query{Outcome: table.auditor.Outcome()}); told != int(doubts) || polls != (told-1)/most || m.Standing(Log, doubts-1) != InDoubt {
			t.Errorf("%d of %d doubts are told, with %d polls", told, doubts, polls)
		}
	}
}

func TestASlotGoesThroughEachStanding(t *testing.T) {
	table := checking(Config{Page: 8, Checks: Checks{Validity: true}}, "a", "b")
	m := table.members[0]
	expect := func(slot uint64, want Standing) {
		t.Helper()
		if held, awaited := m.Standing(Log, slot), m.Awaited(slot, true); held != want || awaited != want {
			t.Errorf("slot %d has standing %d, and %d for one who waits; want %d", slot, held, awaited, want)
		}
	}
	m.Lose()
	report(table.members, Log, 1, 'x')
	expect(1, Waiting)
	table.scan(Log, 1, 1)
	expect(1, InDoubt)
	m.Propose(digest.Digest{'x'})
	table.scan(Log, 1, 1)
	expect(1, Compared)
	report(table.members[1:], Log, 1, 'y')
	table.scan(Log, 1, 1)
	expect(1, Violated)
	m.Find(m.Findings().Acknowledge(m.Trouble(1)))
	expect(1, Acknowledged)
}

func TestWhatAPartOfTheRosterComparedIsClearedOnlyForThatPart(t *testing.T) {
	table := newTable("a", "b", "c")
	table.members, table.auditor = table.members[:2], NewAuditor(table.auditor.config, 2, 3)
	for _, m := range table.members {
		m.Install(false)
	}
	table.finish()
	report(table.members, Log, 1, 'x')
	table.scan(Log, 1, 1)
	m := table.members[0]
	// A doubt about a round of observations is none about the slot with its number.
	m.Contribute(Query{Kind: Evaluate, Lane: Observations})
	m.Contribute(Query{Outcome: Outcome{Doubts: []Doubt{{Slot: 1}}}})
	if part, whole := m.Awaited(1, false), m.Awaited(1, true); part != Compared || whole != Waiting || m.Passed().Set || m.Certified().Set || m.Through() != slots.At(1) {
		t.Errorf("the standings are %d and %d, with %v passed and %v certified", part, whole, m.Passed(), m.Certified())
	}
}

func TestOnlySoManyClearedRangesAreKeptBelowTheRetentionAndInAMemo(t *testing.T) {
	const count = 3 * maxOldRanges
	table := newTable("a")
	m := table.members[0]
	for i := range uint64(count) {
		report(table.members, Log, 2*i, 'x')
	}
	table.scan(Log, 0, 2*(count-1))
	if kept := len(m.Memory().Cleared); kept != 2*maxOldRanges {
		t.Errorf("a memo has %d ranges", kept)
	}
	for _, evicted := range []uint64{maxOldRanges, maxOldRanges + 1, count} {
		m.Evict(Log, 2*(evicted-1))
		for i := range uint64(count) {
			if want := map[bool]Standing{true: Expired, false: Compared}[i+maxOldRanges < evicted]; m.Awaited(2*i, true) != want {
				t.Fatalf("with %d ranges evicted, range %d does not have standing %d", evicted, i, want)
			}
		}
	}
}

func TestRoundsAreEvaluatedPageByPageAndTheLowestTroubleIsShown(t *testing.T) {
	table := checking(Config{Page: 2, Circuit: circuit.Circuit{
		Aggregates: []circuit.Aggregate{{Kind: circuit.All}}, Predicates: []circuit.Predicate{{Expr: circuit.Expr{Op: circuit.Read}}},
	}}, "a")
	m := table.members[0]
	observe := func(round uint64, trouble string) {
		m.Observe(circuit.Row{Slot: round, Trouble: trouble, Cells: []circuit.Cell{circuit.OfTruth(circuit.All, true)}})
	}
	evaluate := func(lo, hi uint64, rounds uint64, want Undetermined) {
		t.Helper()
		table.auditor.Take(0, Opening{Offer: Offer{Made: true, Lane: Observations, Range: slots.Range{Lo: lo, Hi: hi}}})
		for q, ready := table.auditor.Begin(); ready; q, ready = table.auditor.Begin() {
			total := m.Contribute(q)
			if rounds--; len(total.Table.Rows) > 2 {
				t.Errorf("a page has %d rows", len(total.Table.Rows))
			}
			table.auditor.Conclude(0, &total, false)
		}
		if got := table.auditor.News().Undetermined; got != want || rounds != 0 {
			t.Errorf("from %d to %d: %d rounds too few, and got %+v", lo, hi, int64(rounds), got)
		}
	}
	for round, trouble := range []string{"", "", "first", "second", ""} {
		observe(uint64(round), trouble)
	}
	evaluate(0, 1, 1, Undetermined{})
	evaluate(3, 3, 1, Undetermined{0, true, slots.One(3), `at "a", second`, 3})
	evaluate(0, 9, 3, Undetermined{0, true, slots.Range{Lo: 2, Hi: 3}, `at "a", first`, 2})
	observe(1, "changed")
	evaluate(1, 1, 1, Undetermined{0, true, slots.Range{Lo: 1, Hi: 3}, `at "a", the round was reported twice, with different variables`, 1})
	m.Evict(Observations, 2)
	evaluate(9, 9, 1, Undetermined{Any: true, Slots: slots.One(3)})
}

func TestObservationsMayBeMadeAgainOnlyForOtherPredicates(t *testing.T) {
	for _, anew := range []bool{false, true} {
		m := decidedAt(Config{})
		m.Observe(circuit.Row{Slot: 1})
		m.Outdate(anew)
		dropped := m.Record().Observations.Len() == 0
		if m.Observe(circuit.Row{Slot: 1}); !dropped || (m.Record().Observations.Len() == 1) != anew || m.Memory().Closed[Observations].Set == anew {
			t.Errorf("anew is %v: dropped is %v, %d are held, and the memory is %+v", anew, dropped, m.Record().Observations.Len(), m.Memory())
		}
	}
}

func TestAValueThatNeedsNoProposalIsNotLookedFor(t *testing.T) {
	for _, internal := range []bool{false, true} {
		table := checking(Config{Page: 8, Checks: Checks{Once: true}}, "a")
		m := table.members[0]
		m.Decide(record.Decision{Slot: 1, Internal: internal})
		table.auditor.Take(0, Opening{})
		table.auditor.agenda[0].query = Query{Kind: Ask, Pairs: []Pair{{Slot: 1}}}
		q, _ := table.auditor.Begin()
		table.auditor.Conclude(0, new(m.Contribute(q)), false)
		if located := slices.ContainsFunc(table.auditor.Agenda(), func(q Query) bool { return q.Kind == Locate }); located == internal {
			t.Errorf("internal is %v, and the agenda %v", internal, table.auditor.Agenda())
		}
	}
}
