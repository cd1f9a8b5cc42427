package rounds

import (
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// MemberPhase is how far a member has come in its present view. Install goes
// back to the first, and only the root's outcomes lead on.
type MemberPhase uint8

// The phases, in the order in which they follow each other.
const (
	// Uninformed: the member has yet to hear what the view's first Survey found.
	Uninformed MemberPhase = iota
	// CatchingUp: what the members held when the view began is being compared.
	CatchingUp
	// CaughtUp: all of that has been, so the member may give a verdict.
	CaughtUp
)

// Member is one node's side of the rounds: it records the node's facts, answers
// the root's queries from them, and learns what the root concluded.
//
// It keeps its half of the protocol's invariant: a new claim stays dirty until
// the member has answered a Scan with it, and so has handed it to the root.
type Member struct {
	config *Config
	// name and rank are its own, in a roster of some size.
	name       string
	rank, size uint32
	now        time.Duration

	// These outlive views.
	record   *record.Record
	gaps     gapWatch
	self     selfWatch
	findings *finding.Set
	account  account
	revision uint64
	// certified is the certificate for the whole roster.
	certified slots.Mark
	// shares is what a root that had caught up last counted.
	shares record.Shares
	// proposed says that there is news that may settle a doubt, and no root with one has been told.
	proposed bool
	// checkpoints says where the node is to take a state digest.
	checkpoints checkpointWatch

	view memberInView

	// Scratch space, so that a Scan allocates nothing.
	bits BitWriter
}

// memberInView is what a member knows only within one view.
type memberInView struct {
	phase MemberPhase
	// whole says that the view holds the whole roster.
	whole bool
	// backlog is each lane's highest slot when the view began.
	backlog [record.LaneCount]slots.Mark
	// answered is the last query answered, and scanned says whether it was a Scan
	// to which this member gave a digest. The next outcome refers to them.
	answered *Query
	scanned  bool
	// surveyed is what the member last said of itself.
	surveyed surveyAnswer
	// news is the latest from the root. It is empty while the member is Uninformed.
	news *News
	// high is the highest slot that a member has decided, as last heard.
	high slots.Mark
	// through is the certificate for the members of this view.
	through slots.Mark
	// doubts is a copy of the auditor's, with the undetermined observations.
	doubts [record.LaneCount]slots.Set
	// covered is on its way to being cleared. forgotten is the highest slot of the log that a member has evicted.
	covered   slots.Set
	forgotten slots.Mark
	// passed and cleared are the account's, for the members of this view.
	passed    slots.Mark
	cleared   slots.Set
	refusals  refusalWatch
	overtaken overtaken
}

// NewMember returns a member at time zero, with a record and the memory that
// belongs with it. Its first action must be Install.
func NewMember(config *Config, roster peer.Roster, self peer.Rank, facts *record.Record, memory Memory) *Member {
	m := &Member{
		config: config, name: roster[self], rank: uint32(self), size: uint32(len(roster)),
		record: facts, findings: noFindings, gaps: newGapWatch(config, memory.Gaps, facts.HasAged()),
	}
	m.self.latest = facts.Log.High()
	m.recall(memory)
	return m
}

// Tick tells the member the time.
func (m *Member) Tick(now time.Duration) { m.now = now }

// Propose records a proposal.
func (m *Member) Propose(value digest.Digest) {
	if m.config.Checks.Proposals() {
		if m.record.IsFull() {
			m.gaps.turnOver(m.record, m.now)
		}
		m.record.Propose(value)
		m.proposed = true
	}
}

// Decide records a decision. News about a slot that is already certified takes
// the certificate back, until the slot has been compared again.
func (m *Member) Decide(decision record.Decision) {
	admitted := m.admit(Log, decision.Slot)
	if gone := m.record.Log.Forgotten().Min(slots.Before(decision.Slot)); decision.Prev.Set && decision.Prev.Less(gone) {
		// It claims that slots were empty which are gone.
		m.trace(Log, gone.Slot)
	}
	if !admitted {
		return
	}
	reach := m.record.Log.Reach()
	changed := m.record.Decide(decision)
	if !changed.Set {
		return
	}
	m.withdraw(changed)
	m.account.passed, m.view.passed = m.account.passed.Min(slots.Before(changed.Slot)), m.view.passed.Min(slots.Before(changed.Slot))
	m.hear(Log, changed.Slot)
	if m.self.latest = slots.At(decision.Slot); !reach.Reaches(decision.Slot) {
		m.advance(reach)
	}
}

// Resume records that the node need not report a slot, or any below it.
func (m *Member) Resume(slot uint64) {
	m.checkpoints.resumed = true
	reach := m.record.Log.Reach()
	if m.record.Resume(slot); !reach.Reaches(slot) {
		m.advance(reach)
	}
}

// advance takes note that the node has come further than it had.
func (m *Member) advance(from slots.Mark) {
	m.self.idleSince = m.now
	// A doubt may have waited only for this node to come to its slot.
	m.proposed = m.proposed || m.config.Remote && m.view.news.Doubted && !from.Reaches(m.view.news.Doubts.Hi)
}

// State records a state digest.
func (m *Member) State(slot uint64, state digest.Digest) {
	if m.admit(States, slot) && m.record.State(slot, state) {
		m.hear(States, slot)
	}
}

// Observe records the node's row for the predicates.
func (m *Member) Observe(row circuit.Row) {
	if id := record.LaneOfSeries(row.Series); m.admit(id, row.Slot) && m.record.Observe(row) {
		m.hear(id, row.Slot)
	}
}

// Lead records that the node has won a term.
func (m *Member) Lead(term uint64) {
	if m.admit(Terms, term) && m.record.Lead(term) {
		m.hear(Terms, term)
	}
}

// Ail records why the node's facts are incomplete, or with an empty cause that they are not.
func (m *Member) Ail(cause string) { m.self.ailment = cause }

// AskState records the slot at which the node wishes for state digests, in place of an earlier one.
func (m *Member) AskState(slot uint64) { m.self.wish = slots.At(slot) }

// Lose records that the node dropped facts.
func (m *Member) Lose() {
	m.self.lossy = true
	m.gaps.lose(m.now)
}

// Distrust records that another member has lost its record without knowing it.
// A gap in any one record puts the whole cluster's in doubt, so this member
// takes the gap on itself.
func (m *Member) Distrust() { m.gaps.lose(m.now) }

// Find adds to the findings: news, a bad tree, an acknowledgement, or what a journal kept.
func (m *Member) Find(findings finding.Set) {
	if !findings.IsZero() {
		m.findings = new(m.findings.Combine(findings))
		m.revision++
	}
	if m.findings.Expired[Log].Count == 0 {
		m.account.overrun = slots.Mark{}
	}
	m.withdraw(m.findings.First())
}

// Outdate lets all observations go, since they were made for another roster or,
// if anew, for other predicates. Only then may the node report the same rounds again.
func (m *Member) Outdate(anew bool) {
	for series := range circuit.SeriesCount {
		id := record.LaneOfSeries(series)
		if high := m.record.Lanes()[id].High(); high.Set {
			m.Evict(id, high.Slot)
		}
		if anew {
			m.account.closed[id] = slots.Mark{}
		}
	}
	if anew {
		m.record.DropObservations()
		m.findings = new(*m.findings)
		m.findings.Acknowledged.Outdate()
	}
}

// Install starts a view. Its members may never have been compared, so
// everything is dirty again.
func (m *Member) Install(whole bool) {
	m.view = memberInView{phase: Uninformed, whole: whole, news: &News{}}
	for id, lane := range m.record.Lanes() {
		lane.MarkAllDirty()
		m.view.backlog[id] = lane.Reach()
	}
	m.refresh()
	m.retellRefusals()
}

// Contribute learns the outcome that comes with a query, and answers the query.
func (m *Member) Contribute(q Query) (summary Summary) {
	m.learn(&q.Outcome)
	if m.view.answered == nil {
		m.view.answered = &Query{}
	}
	*m.view.answered, m.view.scanned = q, false
	for _, lane := range m.record.Lanes() {
		lane.Dirty.Age()
	}
	switch lane := m.record.Lanes()[q.Lane]; q.Kind {
	case Poll:
	case Survey:
		summary.Survey, summary.Findings = m.survey(), *m.findings
	case Scan:
		summary.Scan = m.scan(q.Lane, q.Range)
	case List:
		summary.Listing = list(lane, &q)
	case Ask:
		summary.Answers = each(q.Pairs, func(pair Pair) Answer { return m.ask(lane, pair) })
		summary.Completeness = m.Completeness()
	case Name:
		summary.Groups = each(q.Slots, func(slot uint64) finding.Groups { return m.sign(lane, slot) })
	case Locate:
		summary.Places = each(q.Values, func(value digest.Digest) Places { return m.locate(value, &q) })
	case Count:
		summary.Counts, summary.Completeness = m.count(q.Values)
	case Evaluate:
		summary.Table = m.tabulate(&q)
	case Explain:
		summary.Testimonies = each(q.Slots, func(round uint64) circuit.Testimony { return m.record.Testimony(q.series(), round, m.name) })
	case Order:
		summary.Timetable = m.order(&q)
	case Examine:
		summary.Cases = each(q.Slots, m.testify)
	case Collect:
		summary.Refusals = m.view.refusals.answer(q.Page)
	case Weigh:
		summary.Weights = each(q.Values, m.attempts)
	}
	summary.Progress = m.progress()
	m.hearCheckpoint(&q.Outcome, &summary.Progress)
	m.proposed, m.view.refusals.said = m.proposed && !summary.Progress.Proposed, summary.Progress.Refused
	return summary
}

func each[Q, A any](questions []Q, answer func(Q) A) (answers []A) {
	answers = slices.Grow(answers, len(questions))
	for _, question := range questions {
		answers = append(answers, answer(question))
	}
	return answers
}
