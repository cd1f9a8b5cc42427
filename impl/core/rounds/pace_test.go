package rounds

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
)

func offering(lane Lane, slot uint64, age uint32) Offer {
	return Offer{true, lane, slots.One(slot), age}
}

// pacer is a pace with an interval of 10, and an idle auditor that has heard of slot 5.
type pacer struct {
	*testing.T
	Pace
	auditor Auditor
}

func newPacer(t *testing.T) *pacer {
	return &pacer{t, Pace{Interval: 10, Recheck: 100}, Auditor{outcome: Outcome{High: slots.At(5)}}}
}

// hear ends a Poll that changed nothing.
func (p *pacer) hear(now time.Duration, progress Progress) {
	p.Want(false)
	p.Concluded(now, &p.auditor, &Query{Outcome: p.auditor.outcome}, &progress)
}

// expect demands that an opening comes at some time, and no sooner.
func (p *pacer) expect(at time.Duration, own Offer, want Opening) {
	p.Helper()
	_, early := p.Next(at-1, &p.auditor, own)
	if got, found := p.Next(at, &p.auditor, own); early || !found || got != want {
		p.Errorf("at %d: early is %v, found is %v, and the opening %+v; want %+v", at, early, found, got, want)
	}
}

func (p *pacer) expectRest() {
	p.Helper()
	if got, found := p.Next(math.MaxInt64, &p.auditor, Offer{}); found {
		p.Errorf("it goes on with %+v", got)
	}
}

func TestAnIntervalHasASecondRoundOnlyForWorkThatIsLeftOver(t *testing.T) {
	own := offering(Log, 6, 0)
	for left, atOnce := range map[Offer]bool{
		offering(Log, 7, 0): false, offering(Log, 7, 1): true, offering(States, 7, 0): true, offering(Log, 5, 0): true,
	} {
		p := newPacer(t)
		p.expectRest()
		p.hear(0, Progress{Offer: left})
		p.expect(0, own, Opening{Offer: own})
		if p.hear(0, Progress{Offer: left}); atOnce {
			p.expect(0, own, Opening{Offer: left})
			p.hear(0, Progress{Offer: left})
		}
		p.expect(10, Offer{}, Opening{Offer: left})
	}

	// A Poll does not use the interval up.
	p := newPacer(t)
	p.Want(true)
	p.expect(0, Offer{}, Opening{})
	p.hear(0, Progress{Offer: offering(States, 1, 0)})
	p.expect(0, own, Opening{Offer: own})
	p.expect(10, own, Opening{Offer: own})

	p.auditor.phase = Ready
	p.expectRest()
	if due, found := p.Due(&p.auditor, Offer{}); due != 0 || !found {
		t.Errorf("the next round of a search is due at %d: %v", due, found)
	}
}

func TestDoubtsAndDeferredTasksAreTakenUpWhenTheyAreDue(t *testing.T) {
	p, doubted := newPacer(t), offering(Log, 3, 0)
	p.auditor.doubts.Add(doubted.Range)
	p.hear(1, Progress{Proposed: true})
	p.hear(50, Progress{Proposed: true, Busy: true})
	p.expect(0, Offer{}, Opening{})
	p.hear(50, Progress{})
	p.expect(101, Offer{}, Opening{Offer: doubted})
	p.expectRest()

	p.auditor.deferred = []deferred{{due: 200}}
	p.expect(200, Offer{}, Opening{Deferred: true})
	p.auditor.deferred = nil
	p.Want(true)
	p.expect(210, doubted, Opening{Offer: doubted})
}

