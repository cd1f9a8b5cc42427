package liveness_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
)

const (
	seeds, slotCount = 400, 24
	// mostRounds is far more than any run takes.
	mostRounds = 5000
)

// view drives the members, the auditor and the pace of one view as the agent does, without a network.
type view struct {
	*rand.Rand
	members  []*rounds.Member
	auditor  *rounds.Auditor
	pace     rounds.Pace
	now      time.Duration
	previous rounds.Kind

	// facts counts those still to come. The rest is what they have been.
	facts    int
	gap      bool
	claims   map[uint64]map[record.Claim]bool
	proposed map[digest.Digest]bool
}

func newView(seed uint64) *view {
	v := &view{
		Rand: rand.New(rand.NewPCG(seed, 0)), pace: rounds.Pace{Interval: time.Millisecond, Recheck: time.Second},
		claims: map[uint64]map[record.Claim]bool{}, proposed: map[digest.Digest]bool{},
	}
	config := &rounds.Config{
		Page: 1 + v.Uint32N(4), Checks: rounds.Checks{Validity: true},
		ValidityFrom: slots.At(0), InFlight: math.MaxInt64 / 4, StallAfter: time.Hour,
	}
	roster := peer.Roster{"a", "b", "c", "d", "e"}[:2+v.IntN(4)]
	v.facts, v.gap = v.IntN(120), v.IntN(6) == 0
	present := len(roster)
	if v.gap {
		present--
	}
	for rank := range peer.Rank(present) {
		m := rounds.NewMember(config, roster, rank, record.New(record.Config{}), rounds.Memory{})
		m.Install(!v.gap)
		v.members = append(v.members, m)
	}
	v.auditor = rounds.NewAuditor(config, present, len(roster))
	return v
}

// hear gives members some facts. Each member has its own highest slot, so that some lag for good.
func (v *view) hear() {
	for burst := v.IntN(3) * v.IntN(12); burst > 0 && v.facts > 0; burst, v.facts = burst-1, v.facts-1 {
		rank := v.IntN(len(v.members))
		decision := record.Decision{Slot: 2 + v.Uint64N(slotCount-3*uint64(rank))}
		if decision.Digest = (digest.Digest{byte(decision.Slot)}); v.IntN(20) == 0 {
			decision.Digest[1]++
		}
		if v.IntN(400) == 0 {
			v.gap = true
			v.members[rank].Lose()
		}
		if v.IntN(10) > 0 {
			v.proposed[decision.Digest] = true
			v.members[v.IntN(len(v.members))].Propose(decision.Digest)
		}
		if v.IntN(30) == 0 {
			decision.Prev = slots.At(decision.Slot - 2)
			v.claim(decision.Slot-1, record.Claim{Empty: true})
		}
		v.claim(decision.Slot, record.Claim{Digest: decision.Digest})
		v.members[rank].Decide(decision)
	}
}

func (v *view) claim(slot uint64, claim record.Claim) {
	if v.claims[slot] == nil {
		v.claims[slot] = map[record.Claim]bool{}
	}
	v.claims[slot][claim] = true
}

// next runs a round, and is nil once the facts are over and the root has fallen silent.
func (v *view) next() *round {
	for v.auditor.Phase() == rounds.Idle {
		// A member that wants a round nudges the root.
		if v.hear(); slices.ContainsFunc(v.members, (*rounds.Member).Wants) {
			v.pace.Want(true)
		}
		due, found := v.pace.Due(v.auditor, v.members[0].Newest())
		if !found && v.facts == 0 {
			return nil
		}
		v.now = max(v.now, due)
		if opening, found := v.pace.Next(v.now, v.auditor, v.members[0].Newest()); found {
			v.auditor.Take(v.now, opening)
		}
	}
	r := &round{before: v.auditor.Agenda(), previous: v.previous}
	r.query, _ = v.auditor.Begin()
	v.pace.Want(false)
	total := v.answer(r, v.members[0])
	for _, m := range v.members[1:] {
		total = total.Combine(v.answer(r, m))
	}
	v.auditor.Conclude(v.now, &total, v.pace.Resurvey(v.auditor, &total))
	v.pace.Concluded(v.now, v.auditor, &r.query, &total.Progress)
	r.after, r.doubts, r.gap, v.previous = v.auditor.Agenda(), len(v.auditor.Doubts()) > 0, v.gap, r.query.Kind
	return r
}

func (v *view) answer(r *round, m *rounds.Member) rounds.Summary {
	v.hear()
	m.Tick(v.now)
	log := &m.Record().Log
	before := slots.SetOf(log.Dirty.Ranges())
	own := m.Contribute(r.query)
	r.answers = append(r.answers, answer{log.High(), before, slots.SetOf(log.Dirty.Ranges())})
	return own
}

// violation is that of ivy/reporting.ivy. It is empty if the slot has none.
func (v *view) violation(slot uint64) string {
	if len(v.claims[slot]) > 1 {
		return "conflicting"
	}
	for claim := range v.claims[slot] {
		if !claim.Empty && !v.proposed[claim.Digest] && !v.gap {
			return "unproposed"
		}
	}
	return ""
}

// checkRest demands that the silent root has been fair, and then what the theorem says.
func (v *view) checkRest(t *testing.T, seed uint64, met map[string]int) {
	t.Helper()
	if news := v.auditor.Outcome().News; news != nil && !news.Findings.IsEmpty() {
		t.Fatalf("seed %d: the root is silent with findings to tell", seed)
	}
	for rank, m := range v.members {
		if dirty := m.Record().Log.Dirty.Ranges(); len(dirty) > 0 {
			t.Fatalf("seed %d: the root never takes %v from member %d", seed, dirty, rank)
		}
		for slot := range v.claims {
			kind := v.violation(slot)
			if met[kind]++; kind != "" && !m.Findings().Violated(record.Log).Contains(slot) {
				t.Fatalf("seed %d: member %d never hears that slot %d is %s", seed, rank, slot, kind)
			}
		}
	}
}

func TestEverySearchKeepsTheRulesAndEndsInAReport(t *testing.T) {
	met := map[string]int{}
	for seed := range uint64(seeds) {
		v := newView(seed)
		for count, r := 0, v.next(); r != nil; count, r = count+1, v.next() {
			if count == mostRounds {
				t.Fatalf("seed %d: the root never falls silent", seed)
			}
			for name, rule := range rules {
				if applies, kept := rule(r); applies && !kept {
					t.Fatalf("seed %d: round %d breaks %s: query %d of %v", seed, count, name, r.query.Kind, r.query.Range)
				} else if applies {
					met[name]++
				}
			}
		}
		v.checkRest(t, seed, met)
	}
	for name := range rules {
		if met[name] == 0 {
			t.Errorf("no round put %s to the test", name)
		}
	}
	if t.Log(met); met["conflicting"] == 0 || met["unproposed"] == 0 {
		t.Error("some kind of violation never came up")
	}
}
