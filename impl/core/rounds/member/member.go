// Package member is one node's side of the rounds: it takes the node's facts,
// answers the root's queries from them, and learns what the root concluded.
//
// It keeps its half of the protocol's invariant: a new claim stays dirty until
// the member has answered a Scan with it, and so has handed it to the root.
//
// The model is tla/Sync.tla.
package member

import (
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/rounds/query"
)

// Config is a member's settings.
type Config struct {
	Name   string
	Checks query.Checks
	Digest digest.Algorithm
	// ValidityFrom is the slot from which this node's record of proposals is
	// complete. If it is none, the member finds one by itself.
	ValidityFrom slots.Mark
	// InFlight is package arming's bound.
	InFlight time.Duration
	// StallAfter is how long the node may stay behind without deciding.
	StallAfter time.Duration
}

// Machine is a member. Its record and findings outlive views.
type Machine struct {
	config Config
	record *record.Record
	now    time.Duration

	coverage coverage
	conduct  conduct
	findings finding.Set
	revision uint64
	// certified is the certificate for the whole roster.
	certified slots.Mark
	// proposed says that there are proposals of which no root with a doubt has been told.
	proposed bool

	view viewState

	// Scratch space, so that a Scan allocates nothing.
	hasher hasher
	bits   query.BitWriter
}

// viewState is what a member knows only within one view.
type viewState struct {
	// whole says that the view holds the whole roster.
	whole bool
	// backlog is each lane's highest slot when the view began.
	backlog [3]slots.Mark
	// answered is the last query answered, and held says whether it was a Scan
	// to which this member gave a digest. The next outcome refers to them.
	answered query.Query
	held     bool
	// surveyed is what the member last said of itself.
	surveyed standing
	// news is the latest from the root, or nil before the first.
	news *query.News
	// through is the certificate for the members of this view.
	through slots.Mark
}

// New returns a member that holds the facts in a record, at time zero.
func New(config Config, facts *record.Record) *Machine {
	return &Machine{config: config, record: facts, coverage: newCoverage(config)}
}

// Tick tells the member the time.
func (m *Machine) Tick(now time.Duration) { m.now = now }

// Propose records a proposal.
func (m *Machine) Propose(value digest.Digest) {
	if m.config.Checks.Proposals() {
		m.coverage.turnOver(m.record.Propose(value), m.now)
		m.proposed = true
	}
}

// Decide records a decision. News about a slot that is already certified takes
// the certificate back, until the slot has been compared again.
func (m *Machine) Decide(decision record.Decision) {
	log := &m.record.Log
	high, forgotten := log.High(), log.Forgotten()
	changed := m.record.Decide(decision)
	if changed.Set {
		m.withdraw(changed.Slot)
	}
	if !high.Reaches(decision.Slot) {
		m.conduct.advance(m.now)
	}
	if forgotten != log.Forgotten() {
		m.conduct.evict(log, m.certified, m.findings.Acknowledged)
	}
}

// State records a state digest.
func (m *Machine) State(slot uint64, state digest.Digest) { m.record.State(slot, state) }

// Observe records the node's part in a round of the predicates.
func (m *Machine) Observe(row circuit.Row) { m.record.Observe(row) }

// Take records a batch of facts.
func (m *Machine) Take(batch *record.Batch) {
	if batch.Lost {
		m.Lose()
	}
	const lookAhead = 128
	for facts := range slices.Chunk(batch.Facts, lookAhead) {
		m.record.Expect(facts)
		for len(facts) > 0 {
			facts = facts[m.takeSome(facts):]
		}
	}
	for _, row := range batch.Rows {
		m.Observe(row)
	}
}

// takeSome records at least the first of some facts, and says how many.
func (m *Machine) takeSome(facts []record.Fact) int {
	switch fact := &facts[0]; fact.Kind {
	case record.Proposed:
		m.Propose(fact.Digest)
	case record.Stated:
		m.State(fact.Slot, fact.Digest)
	case record.Decided:
		// No certificate reaches above the highest slot, so a run of new ones withdraws none.
		if taken := m.record.Extend(facts); taken > 0 {
			m.conduct.advance(m.now)
			return taken
		}
		m.Decide(fact.Decision)
	}
	return 1
}

// Lose records that the node dropped facts.
func (m *Machine) Lose() {
	m.conduct.lossy = true
	m.coverage.lose(m.now)
}

// Distrust records that another member has lost its record without knowing it.
// A gap in any one record puts the whole cluster's in doubt, so this member
// takes the gap on itself.
func (m *Machine) Distrust() { m.coverage.lose(m.now) }