func TestTheRootRestsOnlyAfterAPollThatBroughtNothingToTell(t *testing.T) {
	for i, change := range []func(*Query, *Outcome){
		func(q *Query, _ *Outcome) { q.Kind = Scan },
		func(_ *Query, o *Outcome) { o.News = &News{} },
		func(_ *Query, o *Outcome) { o.Settled = true },
		func(_ *Query, o *Outcome) { o.Passed = slots.At(1) },
		func(_ *Query, o *Outcome) { o.Through = slots.At(1) },
		func(_ *Query, o *Outcome) { o.High = slots.At(1) },
		func(_ *Query, o *Outcome) { o.Forgotten[States] = slots.At(1) },
		func(_ *Query, o *Outcome) { o.Shares[record.ByAll]++ },
	} {
		p := newPacer(t)
		q := Query{Outcome: p.auditor.outcome}
		change(&q, &p.auditor.outcome)
		if p.Concluded(0, &p.auditor, &q, &Progress{}); !p.wanted {
			t.Errorf("change %d is not told", i+1)
		}
	}
	p := newPacer(t)
	p.Want(true)
	if p.Concluded(0, &p.auditor, &Query{Outcome: p.auditor.outcome}, &Progress{}); !p.wanted {
		t.Error("a nudge that came during the round is forgotten")
	}
}

func TestOnlyANewAlarmCutsTheIntervalShort(t *testing.T) {
	alarm := &News{Findings: finding.Set{Lowest: make([]finding.Finding, 1)}}
	for _, c := range []struct {
		kind Kind
		news *News
		next time.Duration
	}{{Name, alarm, 0}, {Survey, alarm, 10}, {Name, &News{}, 10}, {Name, nil, 10}} {
		p := newPacer(t)
		p.Want(true)
		p.expect(0, Offer{}, Opening{})
		p.auditor.outcome.News = c.news
		p.Concluded(0, &p.auditor, &Query{Kind: c.kind}, &Progress{})
		p.expect(c.next, Offer{}, Opening{})
	}
}

func TestASurveyComesBeforeTheCertificateThatEndsAMembersSolitude(t *testing.T) {
	reached, several := Progress{Reached: slots.At(1)}, ScanSummary{Values: 1, Witness: Witness{Knowers: Several}}
	for name, c := range map[string]struct {
		total Summary
		want  bool
	}{
		"a clean Scan":      {Summary{Scan: several}, true},
		"an Ask":            {Summary{Answers: []Answer{{Knowers: 1}, {Knowers: Several}}}, true},
		"an Ask of one":     {Summary{Answers: []Answer{{Knowers: 1}}}, false},
		"a Scan of one":     {Summary{Scan: ScanSummary{Values: 1, Witness: Witness{Knowers: 1}}}, false},
		"a Scan of nothing": {Summary{Scan: ScanSummary{Witness: several.Witness}}, false},
		"a mixed Scan":      {Summary{Scan: ScanSummary{Values: 1, Witness: Witness{Knowers: Several, Mixed: true}}}, false},
	} {
		p := newPacer(t)
		resurvey := func(total Summary) bool { return p.Resurvey(&p.auditor, &total) }
		p.auditor.news.Survey.Alone.Count = 1
		if resurvey(c.total) || resurvey(Summary{Progress: reached}) != c.want {
			t.Errorf("after %s: want a Survey just before the certificate: %v", name, c.want)
		}
		p.Concluded(0, &p.auditor, &Query{Kind: Survey}, &reached)
		again := resurvey(Summary{Progress: reached})
		if p.auditor.news.Survey.Alone.Count = 0; again || resurvey(Summary{Scan: several, Progress: reached}) {
			t.Errorf("after %s: a Survey too many", name)
		}
	}
}

// decidedAt is the only member of a roster, which has decided some slots.
func decidedAt(config Config, decided ...uint64) *Member {
	m := NewMember(&config, peer.Roster{"a"}, 0, record.New(record.Config{}), Memory{})
	m.Install(true)
	for _, slot := range decided {
		m.Decide(record.Decision{Slot: slot})
	}
	return m
}

func TestAMemberIsJustBehindAScanThatItHasComeToButNotFinished(t *testing.T) {
	for high, want := range map[uint64]bool{3: false, 4: true, 6: true, 7: false} {
		m, r := decidedAt(Config{}, high), slots.Range{Lo: 5, Hi: 7}
		if m.JustBehind(&Query{Kind: Scan, Range: r}) != want || m.JustBehind(&Query{Kind: List, Range: r}) || m.JustBehind(&Query{Kind: Scan, Lane: States, Range: r}) {
			t.Errorf("at slot %d: want %v, and only for a Scan of the log", high, want)
		}
	}
}

