package rounds

import (
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// eachFlagAlone sets each boolean field of a summary in turn. It must count on either side of the identity.
func eachFlagAlone[S interface{ Combine(S) S }](t *testing.T) {
	t.Helper()
	var identity S
	for _, field := range reflect.VisibleFields(reflect.TypeFor[S]()) {
		var alone S
		if field.Type.Kind() == reflect.Bool {
			reflect.ValueOf(&alone).Elem().FieldByIndex(field.Index).SetBool(true)
		}
		if want := fmt.Sprint(alone); fmt.Sprint(identity.Combine(alone)) != want || fmt.Sprint(alone.Combine(identity)) != want {
			t.Errorf("%T with only %s does not stay as it is", alone, field.Name)
		}
	}
}

func TestWhatOneMemberSaysIsHeardWhoeverItIs(t *testing.T) {
	eachFlagAlone[Progress](t)
	eachFlagAlone[SurveySummary](t)
	eachFlagAlone[ScanSummary](t)
	eachFlagAlone[Answer](t)
	eachFlagAlone[Cover](t)
}

func TestASummaryFitsOnlyWithOneAnswerForEachQuestion(t *testing.T) {
	values := make([]digest.Digest, 1)
	queries := []Query{{Kind: Poll}, {Kind: Ask, Pairs: make([]Pair, 1)}, {Kind: Name, Slots: []uint64{1}}, {Kind: Locate, Values: values}, {Kind: Count, Values: values}}
	summaries := []Summary{{}, {Answers: make([]Answer, 1)}, {Groups: make([]finding.Groups, 1)}, {Places: make([]Places, 1)}, {Counts: []uint64{1}}}
	for i, q := range queries {
		for j, summary := range summaries {
			if summary.Fits(q) != (i == j) {
				t.Errorf("wrong about a %v and the answer to a %v", q.Kind, queries[j].Kind)
			}
		}
	}
}

func TestARollNamesSoManyAndCountsTheRest(t *testing.T) {
	var roll Roll
	for i := range MaxRoll + 2 {
		roll = roll.Combine(Roll{1, []string{string(rune('z' - i))}})
	}
	if whole, cut := (Roll{2, []string{"a", "b"}}).String(), roll.String(); whole != `"a", "b"` || cut[:3] != `"i"` || cut[len(cut)-14:] != `"x" and 2 more` {
		t.Errorf("got %s, and %s", whole, cut)
	}
}

func TestASurveySaysWhatAMemberHoldsAndWhatAilsIt(t *testing.T) {
	self := Roll{1, []string{"a"}}
	for name, c := range map[string]struct {
		act  func(*Member)
		want SurveySummary
	}{
		"a decision":     {func(m *Member) { m.Decide(record.Decision{}) }, SurveySummary{Reported: true, Alone: self}},
		"a state digest": {func(m *Member) { m.State(1, digest.Digest{}) }, SurveySummary{Reported: true, Alone: self}},
		"an observation": {func(m *Member) { m.Observe(circuit.Row{}) }, SurveySummary{Reported: true, Observed: 1}},
		"both": {func(m *Member) {
			m.Observe(circuit.Row{})
			m.Decide(record.Decision{})
		}, SurveySummary{Reported: true, Observed: 1, Alone: self}},
		"one that is not read": {func(m *Member) {
			m.Add(&record.Batch{Unread: true})
			m.Add(&record.Batch{})
		}, SurveySummary{Unread: true, Alone: self}},
		"an ailment":     {func(m *Member) { m.Ail("cut off") }, SurveySummary{Alone: self, Ailing: self, Ailment: `at "a", cut off`}},
		"its own loss":   {(*Member).Lose, SurveySummary{Alone: self, Lossy: self}},
		"another's loss": {(*Member).Distrust, SurveySummary{Alone: self}},
	} {
		m := decidedAt(Config{})
		m.Contribute(Query{Kind: Survey})
		idle := m.Wants()
		c.act(m)
		asks, got := m.Wants() && m.Contribute(Query{}).Progress.Changed, m.Contribute(Query{Kind: Survey})
		if got.Survey.Completeness = (Completeness{}); idle || !asks || got.Progress.Changed || !reflect.DeepEqual(got.Survey, c.want) {
			t.Errorf("%s: it wanted a round: %v, it asks for a Survey: %v, and answers %+v", name, idle, asks, got.Survey)
		}
	}
}

func TestAMemberIsStalledOnceItHasBeenBehindAndIdleForSoLong(t *testing.T) {
	m := decidedAt(Config{StallAfter: 10}, 1)
	for _, step := range []struct {
		now             time.Duration
		decided, others uint64
		stalled         bool
	}{
		{100, 1, 1, false}, {200, 1, 9, false}, {209, 1, 9, false}, {210, 1, 9, true},
		// Only a higher slot is progress, and a view without the others that were ahead is none.
		{211, 0, 1, true}, {212, 2, 9, false}, {222, 2, 9, true}, {223, 9, 9, false}, {300, 9, 9, false},
	} {
		m.Tick(step.now)
		m.Decide(record.Decision{Slot: step.decided})
		if got := m.Contribute(Query{Kind: Survey, Outcome: Outcome{High: slots.At(step.others)}}).Survey.Stalled; (got.Count > 0) != step.stalled {
			t.Errorf("%+v: the stalled are %v", step, got)
		}
	}
}

func TestAListingEndsWithItsPageAndHasHolesOnlyInTheLog(t *testing.T) {
	m := decidedAt(Config{}, 1, 3, 5, 7)
	m.State(3, digest.Digest{})
	list := func(lane Lane) Listing {
		return m.Contribute(Query{Kind: List, Lane: lane, Range: slots.Range{Lo: 1, Hi: 9}, Page: 2}).Listing
	}
	if log, states := list(Log), list(States); len(log.Pairs) != 2 || !slices.Equal(log.Holes, []slots.Range{slots.One(2)}) || len(states.Pairs) != 1 || states.Holes != nil {
		t.Errorf("the log gives %+v, and the states %+v", log, states)
	}
	if both := (Listing{}).Combine(Listing{}); len(both.Pairs)+len(both.Holes) > 0 {
		t.Errorf("two empty listings give %+v", both)
	}
}

func TestALongScanIsHashedInLittleSpaceAndMissesNoSlot(t *testing.T) {
	const length = 3 * chunkSize / 32
	sums := map[digest.Digest]bool{}
	for odd := uint64(0); odd < length; odd += length / 16 {
		m := decidedAt(Config{})
		for slot := range uint64(length) {
			m.Decide(record.Decision{Slot: slot, Internal: true, Tag: map[bool]uint64{true: 1}[slot == odd]})
		}
		sums[m.Contribute(Query{Kind: Scan, Range: slots.Range{Hi: length - 1}}).Scan.Witness.Digest] = true
		if made := testing.AllocsPerRun(1, func() { sumOf(digest.XXH3, &m.record.Log, slots.All) }); made > 0 {
			t.Fatalf("it allocates %v times", made)
		}
	}
	if len(sums) != 16 {
		t.Errorf("16 logs have %d digests", len(sums))
	}
}

func TestOnlyNewsThatCouldLiftADoubtAsksForARoundAndOnlyOnce(t *testing.T) {
	propose := func(m *Member) { m.Propose(digest.Digest{}) }
	decide := func(slot uint64) func(*Member) { return func(m *Member) { m.Decide(record.Decision{Slot: slot}) } }
	for name, c := range map[string]struct {
		remote, whole, doubted bool
		from                   uint64
		act                    func(*Member)
		want                   bool
	}{
		"a proposal":                    {false, true, true, 1, propose, true},
		"one with no doubt to lift":     {false, true, false, 1, propose, false},
		"one while a member is absent":  {false, false, true, 1, propose, false},
		"a decision":                    {false, true, true, 1, decide(9), false},
		"a remote node's":               {true, true, true, 4, decide(9), true},
		"its resumption":                {true, true, true, 4, func(m *Member) { m.Resume(9) }, true},
		"one that goes no further":      {true, true, true, 4, func(m *Member) { m.Resume(4) }, false},
		"one that had passed the doubt": {true, true, true, 5, decide(9), false},
	} {
		m := decidedAt(Config{Checks: Checks{Validity: true}, Remote: c.remote}, c.from)
		m.Install(c.whole)
		m.Contribute(Query{Outcome: Outcome{News: &News{Doubted: c.doubted, Doubts: slots.Range{Lo: 2, Hi: 5}}}})
		c.act(m)
		if first, second := m.Contribute(Query{}).Progress.Proposed, m.Contribute(Query{}).Progress.Proposed; first != c.want || second {
			t.Errorf("%s: it asks: %v, and again: %v", name, first, second)
		}
	}
}

func TestAnAuditorTakesEachActionOnlyInItsPhase(t *testing.T) {
	a := NewAuditor(&Config{Page: 1}, 1, 1)
	actions := map[AuditorPhase]func() bool{
		Idle:   func() bool { return a.Take(0, Opening{Deferred: true}) },
		Asking: func() bool { return a.Conclude(0, &Summary{}, true) },
		Ready: func() bool {
			_, began := a.Begin()
			return began
		},
	}
	// A Survey is never followed by another. A Poll is, if one is asked for.
	for step, phase := range []AuditorPhase{Ready, Asking, Idle, Ready, Asking, Ready, Asking, Idle} {
		for other, take := range actions {
			if other != phase && take() {
				t.Fatalf("step %d: the action of phase %d is taken in phase %d", step+1, other, phase)
			}
		}
		if !actions[phase]() {
			t.Fatalf("step %d: it is in phase %d, want %d", step+1, a.Phase(), phase)
		}
	}
}

// A faulty peer can send one with its answer to any query.
func TestAListingWithNoPageListsNothing(t *testing.T) {
	if got := (Listing{}).Combine(Listing{Pairs: []Pair{{Slot: 1}}}); len(got.Pairs) > 0 {
		t.Errorf("got %+v", got)
	}
}
