package ivy

import (
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

// lockstep runs members and auditors as lockstep_rounds.ivy does, for the models of clients, leadership
// and rejects. Any member may answer next, facts come between any two steps, and views overlap.
// A view's latest query has the view's own element.
type lockstep struct {
	*run
	config  rounds.Config
	now     time.Duration
	members []*rounds.Member
	views   []*sitting
	// calm says that no fact has come since the latest view's round began.
	calm bool
	// rested says that this view then came to rest, so that there is nothing to ask.
	rested bool
	// theoremsOnly is for a mapping that leaves out what the invariants speak of.
	theoremsOnly bool
	// tamper may spoil an outcome on its way down.
	tamper func(*rounds.Outcome)
}

// mapping writes a lockstep into one model.
type mapping interface {
	// report gives a member some fact.
	report(n int)
	// read comes after every step. The next three follow the step that they name.
	read(v, n int)
	begun(v int)
	contributed(v, n int)
	judged(v int)
	// raised holds a finding that is new to a root to the theorems, and rest a view that is at rest.
	raised(v int, found finding.Finding)
	rest(v int)
}

func newLockstep(r *run, checks rounds.Checks) *lockstep {
	l := &lockstep{run: r, tamper: func(*rounds.Outcome) {}, config: rounds.Config{
		Checks: checks, Page: pick[uint32](r, 1, 2, 8), ValidityFrom: slots.At(0), InFlight: math.MaxInt64 / 4,
		Retry: 8, Skew: pick[time.Duration](r, 0, 1),
	}}
	roster := peer.Roster{"a", "b", "c", "d"}[:len(r.nodes)]
	for _, n := range r.nodes {
		l.members = append(l.members, rounds.NewMember(&l.config, roster, peer.Rank(n), record.New(record.Config{}), rounds.Memory{}))
		r.boot(n, 1)
	}
	return l
}

// play has facts come in bursts, so that a view may come to rest between them.
func (l *lockstep) play(m mapping) {
	l.formView(l.nodes)
	for _, n := range l.nodes {
		l.enter(n)
	}
	for step := 0; step < 260 && l.err == nil; step++ {
		n, latest := pick(l.run, l.nodes...), len(l.views)-1
		v := l.Get("views.view_of", n)
		switch l.now++; {
		case l.oneIn(200):
			l.formView(slices.DeleteFunc(slices.Clone(l.nodes), func(other int) bool { return other != n && l.oneIn(6) }))
		case step%130 < 50 && l.oneIn(8):
			m.report(n)
			l.calm, l.rested = false, false
		case v < latest && l.Holds("member", latest, n) && l.oneIn(2):
			l.enter(n)
			v = latest
		case !l.advance(m, v, n):
			continue
		}
		l.Range("view", v)
		if m.read(v, n); !l.theoremsOnly {
			l.states++
			l.note(l.Check())
		}
	}
}

func (l *lockstep) formView(members []int) {
	v := len(l.views)
	l.views = append(l.views, &sitting{Auditor: rounds.NewAuditor(&l.config, len(members), len(l.nodes)), members: members})
	l.form(v, 1+v, members)
	l.Put("lockstep.asked", v, v)
	l.calm, l.rested = false, false
}

func (l *lockstep) isWhole(v int) bool { return len(l.views[v].members) == len(l.nodes) }

func (l *lockstep) enter(n int) {
	v := len(l.views) - 1
	l.members[n].Install(l.isWhole(v))
	l.Put("views.invited", 1, v, n)
	l.install(n, v)
}

// advance takes the next step of a view's rounds, if it is the root's or this member's.
func (l *lockstep) advance(m mapping, v, n int) (took bool) {
	switch view := l.views[v]; {
	case view.Phase() == rounds.Idle && l.rested:
		return false
	case view.Phase() == rounds.Idle:
		view.Take(l.now, rounds.Opening{Offer: view.total.Progress.Offer, Deferred: l.oneIn(2), Collect: view.total.Progress.Refused && l.oneIn(2)})
	case view.Phase() == rounds.Ready:
		view.query, _ = view.Begin()
		view.total, l.calm = nil, v == len(l.views)-1
		l.tamper(&view.query.Outcome)
		l.Set("lockstep.running", true, v)
		for _, other := range l.nodes {
			l.Set("lockstep.answered", false, v, other)
		}
		m.begun(v)
	case !slices.ContainsFunc(view.members, func(other int) bool { return !l.Holds("lockstep.answered", v, other) }):
		l.conclude(m, v)
	case !l.Holds("lockstep.answered", v, n):
		own := l.members[n].Contribute(view.query)
		if view.total != nil {
			own = view.total.Combine(own)
		}
		view.total = &own
		l.Set("lockstep.answered", true, v, n)
		m.contributed(v, n)
	default:
		return false
	}
	return true
}

func (l *lockstep) conclude(m mapping, v int) {
	view := l.views[v]
	before, progress := view.Findings().Lowest, &view.total.Progress
	view.Conclude(l.now, view.total, progress.Changed)
	l.Set("lockstep.running", false, v)
	m.judged(v)
	for _, found := range view.Findings().Lowest {
		if view.query.Kind != rounds.Survey && !slices.ContainsFunc(before, func(f finding.Finding) bool { return f.Key == found.Key }) {
			m.raised(v, found)
		}
	}
	idle := view.query.Kind == rounds.Poll && view.Phase() == rounds.Idle && len(view.Counting().Deferred) == 0
	if l.calm && v == len(l.views)-1 && idle && !progress.Offer.Made && !progress.Refused {
		m.rest(v)
		l.rested = true
	}
}

// isOnAgenda reports whether a root has yet to conclude a query about a slot, of one of some kinds.
func (l *lockstep) isOnAgenda(v int, lane rounds.Lane, s int, kinds ...rounds.Kind) bool {
	return slices.ContainsFunc(l.views[v].Agenda(), func(q rounds.Query) bool {
		return slices.Contains(kinds, q.Kind) && isAbout(&q, int(lane), s)
	})
}

func (l *lockstep) hasFound(v int, kind spec.Kind, s int) bool {
	return l.views[v].Findings().Where(func(k spec.Kind) bool { return k == kind }).Contains(uint64(s))
}

// breaks demands that some seeded run of sabotaged machines breaks a clause, and none any other first.
func breaks(t *testing.T, proof, clause string, play func(*run)) {
	t.Helper()
	state, got := newState(t, readModel(t, proof)), Violation{}
	for seed := 0; seed < 500 && got.Name == ""; seed++ {
		r := newRun(state, seed)
		if play(r); r.err != nil && !errors.As(r.err, &got) {
			t.Fatal(r.err)
		}
	}
	if got.Name != clause {
		t.Errorf("%q failed, and not %s", got.Name, clause)
	}
}
