package rounds

import (
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

// pair is two members that check once, and their auditor. A test moves the time, and may act between two answers.
type pair struct {
	*testing.T
	a, b    *Member
	auditor *Auditor
	now     time.Duration
	// between runs after a has answered a query, and before b does.
	between func(Query)
}

var repeated, other = digest.Digest{'x'}, digest.Digest{'y'}

func newPair(t *testing.T, config Config) *pair {
	config.Checks, config.Page, config.ValidityFrom, config.InFlight = Checks{Validity: true, Once: true}, 8, slots.At(0), time.Hour
	member := func(rank peer.Rank) *Member {
		m := NewMember(&config, peer.Roster{"a", "b"}, rank, record.New(record.Config{Once: true}), Memory{})
		m.Install(true)
		return m
	}
	p := &pair{T: t, a: member(0), b: member(1), auditor: NewAuditor(&config, 2, 2), between: func(Query) {}}
	p.work(Opening{})
	return p
}

// work takes an opening, and then polls, so that the members learn the outcome.
func (p *pair) work(opening Opening) {
	for _, next := range []Opening{opening, {}, {}} {
		p.auditor.Take(p.now, next)
		for q, ready := p.auditor.Begin(); ready; q, ready = p.auditor.Begin() {
			total := p.a.Contribute(q)
			p.between(q)
			total = total.Combine(p.b.Contribute(q))
			p.auditor.Conclude(p.now, &total, false)
		}
	}
}

func (p *pair) scan(lo, hi uint64) {
	p.work(Opening{Offer: Offer{Made: true, Range: slots.Range{Lo: lo, Hi: hi}}})
}

// wait lets time pass, and takes the tasks whose grace is then over.
func (p *pair) wait(duration time.Duration) {
	p.now += duration
	p.work(Opening{Deferred: true})
}

// decide has both decide a slot, and compares it.
func (p *pair) decide(slot uint64, value digest.Digest) {
	p.a.Decide(record.Decision{Slot: slot, Digest: value})
	p.b.Decide(record.Decision{Slot: slot, Digest: value})
	p.scan(slot, slot)
}

func (p *pair) evict(through uint64) {
	p.a.Evict(Log, through)
	p.b.Evict(Log, through)
}

func (p *pair) expect(slot uint64, want Standing) {
	p.Helper()
	for _, m := range []*Member{p.a, p.b} {
		if got := m.Awaited(slot, true); got != want {
			p.Errorf("for one who waits at %s, slot %d has standing %d, want %d", m.name, slot, got, want)
		}
	}
}

// newPairInDoubt has one proposal for slots 1 and 2, and a gap in a record.
func newPairInDoubt(t *testing.T, config Config) *pair {
	p := newPair(t, config)
	p.a.Propose(repeated)
	p.decide(1, repeated)
	p.b.Lose()
	p.decide(2, repeated)
	p.wait(config.Grace)
	p.expect(2, InDoubt)
	return p
}

func TestAMarkBetweenTwoAnswersToLocateRaisesNoAlarm(t *testing.T) {
	p := newPair(t, Config{})
	p.between = func(q Query) {
		if q.Kind == Locate {
			p.a.Decide(record.Decision{Slot: 2, Digest: repeated, Internal: true})
			p.b.Decide(record.Decision{Slot: 2, Digest: repeated})
		}
	}
	p.a.Propose(repeated)
	p.b.Decide(record.Decision{Slot: 1, Digest: repeated})
	p.scan(1, 1)
	p.scan(1, 2)
	p.expect(2, Compared)
}

func TestAMarkLiftsTheDoubtAtAHigherSlot(t *testing.T) {
	p := newPairInDoubt(t, Config{})
	p.a.Decide(record.Decision{Slot: 1, Digest: repeated, Internal: true})
	p.scan(1, 1)
	p.expect(2, Compared)
}

func TestAMarkLiftsTheDoubtAtItsOwnSlot(t *testing.T) {
	p := newPairInDoubt(t, Config{})
	p.a.Decide(record.Decision{Slot: 2, Digest: repeated, Internal: true})
	p.scan(2, 2)
	p.expect(2, Compared)
}

// Slot 2 is surplus. Slot 3 may have proposals of its own, since b has yet to come to it.
func TestASurplusSlotThatARemoteNodeHasNotReachedIsADoubt(t *testing.T) {
	p := newPair(t, Config{Remote: true})
	p.a.Propose(repeated)
	p.decide(1, repeated)
	p.a.Decide(record.Decision{Slot: 3, Digest: repeated})
	p.decide(2, repeated)
	if got := p.a.Findings().Violated(Log).Ranges(); !slices.Equal(got, []slots.Range{slots.One(2)}) || p.a.Standing(Log, 3) != InDoubt {
		t.Errorf("the violated slots are %v, and slot 3 has standing %d", got, p.a.Standing(Log, 3))
	}
}

func TestEvictingTheFirstSlotLiftsNoDoubt(t *testing.T) {
	p := newPairInDoubt(t, Config{})
	p.evict(1)
	p.scan(2, 2)
	p.expect(2, InDoubt)

	p.b.Propose(repeated)
	p.scan(2, 2)
	if p.expect(2, Compared); p.a.Standing(Log, 2) != Compared {
		t.Error("the slot has its proposal, and would still expire")
	}
}

func TestEvictingTheFirstSlotInTheGraceLeavesADoubt(t *testing.T) {
	p := newPair(t, Config{Grace: time.Second})
	p.a.Propose(repeated)
	p.decide(1, repeated)
	p.decide(2, repeated)
	p.evict(1)
	p.wait(time.Second)
	p.scan(2, 2)
	p.expect(2, InDoubt)
}

// In a healthy cluster, what accounts for a slot may be evicted a little before the last copy of that slot is.
func TestADoubtThatRestsOnAnEvictedSlotAloneGoesWithIt(t *testing.T) {
	p := newPair(t, Config{})
	p.a.Decide(record.Decision{Slot: 1, Digest: repeated, Internal: true})
	p.decide(1, repeated)
	p.a.Evict(Log, 1)
	p.a.Propose(repeated)
	p.decide(2, repeated)
	p.expect(2, InDoubt)
	p.b.Evict(Log, 1)
	p.scan(2, 2)
	p.expect(2, Compared)
}

// A member has dropped the first of two proposals, with its whole generation, just before they are decided.
func TestAProposalThatWasEvictedTooSoonMakesNoRepeat(t *testing.T) {
	for evicted, want := range map[digest.Digest]Standing{repeated: InDoubt, other: Violated} {
		p := newPair(t, Config{})
		p.a.Record().SetRetention(4)
		p.a.Propose(evicted)
		for filler := range byte(8) {
			p.a.Propose(digest.Digest{filler})
		}
		p.b.Propose(repeated)
		p.decide(1, repeated)
		p.decide(2, repeated)
		p.expect(2, want)
	}
}

func TestADoubtStandsWhileItIsLookedAtAgain(t *testing.T) {
	p := newPairInDoubt(t, Config{Grace: time.Second})
	p.scan(2, 2)
	if p.evict(2); !p.a.Findings().Expired[Log].Last.Reaches(2) {
		t.Error("the slot in doubt was evicted without a trace")
	}
}

// In a busy cluster the doubts are always being looked at again, and so always in a grace.
func TestADoubtInItsGraceHoldsUpNoOtherSlot(t *testing.T) {
	for name, value := range map[string]digest.Digest{"surplus": repeated, "unproposed": {'z'}} {
		t.Run(name, func(t *testing.T) {
			p := newPair(t, Config{Grace: time.Second})
			p.a.Propose(repeated)
			p.decide(1, repeated)
			p.b.Lose()
			p.decide(2, value)
			p.wait(time.Second)

			p.a.Propose(other)
			p.scan(2, 2)
			p.decide(3, other)
			p.expect(2, InDoubt)
			p.expect(3, Compared)
		})
	}
}

// Each proposal comes two slots after its decision, within the grace.
func TestCertificatesKeepUpWithAValueThatIsAlwaysLate(t *testing.T) {
	p := newPair(t, Config{Grace: 3 * time.Second})
	for slot := uint64(1); slot <= 20; slot++ {
		if slot > 2 {
			p.a.Propose(repeated)
		}
		p.decide(slot, repeated)
		p.wait(time.Second)
	}
	if got := p.b.Certified(); !got.Reaches(15) || got.Reaches(19) || p.b.Findings().First().Set {
		t.Errorf("18 of 20 slots have proposals, the certificate is %v, and the findings are %v", got, p.b.Findings())
	}
}
