package ivy

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// This file maps members and auditors to account.ivy. A view's latest query has the view's own element.

var allLanes = []int{int(rounds.Log), int(rounds.States)}

const theLog = int(rounds.Log)

func everySlot(visit func(l, s int)) {
	for _, l := range allLanes {
		for _, s := range allSlots {
			visit(l, s)
		}
	}
}

func among(ranges []slots.Range, s int) bool { return slices.ContainsFunc(ranges, one(s).Overlaps) }

func isAbout(q *rounds.Query, l, s int) bool {
	return int(q.Lane) == l && ((q.Kind == rounds.Scan || q.Kind == rounds.List || q.Kind == rounds.Order) && q.Range.Contains(uint64(s)) ||
		slices.Contains(q.Slots, uint64(s)) || slices.ContainsFunc(q.Pairs, func(p rounds.Pair) bool { return p.Slot == uint64(s) }))
}

func isWithheld(w rounds.Withheld, s int) bool {
	return w.First.Precedes(uint64(s)) && w.Last.Reaches(uint64(s))
}

// addFindings adds a set to a relation, or with anew replaces what the holder had.
func (a *audit) addFindings(relation string, holder int, set finding.Set, anew bool) {
	everySlot(func(l, s int) {
		id, slot := rounds.Lane(l), uint64(s)
		for f, holds := range [...]bool{ // in the order of the sort finding
			set.Violated(id).Contains(slot), set.IsAcknowledged(id, slot), set.Expired[l].Last.Reaches(slot), set.Acknowledged.Expired[l].Reaches(slot),
		} {
			a.Set(relation, holds || !anew && a.Holds(relation, holder, f, l, s), holder, f, l, s)
		}
	})
}

func (a *audit) readAccount(n int) {
	m := a.keepers[n].Member
	memory := m.Memory()
	a.addFindings("sync.knows", n, m.Findings(), true)
	a.addFindings("spec.knew", n, m.Findings(), false)
	everySlot(func(l, s int) {
		lane, slot := m.Record().Lanes()[l], uint64(s)
		claims, entry := lane.Claims(slot), lane.First(slot)
		for _, x := range allValues {
			a.Set("sync.claim", slices.Contains(claims, record.Claim{Digest: digests[x], Empty: x == emptyValue}), n, l, s, x)
		}
		a.Set("sync.claimed", len(claims) > 0, n, l, s)
		a.Set("sync.valued", entry != nil, n, l, s)
		a.Set("sync.answered", entry != nil && entry.Answered, n, l, s)
		a.Set("sync.dirty", lane.Dirty.Contains(slot), n, l, s)
		a.Set("sync.forgotten", lane.Forgotten().Reaches(slot), n, l, s)
		a.Set("sync.closed", memory.Closed[l].Reaches(slot), n, l, s)
	})
	for _, s := range allSlots {
		a.Set("sync.resumed", m.Record().Log.Resumed().Reaches(uint64(s)), n, s)
		a.Set("sync.passed", m.Passed().Reaches(uint64(s)), n, s)
		a.Set("sync.covered", among(m.ViewAccount().Covered, s), n, s)
		a.Set("sync.doubts", among(m.ViewAccount().Doubts, s), n, s)
		a.Set("sync.cleared", among(memory.Cleared, s), n, s)
		a.Add("sync.written", among(memory.Cleared, s), n, s)
	}
}

func (a *audit) readAuditor(v int) {
	view := a.views[v]
	agenda := view.Agenda()
	a.addFindings("sync.found", v, view.Findings(), true)
	everySlot(func(l, s int) {
		a.Set("sync.agenda", slices.ContainsFunc(agenda, func(q rounds.Query) bool { return isAbout(&q, l, s) }), v, l, s)
		a.Set("sync.doubt", among(view.Doubts(), s), v, s)
	})
}

func (a *audit) readOutcome(v int) {
	q, outcome, news := &a.views[v].query, a.views[v].Outcome(), finding.Set{}
	if outcome.News != nil {
		news = outcome.News.Findings
	}
	a.addFindings("sync.outcome_news", v, news, true)
	everySlot(func(l, s int) {
		a.Set("sync.outcome_clean", outcome.Clean && isAbout(q, l, s) && !isWithheld(outcome.Withheld, s), v, l, s)
		a.Set("sync.outcome_forgotten", outcome.Forgotten[l].Reaches(uint64(s)), v, l, s)
	})
	for i, judgement := range outcome.Asked {
		a.Add("sync.outcome_clean", !judgement.Open, v, int(q.Lane), int(q.Pairs[i].Slot))
	}
	for _, s := range allSlots {
		slot, cover := uint64(s), outcome.Cover
		// A scattered cover is the slots that the members hold.
		shown := slices.ContainsFunc(allValues, func(x int) bool { return a.Holds("sync.total_claim", v, theLog, s, x) })
		scanned := !cover.Void && q.Range.Lo+cover.Below <= slot && slot+cover.Above <= q.Range.Hi && (shown || !cover.Scattered)
		a.Set("sync.outcome_covered", scanned || among(outcome.Covered, s), v, s)
		a.Set("sync.outcome_doubted", slices.Contains(outcome.Doubts, rounds.Doubt{Slot: slot}), v, s)
		a.Set("sync.outcome_lifted", slices.Contains(outcome.Doubts, rounds.Doubt{Slot: slot, Lifted: true}), v, s)
		a.Set("sync.outcome_passed", outcome.Passed.Reaches(slot), v, s)
	}
}