// Find adds to the findings: news, a bad tree, an acknowledgement, or what a journal kept.
func (m *Machine) Find(findings finding.Set) {
	if findings.Generation > m.findings.Generation {
		m.conduct.expired = slots.Mark{}
	}
	if m.findings = m.findings.Combine(findings); !findings.IsZero() {
		m.revision++
	}
	if first := m.findings.First(); first.Set {
		m.withdraw(first.Slot)
	}
}

// Install starts a view. Its members may never have been compared, so
// everything is dirty again.
func (m *Machine) Install(whole bool) {
	m.view = viewState{whole: whole}
	for id, lane := range m.lanes() {
		lane.Soil()
		m.view.backlog[id] = lane.High()
	}
}

// Contribute learns the outcome that comes with a query, and answers the query.
func (m *Machine) Contribute(q query.Query) query.Summary {
	m.learn(q.Outcome)
	m.view.answered, m.view.held = q, false
	for _, lane := range m.lanes() {
		lane.Dirty.Age()
	}
	summary := m.answer(q)
	summary.Pulse = m.pulse()
	m.proposed = m.proposed && !summary.Pulse.Proposed
	return summary
}

// Wants reports whether the member has a reason to ask for a round.
func (m *Machine) Wants() bool {
	for _, lane := range m.lanes() {
		if lane.Dirty.First().Set {
			return true
		}
	}
	return m.changed() || m.busy() || m.mayLiftDoubt()
}

// Newest offers the highest dirty range of the log.
func (m *Machine) Newest() query.Offer {
	dirty := m.record.Log.Dirty.Ranges()
	if len(dirty) == 0 {
		return query.Offer{}
	}
	return query.Offer{Made: true, Lane: query.Log, Range: dirty[len(dirty)-1].Range}
}

// JustBehind reports whether a query is a Scan of the log whose start the node has come to, but not its end.
func (m *Machine) JustBehind(q *query.Query) bool {
	high := m.record.Log.High()
	return q.Kind == query.Scan && q.Lane == query.Log && !high.Less(slots.Before(q.Range.Lo)) && !high.Reaches(q.Range.Hi)
}

// Record returns the member's facts.
func (m *Machine) Record() *record.Record { return m.record }

// Findings returns the violations that the member knows of.
func (m *Machine) Findings() finding.Set { return m.findings }

// Certified returns the certificate for the whole roster.
func (m *Machine) Certified() slots.Mark { return m.certified }

// Through returns the certificate for the members of the present view.
func (m *Machine) Through() slots.Mark { return m.view.through }

// Ahead is the highest slot that the member knows anyone to have reported.
func (m *Machine) Ahead() slots.Mark {
	ahead := m.conduct.ahead
	for _, lane := range m.lanes() {
		ahead = ahead.Max(lane.High())
	}
	if found := m.findings.Lowest; len(found) > 0 {
		ahead = ahead.Max(slots.At(found[len(found)-1].Slot))
	}
	return ahead
}

// News returns the latest from the present view's root, or nil.
func (m *Machine) News() *query.News { return m.view.news }

func (m *Machine) lanes() [3]*record.Lane {
	return [...]*record.Lane{query.Log: &m.record.Log, query.States: &m.record.States, query.Rounds: &m.record.Rounds}
}

func (m *Machine) pulse() query.Pulse {
	log := &m.record.Log
	pulse := query.Pulse{High: log.High(), Reached: log.High(), Changed: m.changed(), Proposed: m.mayLiftDoubt(), Busy: m.busy()}
	for id, lane := range m.lanes() {
		for _, dirty := range lane.Dirty.Ranges() {
			pulse.Offer = pulse.Offer.Combine(query.Offer{Made: true, Lane: query.Lane(id), Range: dirty.Range, Age: dirty.Age})
		}
		if first := lane.Dirty.First(); first.Set {
			pulse.Reached = pulse.Reached.Min(log.Below(first.Slot))
			pulse.Backlog = pulse.Backlog || m.view.backlog[id].Reaches(first.Slot)
		}
	}
	if first := m.findings.First(); first.Set {
		pulse.Sound = log.Below(first.Slot)
	}
	return pulse
}

func (m *Machine) changed() bool { return m.standing() != m.view.surveyed }

// mayLiftDoubt is false while a member is absent: its return starts everything anew.
func (m *Machine) mayLiftDoubt() bool {
	return m.proposed && m.view.whole && m.view.news != nil && m.view.news.Doubted
}

func (m *Machine) busy() bool { return m.view.whole && m.coverage.due(m.now) }
