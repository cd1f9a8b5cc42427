package ivy

import (
	"testing"

	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

func TestLeadershipInvariantsHoldInGo(t *testing.T) {
	explore(t, "leadership", 20, func(r *run) {
		l := newLockstep(r, rounds.Checks{})
		r.Range("term", allSlots...)
		l.play(termMap{l})
	})
}

// termMap maps a lockstep to leadership.ivy.
type termMap struct{ *lockstep }

func (m termMap) report(n int) {
	term := pick(m.run, allSlots...)
	m.members[n].Lead(uint64(term))
	m.Set("spec.won", true, n, term)
}

func (m termMap) read(v, n int) {
	terms := &m.members[n].Record().Terms
	for _, term := range allSlots {
		m.Set("sync.holds", terms.First(uint64(term)) != nil, n, term)
		m.Set("sync.dirty", terms.Dirty.Contains(uint64(term)), n, term)
		m.Set("sync.agenda", m.isOnAgenda(v, rounds.Terms, term, rounds.Scan), v, m.Constant("scan"), term)
		m.Set("sync.agenda", m.isOnAgenda(v, rounds.Terms, term, rounds.List, rounds.Ask, rounds.Name), v, m.Constant("ask"), term)
		m.Add("spec.reported", m.hasFound(v, spec.Leadership, term), term)
	}
}

func (m termMap) begun(v int) {
	q, kind := &m.views[v].query, "ask"
	if q.Kind == rounds.Scan {
		kind = "scan"
	}
	m.Put("kind_of", m.Constant(kind), v)
	for _, term := range allSlots {
		m.Set("about", isAbout(q, int(rounds.Terms), term), v, term)
		for _, n := range m.nodes {
			m.Set("sync.shown", false, v, n, term)
		}
	}
}

func (m termMap) contributed(v, n int) {
	_, scanned := m.members[n].Scanned()
	shows := scanned || m.views[v].query.Kind != rounds.Scan
	for _, term := range allSlots {
		m.Set("sync.shown", shows && m.Holds("about", v, term) && m.Holds("sync.holds", n, term), v, n, term)
	}
}

func (termMap) judged(int) {}

func (m termMap) raised(_ int, found finding.Finding) {
	for _, term := range allSlots {
		m.Set("sync.contested", uint64(term) == found.Slot, term)
	}
	m.note(m.Assert("leadership_is_complete"))
}

func (m termMap) rest(v int) { m.note(m.Assert("leadership_is_sound", v)) }
