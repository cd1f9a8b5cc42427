package rounds

import (
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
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
	name   string
	now    time.Duration

	// These outlive views.
	record   *record.Record
	gaps     gapWatch
	self     selfWatch
	findings finding.Set
	revision uint64
	// certified is the certificate for the whole roster.
	certified slots.Mark
	// proposed says that there are proposals of which no root with a doubt has been told.
	proposed bool

	view memberInView

	// Scratch space, so that a Scan allocates nothing.
	hasher hasher
	bits   BitWriter
}

// memberInView is what a member knows only within one view.
type memberInView struct {
	phase MemberPhase
	// whole says that the view holds the whole roster.
	whole bool
	// backlog is each lane's highest slot when the view began.
	backlog [3]slots.Mark
	// answered is the last query answered, and scanned says whether it was a Scan
	// to which this member gave a digest. The next outcome refers to them.
	answered Query
	scanned  bool
	// surveyed is what the member last said of itself.
	surveyed surveyAnswer
	// news is the latest from the root. It is empty while the member is Uninformed.
	news *News
	// through is the certificate for the members of this view.
	through slots.Mark
}

// NewMember returns a member at time zero, with a record and the memory that
// belongs with it. Its first action must be Install.
func NewMember(config *Config, name string, facts *record.Record, memory Memory) *Member {
	m := &Member{config: config, name: name, record: facts, gaps: newGapWatch(config, memory.Gaps, facts.HasAged())}
	m.Find(memory.Findings)
	m.self.cleared, m.self.expired = memory.Cleared, memory.Expired
	return m
}

// Tick tells the member the time.
func (m *Member) Tick(now time.Duration) { m.now = now }

// Propose records a proposal.
func (m *Member) Propose(value digest.Digest) {
	if m.config.Checks.Proposals() {
		m.gaps.turnOver(m.record.Propose(value), m.now)
		m.proposed = true
	}
}

// Decide records a decision. News about a slot that is already certified takes
// the certificate back, until the slot has been compared again.
func (m *Member) Decide(decision record.Decision) {
	log := &m.record.Log
	high, forgotten := log.High(), log.Forgotten()
	m.withdraw(m.record.Decide(decision))
	if !high.Reaches(decision.Slot) {
		m.self.idleSince = m.now
	}
	if forgotten != log.Forgotten() {
		m.noteEviction()
	}
}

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
	if findings.Generation > m.findings.Generation {
		m.self.expired = slots.Mark{}
	}
	if m.findings = m.findings.Combine(findings); !findings.IsZero() {
		m.revision++
	}
	m.withdraw(m.findings.First())
}

// Install starts a view. Its members may never have been compared, so
// everything is dirty again.
func (m *Member) Install(whole bool) {
	m.view = memberInView{phase: Uninformed, whole: whole, news: &News{}}
	for id, lane := range m.record.Lanes() {
		lane.MarkAllDirty()
		m.view.backlog[id] = lane.High()
	}
}

// Contribute learns the outcome that comes with a query, and answers the query.
func (m *Member) Contribute(q Query) (summary Summary) {
	m.learn(&q.Outcome)
	m.view.answered, m.view.scanned = q, false
	for _, lane := range m.record.Lanes() {
		lane.Dirty.Age()
	}
	switch lane := m.record.Lanes()[q.Lane]; q.Kind {
	case Poll:
	case Survey:
		summary.Survey, summary.Findings = m.survey(), m.findings
	case Scan:
		summary.Scan = m.scan(q.Lane, q.Range)
	case List:
		summary.Listing = list(lane, q.Range, q.Page)
	case Ask:
		summary.Answers = each(q.Pairs, func(pair Pair) Answer { return compare(lane, pair).Combine(m.vouchInAsk(lane, pair)) })
		summary.Completeness = m.Completeness()
	case Name:
		summary.Groups = each(q.Slots, func(slot uint64) finding.Groups { return m.sign(lane, slot) })
	case Locate:
		summary.Places = each(q.Values, m.locate)
	case Count:
		summary.Counts, summary.Completeness = each(q.Values, m.record.Proposals), m.Completeness()
	case Evaluate:
		summary.Table = m.tabulate(q.Range, q.Page)
	}
	summary.Progress = m.progress()
	m.proposed = m.proposed && !summary.Progress.Proposed
	return summary
}

func each[Q, A any](questions []Q, answer func(Q) A) (answers []A) {
	answers = slices.Grow(answers, len(questions))
	for _, question := range questions {
		answers = append(answers, answer(question))
	}
	return answers
}
