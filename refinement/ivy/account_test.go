package ivy

import (
	"math"
	"slices"
	"testing"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
)

const accountSeeds = 60

func TestAccountInvariantsHoldInGo(t *testing.T) {
	explore(t, "account", accountSeeds, func(r *run) { newAudit(r).play() })
}

func TestFaultyMembersBreakTheAccount(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func(*audit)
		want  string
	}{
		"eviction without a trace": {func(a *audit) {
			a.evict = func(m *rounds.Member, id rounds.Lane, through uint64) { m.Record().Forget(id, through) }
		}, "ownership_claim_is_held_or_accounted_for"},
		"not told what was evicted": {func(a *audit) {
			a.tamper = func(o *rounds.Outcome) { o.Forgotten[rounds.States] = slots.Mark{} }
		}, "protocol_answered_or_closed_is_accounted_for"},
	} {
		t.Run(name, func(t *testing.T) {
			breaks(t, "account", c.want, func(r *run) {
				a := newAudit(r)
				c.spoil(a)
				a.play()
			})
		})
	}
}

// audit runs members and auditors as account_sync.ivy does, with no network: any member
// may answer next, and any slot may be evicted. account_fields_test.go maps them to the model.
type audit struct {
	*run
	config  rounds.Config
	roster  peer.Roster
	keepers []keeper
	views   []*sitting
	boots   int
	// A test may replace these.
	evict  func(*rounds.Member, rounds.Lane, uint64)
	tamper func(*rounds.Outcome)
}

// keeper is a member with its journal: all of its facts, and a memo that may be old.
type keeper struct {
	*rounds.Member
	facts     []record.Fact
	memory    rounds.Memory
	forgotten [record.LaneCount]slots.Mark
	revision  uint64
}

// sitting is a view's auditor, with its latest query and the sum of the answers so far.
type sitting struct {
	*rounds.Auditor
	members []int
	query   rounds.Query
	total   *rounds.Summary
}

func newAudit(r *run) *audit {
	a := &audit{
		run: r, roster: peer.Roster{"a", "b", "c", "d"}[:len(r.nodes)], keepers: make([]keeper, len(r.nodes)),
		config: rounds.Config{Checks: rounds.Checks{Validity: r.oneIn(2)}, Page: pick[uint32](r, 1, 8), ValidityFrom: slots.At(0), InFlight: math.MaxInt64 / 4},
		evict:  (*rounds.Member).Evict, tamper: func(*rounds.Outcome) {},
	}
	r.Range("lane", allLanes...)
	r.Range("slot", allSlots...)
	r.Range("value", allValues...)
	r.Put("log", int(rounds.Log))
	r.Put("empty", emptyValue)
	for _, n := range r.nodes {
		a.start(n)
	}
	a.formView(r.nodes)
	for _, n := range r.nodes {
		a.enter(n)
	}
	return a
}

func (a *audit) play() {
	for step := 0; step < 200 && a.err == nil; step++ {
		n := pick(a.run, a.nodes...)
		v, k := a.Get("views.view_of", n), &a.keepers[n]
		switch id := rounds.Lane(pick(a.run, 0, 0, 1)); {
		case a.oneIn(50):
			a.fault(n)
		case a.oneIn(30):
			if held := k.Record().Lanes()[id].Below(uint64(1 + pick(a.run, allSlots...))); held.Set {
				a.evict(k.Member, id, held.Slot)
			}
		case a.oneIn(6):
			a.work(n, id)
		case v < len(a.views)-1 && a.Holds("member", len(a.views)-1, n) && a.oneIn(2):
			a.enter(n)
		default:
			a.advance(v, n)
		}
		if k.Revision() != k.revision || a.oneIn(10) {
			k.save()
		}
		a.readAccount(n)
		a.check(v, n)
	}
}

func (k *keeper) save() {
	k.memory, k.revision = k.Memory(), k.Revision()
	for id, lane := range k.Record().Lanes() {
		k.forgotten[id] = lane.Forgotten()
	}
}

