package rounds

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// What follows only reads. It is for the verdict, the hosts and the refinement mapping.

// Phase returns how far the member has come in its view.
func (m *Member) Phase() MemberPhase { return m.view.phase }

// Record returns the member's facts.
func (m *Member) Record() *record.Record { return m.record }

// Findings returns the violations that the member knows of.
func (m *Member) Findings() finding.Set { return *m.findings }

// HasViolation reports whether there is any among them.
func (m *Member) HasViolation() bool { return !m.findings.IsEmpty() }

// Revision changes whenever the findings may have, or a closed slot is reopened.
func (m *Member) Revision() uint64 { return m.revision }

// Certified returns the certificate for the whole roster.
func (m *Member) Certified() slots.Mark { return m.certified }

// Through returns the certificate for the members of the present view.
func (m *Member) Through() slots.Mark { return m.view.through }

// News returns the latest from the present view's root.
func (m *Member) News() *News { return m.view.news }

// Answered returns the last query that the member answered.
func (m *Member) Answered() Query { return *cmp.Or(m.view.answered, &Query{}) }

// Scanned returns the range that the member gave a digest for in its last round, if it did.
func (m *Member) Scanned() (slots.Range, bool) { return m.Answered().Range, m.view.scanned }

// Shares counts the slots that the members of the view hold, by how many compared them.
func (m *Member) Shares() record.Shares { return m.shares }

// StateCompared is the highest slot at which the member's state digest has met another's.
func (m *Member) StateCompared() slots.Mark { return m.self.stateCompared }

// Ailment says why the node's facts are incomplete, or is empty.
func (m *Member) Ailment() string { return m.self.ailment }

// Passed is the slot that the whole roster has reached, with all up to it judged.
func (m *Member) Passed() slots.Mark { return m.account.passed }

// ViewAccount is the part of the log's account that ends with the view.
type ViewAccount struct {
	Doubts, Covered, Cleared []slots.Range
	Passed, Forgotten        slots.Mark
}

// ViewAccount returns a copy of it.
func (m *Member) ViewAccount() ViewAccount {
	v := &m.view
	return ViewAccount{v.doubts[Log].Ranges(), v.covered.Ranges(), v.cleared.Ranges(), v.passed, v.forgotten}
}

// Phase returns where the auditor stands.
func (a *Auditor) Phase() AuditorPhase { return a.phase }

// Agenda lists the queries still to be concluded, the next one first.
func (a *Auditor) Agenda() (queries []Query) {
	for _, task := range slices.Backward(a.agenda) {
		queries = append(queries, task.query)
	}
	return queries
}

// Suspects visits the violations that an item of the agenda is to name, each
// with its offending value if it has one.
func (a *Auditor) Suspects(item int) iter.Seq2[finding.Key, digest.Digest] {
	return func(yield func(finding.Key, digest.Digest) bool) {
		for _, suspect := range a.agenda[len(a.agenda)-1-item].suspects {
			if !yield(suspect.Key, suspect.value) {
				return
			}
		}
	}
}

// Outcome returns what goes down with the next query.
func (a *Auditor) Outcome() Outcome { return a.outcome }

// News returns what the members will hold once they have learnt that outcome.
func (a *Auditor) News() *News { return new(a.news) }

// Findings returns the violations that this view has gathered or found.
func (a *Auditor) Findings() finding.Set { return a.findings }

// Doubts lists the ranges whose validity cannot be settled.
func (a *Auditor) Doubts() []slots.Range { return slices.Collect(a.doubts.Within(slots.All)) }

// Task is an item of the agenda, or one that is deferred.
type Task struct {
	Query Query
	Ripe  bool
	// Places and Charges are for Locate and Count, value by value. Either may be nil.
	Places  [][]uint64
	Charges []Charge
	// Attempts and Acked are for a second look at rejected values or stale acks: what the first found.
	Attempts []Attempts
	Acked    []digest.Digest
	// Due and Limit are for a deferred one.
	Due   time.Duration
	Limit slots.Mark
}

// Charge is what a Count found of a value.
type Charge struct {
	Places     []uint64
	Proposals  uint64
	Unproposed bool
	// Complete reports whether the Count saw a slot's proposal, if there was one.
	Complete func(slot uint64) bool
}

// Common is the slots that a common value may be at, and how many there have been.
type Common struct {
	Slots []slots.Range
	Count uint64
}

// Debt says of a surplus slot how many proposals its value needs, and the value's lowest slot.
type Debt struct {
	Value         digest.Digest
	First, Needed uint64
}

// Counting is an auditor's state for the grace and for once.
type Counting struct {
	// Agenda and Deferred have the next one first.
	Agenda, Deferred []Task
	Reached          slots.Mark
	Queue            []digest.Digest
	Common           map[digest.Digest]Common
	Owed             map[uint64]Debt
}

// Counting returns that state, which is valid until the next action.
func (a *Auditor) Counting() Counting {
	c := Counting{Reached: a.reached, Queue: a.repeats.values, Common: map[digest.Digest]Common{}, Owed: map[uint64]Debt{}}
	for _, task := range slices.Backward(a.agenda) {
		c.Agenda = append(c.Agenda, a.inspect(deferred{task: task}))
	}
	c.Deferred = each(a.deferred, a.inspect)
	for value, common := range a.repeats.common {
		c.Common[value] = Common{common.slots.Ranges(), common.count}
	}
	for slot, owed := range a.owed.Within(slots.All) {
		c.Owed[slot] = Debt{owed.value, owed.first, owed.needed}
	}
	return c
}

func (a *Auditor) inspect(d deferred) Task {
	task := Task{Query: d.query, Ripe: d.ripe, Places: d.places, Attempts: d.attempts, Acked: d.acked, Due: d.due, Limit: d.limit}
	if d.charges != nil {
		task.Charges = each(d.query.Values, func(value digest.Digest) Charge {
			m := d.charges[value]
			return Charge{m.places, m.proposals, m.unproposed, func(slot uint64) bool { return a.complete(m.records, slot) }}
		})
	}
	return task
}

// Doubts lists the member's copy of the auditor's doubts in a lane.
func (m *Member) Doubts(id Lane) []slots.Range { return m.view.doubts[id].Ranges() }

// ClientDoubts lists the auditor's: the acks that no member holds, those that may be retries, and those with a second look coming.
func (a *Auditor) ClientDoubts() (unheld, unproven, awaited []slots.Range) {
	return a.clients.unheld.Ranges(), a.clients.unproven.Ranges(), a.clients.awaited.Ranges()
}

// Refused lists the member's rejected values that wait for a Collect, oldest first, and the values that it watches for.
func (m *Member) Refused() (untold, watched []digest.Digest) {
	w := &m.view.refusals
	return slices.Clone(w.untold), slices.AppendSeq(slices.Collect(maps.Keys(w.recent)), maps.Keys(w.older))
}

// MayHaveEvicted reports whether the member may have evicted a proposal of a value while it could still be decided.
func (m *Member) MayHaveEvicted(value digest.Digest) bool { return m.gaps.mayHaveEvicted(value) }
