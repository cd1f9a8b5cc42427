package rounds

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

// search compares a range of the log, and names each round. A star marks one whose outcome has news.
func (t *table) search(lo, hi uint64) string {
	var rounds []string
	t.auditor.Take(0, Opening{Offer: Offer{Made: true, Range: slots.Range{Lo: lo, Hi: hi}}})
	for q, ready := t.auditor.Begin(); ready; q, ready = t.auditor.Begin() {
		total := t.members[0].Contribute(q)
		for _, m := range t.members[1:] {
			total = total.Combine(m.Contribute(q))
		}
		t.auditor.Conclude(0, &total, false)
		rounds = append(rounds, q.Kind.String()+map[bool]string{true: "*"}[t.auditor.Outcome().News != nil])
	}
	// A resumption makes slot 0 dirty too.
	t.scan(Log, 0, 0)
	return strings.Join(rounds, " ")
}

// tell gives a member a log from slot 1: a letter is a value, a dot a slot that it
// passes over, a dash one that it claims to be empty, and a colon one that it resumes at.
func tell(m *Member, log string) {
	for i, value := range []byte(log) {
		decision := record.Decision{Slot: uint64(i + 1), Digest: digest.Digest{value}}
		if before := strings.TrimRight(log[:i], "-"); len(before) < i {
			decision.Prev = slots.At(uint64(len(before)))
		}
		if value == ':' {
			m.Resume(decision.Slot)
		} else if value != '.' && value != '-' {
			m.Decide(decision)
		}
	}
}

func TestASearchTakesNoMoreRoundsThanItNeedsAndClearsWhatAllHaveSpokenFor(t *testing.T) {
	for _, c := range []struct {
		a, b    string
		through uint64
		rounds  string
		// cleared has a digit for each slot that a wait would succeed for.
		cleared string
	}{
		{"xyz", "xyz", 3, "Scan", "123"},
		{"x-z", "x-z", 3, "Scan", "123"},
		{"--z", "--z", 2, "Scan", ""},
		{"x.z", "x.z", 3, "Scan", "13"},
		{"x-z.w", "x-z.w", 5, "Scan", "1235"},
		{"..zw", "..zw", 4, "Scan", "34"},
		{"xy..w", "xy..w", 4, "Scan", "12"},
		{"..zw", "xyzw", 4, "Scan List Ask", "34"},
		{".:zw", "xyzw", 4, "Scan List Ask", "1234"},
		{"x.z", "xyz", 3, "Scan List Ask", "13"},
		{":y.w", ".y.w", 4, "Scan List Ask", "24"},
		{"x.z", "..:", 3, "Scan List Ask", "13"},
		{"xyz", "...w", 3, "Scan", ""},
		{"xyz", "xy", 3, "Scan", ""},
		// The page has room for eight.
		{"xxxxxxx", "xxxxxxy", 7, "Scan List Ask Name*", "123456"},
		{"xxxxxxxx", "xxxxxxxy", 8, "Scan List Ask Name*", "1234567"},
		{"xxxxxxxxx", "xxxxxxxxy", 9, "Scan Scan Scan List Ask Name*", "12345678"},
	} {
		table := newTable("a", "b")
		tell(table.members[0], c.a)
		tell(table.members[1], c.b)
		rounds, cleared := table.search(1, c.through), ""
		for slot := uint64(1); slot <= c.through; slot++ {
			if table.members[0].Awaited(slot, true) == Compared {
				cleared += fmt.Sprint(slot)
			}
		}
		if rounds != c.rounds || cleared != c.cleared {
			t.Errorf("%q and %q take %q, and clear %q; want %q and %q", c.a, c.b, rounds, cleared, c.rounds, c.cleared)
		}
	}
}

func TestGroupsAreAskedForOnceASlotAndOnlyForViolationsThatCanBeListed(t *testing.T) {
	const most = spec.MaxViolations
	table := checking(Config{Page: 1000}, "a", "b")
	tell(table.members[0], strings.Repeat("x", most+2))
	tell(table.members[1], strings.Repeat("y", most+2))
	report(table.members[:1], Log, most, 'z')
	table.auditor.Take(0, Opening{Offer: Offer{Made: true, Range: slots.Range{Lo: 1, Hi: most + 1}}})
	for table.auditor.Agenda()[0].Kind != Name {
		q, _ := table.auditor.Begin()
		table.auditor.Conclude(0, new(table.members[0].Contribute(q).Combine(table.members[1].Contribute(q))), false)
	}
	suspects := 0
	for range table.auditor.Suspects(0) {
		suspects++
	}
	if named := table.auditor.Agenda()[0].Slots; len(named) != most || suspects != most+1 {
		t.Errorf("%d slots are named, for %d violations", len(named), suspects)
	}
	table.finish()
	rounds := table.search(most+2, most+2)
	if result := table.members[1].Findings().Result(nil); rounds != "Scan List Ask*" || result.MoreViolations != 3 {
		t.Errorf("one more takes %q, and %d are not listed", rounds, result.MoreViolations)
	}
}

func TestASlotThatAnotherMemberHasEvictedIsNotTakenForCompared(t *testing.T) {
	table := newTable("a", "b", "c")
	tell(table.members[0], "xz")
	tell(table.members[1], "xz")
	tell(table.members[2], "yz")
	table.members[2].Evict(Log, 1)
	table.search(1, 2)
	if first, second := table.members[0].Standing(Log, 1), table.members[0].Standing(Log, 2); first != Expired || second != Compared {
		t.Errorf("the standings are %d and %d", first, second)
	}
}

func TestEmptySlotsThatWereJudgedMayLeaveWhileTheirRangeGoesOn(t *testing.T) {
	table := newTable("a", "b")
	tell(table.members[0], "x-------z")
	tell(table.members[1], "x...:")
	table.search(1, 9)
	table.search(1, 5)
	m := table.members[0]
	if m.Evict(Log, 3); m.Passed() != slots.At(5) || m.Findings().Expired[Log].Count > 0 {
		t.Errorf("with %v passed, these have expired: %+v", m.Passed(), m.Findings().Expired)
	}
}

func TestEvictingManyViolatedSlotsReadsTheFindingsOnce(t *testing.T) {
	const count = 1000
	var keys []finding.Key
	for slot := range uint64(count) {
		keys = append(keys, finding.Key{Slot: slot + 1, Kind: spec.Agreement})
	}
	members := []*Member{decidedAt(Config{}), decidedAt(Config{})}
	for _, m := range members {
		tell(m, strings.Repeat("x", count))
		m.Find(finding.Unlist(keys))
	}
	// The first run is not counted.
	allocations := testing.AllocsPerRun(1, func() {
		members[0].Evict(Log, count)
		members = slices.Delete(members, 0, 1)
	})
	if allocations > count/2 {
		t.Errorf("it takes %v allocations", allocations)
	}
}