func TestTheOfferThatHasWaitedLongestIsTaken(t *testing.T) {
	best := []Offer{offering(States, 9, 1), offering(Log, 5, 0), {true, Log, slots.Range{Lo: 1, Hi: 6}, 0}, offering(Log, 6, 0), offering(States, 1, 0), {}}
	for i, a := range best {
		for j, b := range best {
			if got := a.Combine(b); got != best[min(i, j)] {
				t.Errorf("of %+v and %+v: got %+v", a, b, got)
			}
		}
	}
}

func TestCheckpointsFollowAReturnTwiceAndThenThePeriod(t *testing.T) {
	n := Namer{CheckpointTiming: CheckpointTiming{Lead: 2, Period: 30, Spacing: 5}}
	var named []time.Duration
	// The log grows by a slot in each unit of time, so a checkpoint is reached 3 units after it is named.
	for now := range time.Duration(130) {
		if now == 70 {
			n.Install()
		}
		if n.Next(now, &Progress{Latest: slots.At(uint64(now)), Resumed: now == 100}) != 0 {
			named = append(named, now)
		}
	}
	if want := []time.Duration{0, 31, 64, 72, 80, 100, 108}; !slices.Equal(named, want) {
		t.Errorf("checkpoints are named at %d, want %d", named, want)
	}
}

func TestACheckpointIsBroughtNearerOnlyIfTheLogHasSlowedDown(t *testing.T) {
	n := Namer{CheckpointTiming: CheckpointTiming{Lead: 10, Period: 5}}
	for _, step := range []struct {
		now        time.Duration
		head, want uint64
		newView    bool
	}{
		{1000, 100, 101, false},
		{1001, 100, 101, true},
		// The same slot would be named again, which is no news.
		{1050, 100, 0, false},
		{1060, 200, 0, false},
		{1065, 250, 351, false},
		{1084, 250, 0, false},
		{1085, 250, 271, false},
		{1104, 250, 0, false},
		{1105, 250, 251, false},
	} {
		if step.newView {
			n.Install()
			n.Spacing = 5
		}
		if got := n.Next(step.now, &Progress{Latest: slots.At(step.head)}); got != step.want {
			t.Errorf("%+v: got %d", step, got)
		}
	}
}

func TestAMemberKeepsACheckpointThatOthersHaveReachedUntilItHasToo(t *testing.T) {
	m := decidedAt(Config{})
	for _, step := range []struct {
		decided, latest, named uint64
		want                   Checkpoints
		next                   slots.Mark
	}{
		{1, 1, 20, Checkpoints{0, 20}, slots.At(20)},
		{2, 2, 10, Checkpoints{0, 10}, slots.At(10)},
		{3, 10, 0, Checkpoints{0, 10}, slots.At(10)},
		{4, 10, 30, Checkpoints{10, 30}, slots.At(10)},
		{5, 30, 40, Checkpoints{10, 40}, slots.At(10)},
		{10, 30, 0, Checkpoints{10, 40}, slots.At(40)},
		{50, 50, 50, Checkpoints{40, 50}, slots.Mark{}},
	} {
		if m.Decide(record.Decision{Slot: step.decided}); step.decided == 4 {
			m.Resume(0)
		}
		progress := m.Contribute(Query{Outcome: Outcome{Latest: slots.At(step.latest), Checkpoint: step.named}}).Progress
		if m.Checkpoints() != step.want || m.NextCheckpoint() != step.next || progress.Late == step.next.Set || progress.Resumed != (step.decided == 4) {
			t.Errorf("%+v: it has %+v, with %v next, and reports %+v", step, m.Checkpoints(), m.NextCheckpoint(), progress)
		}
	}
	for slot := uint64(1); slot < 60; slot++ {
		if m.Checkpoints().Between(slot-1, slot) != (slot == 40 || slot == 50) {
			t.Errorf("wrong about slot %d", slot)
		}
	}
}
