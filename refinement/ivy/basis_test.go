package ivy

import (
	"slices"

	"github.com/assent-go/assent/impl/core/rounds"
)

// This is the ghost code of findings.ivy, certificate_history.ivy and certificate.ivy.

func (l *logMap) noteFindings(n int) {
	for _, s := range allSlots {
		for f := range l.model.Sorts["finding"] {
			l.Add("findings.knew", l.Holds("sync.knows", n, f, s), n, f, s)
		}
	}
}

func (l *logMap) cameWith(n, v int) {
	for _, s := range allSlots {
		for f := range l.model.Sorts["finding"] {
			l.Set("findings.came_with", l.Holds("findings.knew", n, f, s), v, n, f, s)
		}
		for _, x := range allValues {
			l.Set("basis.came_with", l.Holds("spec.claim", n, s, x), v, n, s, x)
		}
	}
}

func (l *logMap) testified(n, v int, begins bool) {
	busy := slices.ContainsFunc(allSlots, func(s int) bool { return l.Holds("sync.dirty", n, s) })
	for _, s := range allSlots {
		reached := l.Holds("spec.reached", n, s)
		l.Set("basis.had_reached", reached, v, n, s)
		l.Set("basis.lagging", !begins && l.Holds("basis.lagging", v, s) || busy || !reached, v, s)
	}
}

func (l *logMap) roundEnded(v int) {
	for _, m := range l.nodes {
		for _, s := range allSlots {
			l.Set("basis.last_reached", l.Holds("basis.had_reached", v, m, s), v, m, s)
			for _, x := range allValues {
				l.Set("basis.last_held", l.Holds("spec.testimony", v, m, s, x), v, m, s, x)
			}
		}
	}
	l.note(l.Assert("any_view_certifies", v))
}

// learned must come before the member is read again: its dirty slots are to be those from before it answered.
func (l *logMap) learned(n, v int, member *rounds.Member) {
	whole := !slices.ContainsFunc(l.nodes, func(m int) bool { return !l.Holds("member", v, m) })
	for _, s := range allSlots {
		if l.Holds("sync.outcome_certified", v, s) && !l.Holds("sync.dirty", n, s) {
			if l.heard(l.Constant("of_view"), n, v, s); whole {
				l.heard(l.Constant("of_roster"), n, v, s)
			}
		}
	}
	l.readCertificates(n, member)
	l.note(l.Assert("member_takes_the_certificate", v, n))
}

func (l *logMap) heard(scope, n, v, s int) {
	l.Set("basis.doubted", l.Holds("sync.doubt", v, s), scope, n, s)
	for _, m := range l.nodes {
		l.Set("basis.reached", l.Holds("basis.last_reached", v, m, s), scope, n, m, s)
		for _, x := range allValues {
			l.Set("basis.held", l.Holds("basis.last_held", v, m, s, x), scope, n, m, s, x)
		}
	}
}