// The rest is the ghost code of account_spec.ivy, and the sums of account_sync.ivy.

func (a *audit) reported(n int, id rounds.Lane, fact *record.Fact) {
	s := int(fact.Slot)
	if fact.Kind == record.Resumed {
		for below := range s + 1 {
			a.Set("spec.spoken", true, n, below)
		}
		return
	}
	a.Set("spec.given", true, n, int(id), s, valueOf(fact.Digest))
	a.Add("spec.spoken", id == rounds.Log, n, s)
	if fact.Prev.Set {
		a.Set("spec.given", true, n, theLog, s-1, emptyValue)
		a.Set("spec.spoken", true, n, s-1)
	}
}

func (a *audit) dealt(trouble finding.Acknowledgement) {
	everySlot(func(l, s int) {
		a.Add("spec.dealt", among(trouble.Slots[l], s), a.Constant("acknowledged"), l, s)
		a.Add("spec.dealt", trouble.Expired[l].Reaches(uint64(s)), a.Constant("excused"), l, s)
	})
}

func (a *audit) erased(n int) {
	a.addFindings("spec.knew", n, finding.Set{}, true)
	everySlot(func(l, s int) {
		a.Set("spec.spoken", false, n, s)
		a.Set("sync.written", false, n, s)
		for _, x := range allValues {
			a.Set("spec.given", false, n, l, s, x)
		}
	})
}

func (a *audit) begun(v int) {
	a.Set("lockstep.running", true, v)
	for _, n := range a.nodes {
		a.Set("lockstep.answered", false, v, n)
	}
	a.addFindings("sync.total_finding", v, finding.Set{}, true)
	everySlot(func(l, s int) {
		a.Set("about", isAbout(&a.views[v].query, l, s), v, l, s)
		a.Set("sync.total_withheld", false, v, l, s)
		a.Set("sync.total_hole", false, v, s)
		a.Set("sync.total_dirty", false, v, s)
		for _, x := range allValues {
			a.Set("sync.total_claim", false, v, l, s, x)
		}
	})
}

func (a *audit) contributed(v, n int, own *rounds.Summary) {
	a.Set("lockstep.answered", true, v, n)
	a.addFindings("sync.total_finding", v, own.Findings, false)
	abstains := own.Scan.Withheld.Last.Set
	everySlot(func(l, s int) {
		about := a.Holds("about", v, l, s)
		questioned := l == theLog && a.Holds("sync.outcome_doubted", v, s) && a.Holds("sync.valued", n, l, s)
		for _, x := range allValues {
			held := a.Holds("sync.claim", n, l, s, x)
			a.Add("sync.total_claim", about && held && !abstains, v, l, s, x)
			a.Set("sync.handed", held && !a.Holds("sync.dirty", n, l, s), v, n, l, s, x)
			a.Set("spec.testimony", a.Holds("spec.given", n, l, s, x), v, n, l, s, x)
			a.Set("spec.compared", (!questioned || x == emptyValue) && a.Holds("spec.compared", n, l, s, x), n, l, s, x)
		}
		a.Add("sync.total_withheld", about && isWithheld(own.Scan.Withheld, s), v, l, s)
		a.Add("sync.total_forgotten", own.Progress.Forgotten[l].Reaches(uint64(s)), v, l, s)
		a.Set("spec.had_evicted", a.Holds("sync.forgotten", n, l, s), v, n, l, s)
	})
	for _, s := range allSlots {
		a.Add("sync.total_hole", abstains || !a.Holds("sync.claimed", n, theLog, s) && !a.Holds("sync.resumed", n, s), v, s)
		a.Add("sync.total_dirty", !own.Progress.Reached.Reaches(uint64(s)), v, s)
		a.Set("spec.had_spoken", a.Holds("spec.spoken", n, s), v, n, s)
	}
}

func (a *audit) judged(v int) {
	a.Set("lockstep.running", false, v)
	everySlot(func(l, s int) {
		if !a.isSound(v, l, s) {
			return
		}
		silent := slices.ContainsFunc(a.nodes, func(n int) bool { return !a.Holds("spec.had_spoken", v, n, s) })
		passed, sure := a.Holds("sync.outcome_passed", v, s), l != theLog || !a.Holds("sync.doubt", v, s)
		a.Add("spec.agreed", l == theLog && passed && sure && !silent, s)
		for _, n := range a.nodes {
			for _, x := range allValues {
				earned := x != emptyValue && a.Holds("about", v, l, s) && sure || x == emptyValue && passed
				a.Add("spec.compared", earned && a.Holds("spec.testimony", v, n, l, s, x), n, l, s, x)
			}
		}
	})
}

func (a *audit) isSound(v, l, s int) bool {
	testified := slices.DeleteFunc(slices.Clone(allValues), func(x int) bool {
		return !slices.ContainsFunc(a.nodes, func(n int) bool { return a.Holds("spec.testimony", v, n, l, s, x) })
	})
	missed := slices.ContainsFunc(a.nodes, func(n int) bool { return !a.Holds("member", v, n) || a.Holds("spec.had_evicted", v, n, l, s) })
	return len(testified) <= 1 && !missed
}