// work has a node report a slot, mostly with the value that the others do.
func (a *audit) work(n int, id rounds.Lane) {
	k, s := &a.keepers[n], pick(a.run, allSlots...)
	x := 1 + s%2
	if a.oneIn(8) {
		x = pick(a.run, allValues[1:]...)
	}
	fact := record.Fact{Kind: record.Decided, Decision: record.Decision{Slot: uint64(s), Digest: digests[x]}}
	switch {
	case id == rounds.States:
		fact.Kind = record.Stated
	case a.oneIn(12):
		fact.Kind = record.Resumed
	case s >= 2 && a.oneIn(10):
		fact.Prev = slots.At(uint64(s - 2))
	}
	batch := record.Batch{Facts: []record.Fact{fact}, Lost: a.oneIn(10)}
	if !a.oneIn(3) {
		batch.Facts = append(batch.Facts, record.Fact{Kind: record.Proposed, Decision: record.Decision{Digest: digests[x]}})
	}
	k.facts = append(k.facts, batch.Facts...)
	k.Add(&batch)
	a.reported(n, id, &fact)
}

// fault is an acknowledgement, a crash and restart, or neither. A new view follows.
func (a *audit) fault(n int) {
	switch k := &a.keepers[n]; {
	case a.oneIn(2):
		trouble := k.Trouble(uint64(pick(a.run, allSlots...)))
		a.dealt(trouble)
		k.Find(k.Findings().Acknowledge(trouble))
	case a.oneIn(4):
		*k = keeper{memory: rounds.Memory{Gaps: rounds.Gaps{Losing: true}}}
		a.erased(n)
		a.start(n)
	case !a.oneIn(3):
		a.start(n)
	}
	a.formView(slices.DeleteFunc(slices.Clone(a.nodes), func(m int) bool { return m != n && a.oneIn(8) }))
	a.enter(n)
}

// start begins a run from the journal.
func (a *audit) start(n int) {
	k, facts := &a.keepers[n], record.New(record.Config{})
	for i := range k.facts {
		facts.Add(&k.facts[i])
	}
	for id, through := range k.forgotten {
		if through.Set {
			facts.Forget(rounds.Lane(id), through.Slot)
		}
	}
	k.Member = rounds.NewMember(&a.config, a.roster, peer.Rank(n), facts, k.memory)
	k.revision = k.Revision()
	a.boots++
	a.boot(n, a.boots)
}

func (a *audit) formView(members []int) {
	v := len(a.views)
	a.views = append(a.views, &sitting{Auditor: rounds.NewAuditor(&a.config, len(members), len(a.nodes)), members: members})
	a.form(v, 1+v, members)
	a.Put("lockstep.asked", v, v)
	a.readAuditor(v)
}

// enter has a member install the latest view.
func (a *audit) enter(n int) {
	v := len(a.views) - 1
	whole := len(a.views[v].members) == len(a.nodes)
	a.keepers[n].Install(whole)
	a.Put("views.invited", a.Get("views.boot_of", n), v, n)
	a.install(n, v)
	a.Set("sync.whole", whole, n)
	a.readAccount(n)
}

// advance takes the next step of a view's rounds, if it is the root's or this member's.
func (a *audit) advance(v, n int) {
	view := a.views[v]
	switch {
	case view.Phase() == rounds.Idle:
		var opening rounds.Opening
		if view.total != nil && !a.oneIn(8) {
			opening.Offer = view.total.Progress.Offer
		}
		view.Take(0, opening)
		a.readAuditor(v)
	case view.Phase() == rounds.Ready:
		view.query, _ = view.Begin()
		view.total = nil
		a.tamper(&view.query.Outcome)
		a.begun(v)
	case !slices.ContainsFunc(view.members, func(m int) bool { return !a.Holds("lockstep.answered", v, m) }):
		view.Conclude(0, view.total, view.total.Progress.Changed)
		a.readAuditor(v)
		a.readOutcome(v)
		a.judged(v)
	case !a.Holds("lockstep.answered", v, n):
		own := a.keepers[n].Contribute(view.query)
		a.readAccount(n)
		if a.contributed(v, n, &own); view.total != nil {
			own = view.total.Combine(own)
		}
		view.total = &own
	}
}

// check evaluates the invariants, and holds each Wait that would succeed at a member to the theorems.
func (a *audit) check(v, n int) {
	a.Range("view", v, len(a.views)-1)
	a.states++
	a.note(a.Check())
	for _, s := range allSlots {
		for _, clause := range a.model.Clauses {
			if clause.Object == "spec" && clause.Keyword == "require" && a.keepers[n].Awaited(uint64(s), true) == rounds.Compared {
				a.note(a.Assert(clause.Name, n, s))
			}
		}
	}
}
