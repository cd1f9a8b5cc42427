package rounds

import (
	"reflect"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// This file is for memory alone: an agent may have thousands of logs in which nothing
// happens. Each function here replaces a value only by one that it has found to be equal.

// noFindings is shared by all members that have none, and is never changed.
var noFindings = &finding.Set{}

// Nap has the member use another's copy of its news, if they are alike. Otherwise its own is the next to be offered.
func (m *Member) Nap(offered **News) {
	if reflect.DeepEqual(*offered, m.view.news) {
		m.view.news = *offered
	}
	*offered = m.view.news
	// Nothing is learnt from the outcome of a Poll.
	if asked := m.view.answered; asked != nil && reflect.DeepEqual(*asked, Query{Outcome: asked.Outcome}) {
		m.view.answered = nil
	}
	for _, lane := range m.record.Lanes() {
		lane.Dirty.Shrink()
	}
	m.view.covered.Shrink()
}

// Napping is an auditor that has no work, finding or doubt, in a sixth of the space.
type Napping struct {
	config  *Config
	size    int
	whole   bool
	outcome Outcome
	news    *News
	reached slots.Mark
}

// Nap returns the auditor's short form, if it has one. news is what the root's member was last told.
func (a *Auditor) Nap(news *News) (*Napping, bool) {
	if len(a.agenda)+len(a.deferred)+len(a.untold)+len(a.repeats.values) == 0 {
		a.agenda, a.deferred, a.untold, a.repeats.values = nil, nil, nil, nil
	}
	a.owed.Shrink()
	for _, set := range []*slots.Set{&a.doubts, &a.clients.unheld, &a.clients.unproven, &a.clients.awaited} {
		set.Shrink()
	}
	short := &Napping{a.config, a.size, a.whole, a.outcome, news, a.reached}
	return short, reflect.DeepEqual(short.Auditor(), a)
}

// Auditor returns the long form.
func (n *Napping) Auditor() *Auditor {
	a := NewAuditor(n.config, 0, n.size)
	a.phase, a.agenda, a.whole, a.outcome, a.news, a.reached = Idle, nil, n.whole, n.outcome, *n.news, n.reached
	return a
}
