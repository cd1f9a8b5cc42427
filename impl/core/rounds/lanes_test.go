package rounds

import (
	"slices"
	"testing"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
)

// newObservers has two members, and the predicate that all of them say true.
func newObservers() *table {
	return checking(Config{Page: 8, Circuit: circuit.Circuit{
		Aggregates: []circuit.Aggregate{{Kind: circuit.All}}, Predicates: []circuit.Predicate{{Expr: circuit.Expr{Op: circuit.Read}}},
	}}, "a", "b")
}

func sayTrue(m *Member, round uint64, trouble string) {
	m.Observe(circuit.Row{Slot: round, Trouble: trouble, Cells: []circuit.Cell{circuit.OfTruth(circuit.All, true)}})
}

func TestALowerRoundHidesNoTroubleIfItOnlyLacksAReportOrHasExpired(t *testing.T) {
	for _, expired := range []bool{false, true} {
		table := newObservers()
		a, b := table.members[0], table.members[1]
		sayTrue(a, 5, "bad")
		table.scan(Observations, 5, 5)
		want := Undetermined{0, true, slots.Range{Lo: 1, Hi: 5}, `at "a", bad`, 5}
		if expired {
			sayTrue(a, 1, "old")
			sayTrue(b, 1, "")
			b.Evict(Observations, 1)
			want.Slots.Lo = 5
		} else {
			sayTrue(a, 1, "")
		}
		table.scan(Observations, 1, 1)
		if got := table.auditor.News().Undetermined; got != want {
			t.Errorf("expired is %v: got %+v, want %+v", expired, got, want)
		}
		if got := a.Standing(Observations, 1); got != map[bool]Standing{true: Expired, false: InDoubt}[expired] {
			t.Errorf("expired is %v: round 1 has standing %d", expired, got)
		}
	}
}

func TestAnObservationThatChangesInARoundIsNotTakenForAnswered(t *testing.T) {
	table := newObservers()
	a, b := table.members[0], table.members[1]
	sayTrue(a, 1, "")
	sayTrue(b, 1, "")
	table.auditor.Take(0, Opening{Offer: Offer{Made: true, Lane: Observations, Range: slots.One(1)}})
	table.finish()
	sayTrue(a, 1, "changed")
	table.auditor.Take(0, Opening{})
	table.finish()
	if changed, same := a.Standing(Observations, 1), b.Standing(Observations, 1); changed != Waiting || same != Compared {
		t.Errorf("the standings are %d and %d", changed, same)
	}
}

func TestOnlyTheLogIsOverrunAndOnlyUntilItsSlotsOfThatTimeHaveGone(t *testing.T) {
	table := newTable("a", "b")
	m := table.members[0]
	expect := func(want slots.Mark) {
		t.Helper()
		if got := m.Gaps().Overrun; got != want {
			t.Errorf("the overrun is %v, want %v", got, want)
		}
	}
	report(table.members, record.States, 1, 'x')
	m.Evict(record.States, 1)
	expect(slots.Mark{})

	for slot := range uint64(4) {
		report(table.members, Log, slot, 'x')
	}
	m.Evict(Log, 0)
	expect(slots.At(3))
	table.scan(record.States, 1, 1)
	table.scan(Log, 0, 3)
	m.Evict(record.States, 9)
	m.Evict(Log, 2)
	expect(slots.At(3))
	m.Evict(Log, 3)
	expect(slots.Mark{})
}

func TestWhatBefallsOneLaneLeavesTheOthersAlone(t *testing.T) {
	table := newObservers()
	a := table.members[0]
	for _, id := range []Lane{Log, record.States} {
		report(table.members, id, 1, 'x')
		table.scan(id, 1, 1)
	}
	sayTrue(a, 1, "")
	table.scan(Observations, 1, 1)
	a.Evict(Observations, 1)
	got := []Standing{a.Awaited(1, true), a.Awaited(1, false), a.Standing(record.States, 1), a.Standing(Observations, 1)}
	if !slices.Equal(got, []Standing{Compared, Compared, Compared, Expired}) {
		t.Errorf("the standings are %v", got)
	}
	for id, expiry := range a.Findings().Expired {
		if (expiry.Count > 0) != (Lane(id) == Observations) {
			t.Errorf("lane %d has %+v", id, expiry)
		}
	}
}

func TestStateDigestsAreNotCountedAsSlots(t *testing.T) {
	for _, odd := range []byte{'x', 'y'} {
		table := newTable("a", "b")
		report(table.members[:1], record.States, 1, 'x')
		report(table.members[1:], record.States, 1, odd)
		table.auditor.Take(0, Opening{Offer: Offer{Made: true, Lane: record.States, Range: slots.One(1)}})
		if table.finish(); table.auditor.outcome.Shares != (record.Shares{}) {
			t.Errorf("with x and %c, the counts are %v", odd, table.auditor.outcome.Shares)
		}
	}
}
