package ivy

import (
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

// A member does not show which rejected values it watches, so this evaluates the theorems and not the invariants.
func TestRejectedTheoremsHoldInGo(t *testing.T) {
	state := newState(t, readModel(t, "rejected"))
	for seed := range 200 {
		r := newRun(state, seed)
		if playRejects(r); r.err != nil {
			t.Fatalf("seed %d: %v", seed, r.err)
		}
	}
	for _, idle := range state.Idle() {
		if strings.Contains(idle, "rejected_is_") {
			t.Error(idle)
		}
	}
}

// rejectMap maps a lockstep to rejected_sync.ivy.
type rejectMap struct {
	*lockstep
	attempts []attempt
}

type attempt struct{ node, value int }

func playRejects(r *run) {
	l := newLockstep(r, rounds.Checks{Validity: true})
	l.theoremsOnly = true
	r.Range("slot", allSlots...)
	r.Range("value", allValues...)
	r.Range("attempt")
	l.play(&rejectMap{lockstep: l})
}

func (m *rejectMap) report(n int) {
	if len(m.attempts) == 0 || m.oneIn(4) {
		x := pick(m.run, allValues[1:]...)
		m.members[n].Propose(digests[x])
		m.Set("spec.proposed", true, x, len(m.attempts))
		m.attempts = append(m.attempts, attempt{n, x})
		m.Range("attempt", Count(len(m.attempts))...)
		return
	}
	p := m.random.IntN(len(m.attempts))
	x := m.attempts[p].value
	if m.oneIn(2) {
		// Each value has a slot of its own.
		m.members[n].Decide(record.Decision{Slot: uint64(x), Digest: digests[x]})
		m.Set("spec.decided", true, x, x)
		m.Set("sync.claim", true, n, x, x)
	} else if !m.Holds("spec.rejected", x, p) {
		m.members[n].Reject(digests[x])
		m.Set("spec.rejected", true, x, p)
	}
}

func (m *rejectMap) read(v, _ int) {
	for _, s := range allSlots {
		m.Add("spec.reported", m.hasFound(v, spec.Rejected, s), s)
	}
}

// begun keeps the proposals that were reported before an Ask. The Name that follows one finds nothing new.
func (m *rejectMap) begun(v int) {
	if m.views[v].query.Kind == rounds.Ask {
		for p, made := range m.attempts {
			m.Set("spec.earlier", true, v, made.value, p)
		}
	}
}

func (*rejectMap) contributed(int, int) {}
func (*rejectMap) judged(int)           {}

func (m *rejectMap) raised(v int, found finding.Finding) {
	for _, s := range allSlots {
		m.Set("sync.failed", found.Kind == spec.Rejected && uint64(s) == found.Slot, s, s)
	}
	m.note(m.Assert("rejected_is_complete", v))
}

func (m *rejectMap) rest(v int) {
	m.Put("any_view", v)
	m.Set("sync.whole", m.isWhole(v), v)
	m.note(m.Assert("rejected_is_sound", v))
}
