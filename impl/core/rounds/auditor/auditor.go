// Package auditor is the root's side of the rounds: it chooses each query, and
// judges the sum of the answers.
//
// It keeps its half of the protocol's invariant: a range that the members have
// handed over stays on the agenda, in one form or another, until it is found
// clean or its violations are named. An auditor serves one view. What it had
// not finished when the view ends is made dirty again by the members.
//
// The model is tla/Sync.tla.
package auditor

import (
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/rounds/query"
)

// Config is an auditor's settings.
type Config struct {
	Checks query.Checks
	// Circuit is the user's predicates, and Size the size of the roster.
	Circuit circuit.Circuit
	Size    int
	// Page is how many values a round lists one by one. It is at least 1.
	Page uint32
	// Interval paces the rounds that start new work: there are at most two in each.
	// The rounds of a search follow each other at once.
	Interval time.Duration
	// Grace is how long after a decision its proposal may still be reported.
	Grace time.Duration
	// Recheck is how long after a new proposal the doubts are looked at again.
	Recheck time.Duration
}

// task is a query to be asked, and what is needed to judge its answer.
type task struct {
	query query.Query
	// ripe marks an Ask or a Count that is being repeated after the grace.
	ripe bool
	// suspects is for Name: the violations that want their groups.
	suspects []suspect
	// places is for Count: the slots that each value's proposals must cover.
	places [][]uint64
}

// deferred is a task that waits out the grace. Until then no certificate goes
// beyond limit, a decided slot below all that the task concerns.
type deferred struct {
	task
	due   time.Duration
	limit slots.Mark
}

// Machine is an auditor.
type Machine struct {
	config Config
	// whole says that the view holds the whole roster.
	whole bool

	// agenda is a stack. While a round runs, its task is on top.
	agenda   []task
	deferred []deferred
	tally    tally
	pace     pace

	findings finding.Set
	// counted has the slots of every violation of this view, listed or not, by its key at slot 0.
	counted map[finding.Key]*slots.Set
	count   uint64
	// doubts has the slots whose validity cannot be settled.
	doubts slots.Set
	// recheck, if rechecking, is when to see whether new proposals lift any.
	rechecking bool
	recheck    time.Duration
	forgotten  slots.Mark
	unsettled  unsettled

	// outcome goes down with the next query. news is what the members were last told.
	outcome query.Outcome
	news    query.News
	// reached is the highest that the members had all reached when the agenda was empty.
	reached slots.Mark
	// compared says that members have been compared since the last Survey.
	compared bool
}

// New returns the auditor of a new view, with a Survey on its agenda.
func New(config Config, whole bool) *Machine {
	m := &Machine{config: config, whole: whole, counted: map[finding.Key]*slots.Set{}}
	m.push(query.Query{Kind: query.Survey})
	return m
}

// Take puts a Scan, or for observations an Evaluate, on an empty agenda. Any
// range is safe to take.
func (m *Machine) Take(lane query.Lane, r slots.Range) bool {
	if len(m.agenda) > 0 {
		return false
	}
	if lane == query.Rounds {
		m.pushEvaluate(r)
	} else {
		m.push(query.Query{Kind: query.Scan, Lane: lane, Range: r})
	}
	return true
}

// Poll puts a Poll on an empty agenda.
func (m *Machine) Poll() bool {
	if len(m.agenda) > 0 {
		return false
	}
	m.push(query.Query{Kind: query.Poll})
	return true
}

// Begin gives the query for the next round, if the agenda has one.
func (m *Machine) Begin() (q query.Query, found bool) {
	if len(m.agenda) == 0 {
		return q, false
	}
	m.pace.wanted = false
	q = m.agenda[len(m.agenda)-1].query
	q.Outcome = m.outcome
	return q, true
}

// Conclude judges the round that Begin started, from the sum of all answers.
func (m *Machine) Conclude(now time.Duration, total query.Summary) {
	done := m.agenda[len(m.agenda)-1]
	m.agenda = m.agenda[:len(m.agenda)-1]
	last, first := m.outcome, m.findings.First()
	m.outcome = query.Outcome{High: total.Pulse.High}

	m.judge(now, done, total)
	m.compared = m.compared || m.outcome.Shared || m.outcome.Compared.Any()
	if total.Pulse.Proposed && !m.rechecking {
		m.rechecking, m.recheck = true, now+m.config.Recheck
	}
	m.followUp(done.query.Kind, total.Pulse)
	// The members' pulses speak of the first violation as they knew it.
	if len(m.agenda) == 0 && first == m.findings.First() {
		m.settle(total.Pulse)
	}

	// The root rests only after a Poll that brought nothing to tell. That is how
	// members know when to nudge.
	told := done.query.Kind == query.Poll && m.outcome.News == nil &&
		m.outcome.Settled == last.Settled && m.outcome.Through == last.Through && m.outcome.High == last.High
	m.pace.offer, m.pace.wanted = total.Pulse.Offer, m.pace.wanted || !told || total.Pulse.Busy
}

// Forget drops what is kept about slots that have left retention.
func (m *Machine) Forget(through slots.Mark) {
	if !m.forgotten.Less(through) {
		return
	}
	m.forgotten = through
	gone := slots.Range{Hi: through.Slot}
	m.pace.wanted = m.pace.wanted || m.doubts.Overlaps(gone)
	m.doubts.Remove(gone)
	for _, counted := range m.counted {
		counted.Remove(gone)
	}
}

// Agenda lists the queries still to be concluded, the next one first.
func (m *Machine) Agenda() (queries []query.Query) {
	for _, task := range slices.Backward(m.agenda) {
		queries = append(queries, task.query)
	}
	return queries
}

// Outcome returns what goes down with the next query.
func (m *Machine) Outcome() query.Outcome { return m.outcome }

// Findings returns the violations that this view has gathered or found.
func (m *Machine) Findings() finding.Set { return m.findings }

// Doubts lists the ranges whose validity cannot be settled.
func (m *Machine) Doubts() []slots.Range { return slices.Collect(m.doubts.Within(slots.All)) }

func (m *Machine) push(q query.Query) { m.agenda = append(m.agenda, task{query: q}) }

func (m *Machine) judge(now time.Duration, done task, total query.Summary) {
	switch done.query.Kind {
	case query.Poll:
	case query.Survey:
		m.judgeSurvey(total)
	case query.Scan:
		m.judgeScan(done.query, total.Scan)
	case query.List:
		m.judgeList(done.query, total.Listing)
	case query.Ask:
		m.judgeAsk(now, done, total)
	case query.Name:
		m.judgeName(done, total.Groups)
	case query.Locate:
		m.judgeLocate(done.query, total.Places)
	case query.Count:
		m.judgeCount(now, done, total)
	case query.Evaluate:
		m.judgeEvaluate(done.query, total.Table)
	}
}
