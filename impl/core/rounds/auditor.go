package rounds

import (
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// AuditorPhase is where an auditor stands between its rounds.
//
//	Idle --Take--> Ready --Begin--> Asking --Conclude--> Ready, or Idle if nothing is left
type AuditorPhase uint8

// The phases.
const (
	// Idle: the agenda is empty.
	Idle AuditorPhase = iota
	// Ready: the task on top of the agenda has yet to be asked.
	Ready
	// Asking: its round is running.
	Asking
)

// task is a query to be asked, and what is needed to judge its answer.
type task struct {
	query Query
	// ripe marks an Ask, a Count or an Examine that is being repeated after the grace.
	ripe bool
	// attempts is for an Ask about rejected values, and acked for an Examine of stale acks: what the first look found.
	attempts []Attempts
	acked    []digest.Digest
	// suspects is for Name: the violations that want their groups.
	suspects []suspect
	// unlisted is for Name too: those that were found with them, and are too high to be listed.
	unlisted []finding.Key
	// places is for Locate and Count: the slots that each value's proposals must cover. A Count of common values has none.
	places [][]uint64
	// charges is for a Locate that follows a Count: what that found of each value.
	charges map[digest.Digest]match
	// refuted is for Explain: what was found in each of its rounds.
	refuted []refutation
}

// Auditor is the root's side of the rounds: it gives each query, and judges the
// sum of the answers. It serves one view. What it had not finished when the view
// ends is made dirty again by the members.
//
// It keeps its half of the protocol's invariant: a range that the members have
// handed over stays on the agenda, in one form or another, until it is found
// clean or its violations are named.
type Auditor struct {
	config *Config
	phase  AuditorPhase
	// size is the roster's, and whole says that the view holds all of it.
	size  int
	whole bool

	// agenda is a stack. deferred is in the order of falling due.
	agenda   []task
	deferred []deferred
	repeats  valueQueue
	// owed has the slots that a Count found surplus, until one finds them covered.
	owed slots.Map[debt]

	findings finding.Set
	// counted has the slots of every violation of this view, listed or not, by its key at slot 0.
	counted map[finding.Key]*slots.Set
	count   uint64
	// doubts has the slots whose validity cannot be settled.
	doubts slots.Set
	// untold is the changes to them that did not fit in one outcome.
	untold       []Doubt
	undetermined [circuit.SeriesCount]undetermined
	clients      clientDoubts

	// outcome goes down with the next query. news is what the members were last told.
	outcome Outcome
	news    News
	// reached is the highest that the members had all reached when the agenda was empty.
	reached slots.Mark
}

// NewAuditor returns the auditor of a view with so many members, out of a roster
// of some size. It is Ready with a Survey.
func NewAuditor(config *Config, members, size int) *Auditor {
	return &Auditor{
		config: config, phase: Ready, size: size, whole: members == size,
		outcome: Outcome{Cover: Cover{Void: true}}, agenda: []task{{query: Query{Kind: Survey}}}, counted: map[finding.Key]*slots.Set{},
		repeats: valueQueue{queued: map[digest.Digest]bool{}, common: map[digest.Digest]*commonValue{}},
	}
}

// Opening is new work for an auditor: a range to compare, the tasks whose grace
// is over, a Collect, or else only a Poll. Any opening is safe to take.
type Opening struct {
	Offer
	Deferred, Collect bool
}

// Take puts new work on an empty agenda.
func (a *Auditor) Take(now time.Duration, opening Opening) bool {
	switch {
	case a.phase != Idle:
		return false
	case opening.Deferred && a.isDue(now):
		for ; a.isDue(now); a.deferred = a.deferred[1:] {
			a.agenda = append(a.agenda, a.deferred[0].task)
		}
		slices.Reverse(a.agenda)
	case opening.Collect:
		a.push(Query{Kind: Collect, Page: a.config.Page})
	case !opening.Made:
		a.push(Query{Kind: Poll})
	case opening.Lane.Observes():
		a.pushEvaluate(opening.Lane, opening.Range)
	case opening.Lane == Clients:
		a.pushOrder(opening.Range)
	default:
		a.push(Query{Kind: Scan, Lane: opening.Lane, Range: opening.Range})
	}
	a.phase = Ready
	return true
}

// Begin gives the query for the next round.
func (a *Auditor) Begin() (q Query, ok bool) {
	if a.phase != Ready {
		return q, false
	}
	a.phase, q = Asking, a.agenda[len(a.agenda)-1].query
	q.Outcome = a.outcome
	return q, true
}

// Conclude judges the running round, from the sum of all answers. If that ends a
// search, a certificate follows, or a Survey first if one is asked for.
func (a *Auditor) Conclude(now time.Duration, total *Summary, resurvey bool) bool {
	if a.phase != Asking {
		return false
	}
	done, first := a.agenda[len(a.agenda)-1], a.findings.First()
	a.phase, a.agenda = Ready, a.agenda[:len(a.agenda)-1]
	a.outcome = Outcome{High: total.Progress.High, Latest: total.Progress.Latest, Forgotten: total.Progress.Forgotten, Cover: Cover{Void: true}}
	a.forget(total.Progress.Forgotten)
	a.judge(now, &done, total)
	switch a.tellDoubts(); {
	case len(a.agenda) > 0:
	case len(a.repeats.values) > 0:
		a.pushRepeats()
	case resurvey && done.query.Kind != Survey:
		a.push(Query{Kind: Survey})
	default:
		// The members' answers speak of the first violation as they knew it.
		if a.phase = Idle; first == a.findings.First() {
			a.settle(&total.Progress)
		}
	}
	return true
}

func (a *Auditor) judge(now time.Duration, done *task, total *Summary) {
	switch q := &done.query; q.Kind {
	case Poll:
	case Survey:
		a.judgeSurvey(total)
	case Scan:
		a.judgeScan(q, &total.Scan)
	case List:
		a.judgeList(q, total.Listing)
	case Ask:
		a.judgeAsk(now, done, total)
	case Name:
		a.judgeName(done, total.Groups)
	case Locate:
		a.judgeLocate(done, total.Places)
	case Count:
		a.judgeCount(now, done, total)
	case Evaluate:
		a.judgeEvaluate(q, total.Table, total.Progress.Forgotten[q.Lane])
	case Explain:
		a.judgeExplain(done, total.Testimonies)
	case Order:
		a.judgeOrder(q, &total.Timetable)
	case Examine:
		a.judgeExamine(now, done, total.Cases)
	case Collect:
		a.judgeCollect(q, total.Refusals)
	case Weigh:
		a.judgeWeigh(q, total.Weights)
	}
}

// tellDoubts keeps an outcome's size bounded. Polls carry the rest, before anything else is asked.
func (a *Auditor) tellDoubts() {
	const most = 4096
	// A Poll brings no change of its own.
	all := a.outcome.Doubts
	if a.untold != nil {
		all = a.untold
	}
	if a.outcome.Doubts, a.untold = all[:min(len(all), most)], nil; len(all) > most {
		a.untold = all[most:]
		a.push(Query{Kind: Poll})
	}
}

// settle issues a certificate. The agenda is empty, so whatever a member had
// handed over when it gave its answer has been judged.
func (a *Auditor) settle(progress *Progress) {
	a.reached = a.reached.Max(progress.Reached)
	passed, through := progress.Reached, progress.Reached
	if a.findings.First().Precedes(through.Slot) && through.Set {
		through = progress.Sound
	}
	for _, waiting := range a.deferred {
		passed, through = passed.Min(waiting.limit), through.Min(waiting.limit)
	}
	a.outcome.Settled, a.outcome.Passed, a.outcome.Through = true, passed, through
	a.outcome.Shares = a.outcome.Shares.Plus(progress.Shares)

	was := a.news
	a.news.CaughtUp = was.CaughtUp || !progress.Backlog
	a.news.Doubts, a.news.Doubted = a.doubts.Hull()
	a.news.Waiting = slices.ContainsFunc(a.deferred, func(d deferred) bool { return d.query.Lane == Log })
	a.news.Undetermined, a.news.Unheld, a.news.Unproven = a.undeterminedNews(), hullOf(&a.clients.unheld), hullOf(&a.clients.unproven)
	if was.CaughtUp != a.news.CaughtUp || was.Doubts != a.news.Doubts || was.Doubted != a.news.Doubted ||
		was.Waiting != a.news.Waiting || was.Undetermined != a.news.Undetermined ||
		was.Unheld != a.news.Unheld || was.Unproven != a.news.Unproven || a.count > a.findings.Count {
		a.announce(finding.Set{})
	}
}

// announce adds findings, and puts them and the rest of the news in the outcome.
func (a *Auditor) announce(found finding.Set) {
	found.Count, found.Generation = max(found.Count, a.count), max(found.Generation, a.findings.Generation)
	a.findings = a.findings.Combine(found)
	news := a.news
	if news.Findings = found; a.outcome.News != nil {
		news.Findings = found.Combine(a.outcome.News.Findings)
	}
	a.outcome.News = &news
}

// forget drops what is kept about the slots that some member has evicted. Each
// member that holds one of them with a question open counts it as expired.
func (a *Auditor) forget(forgotten [record.LaneCount]slots.Mark) {
	if through := forgotten[Log]; through.Set {
		a.doubts.Remove(slots.Range{Hi: through.Slot})
		a.repeats.forget(slots.Range{Hi: through.Slot})
		a.owed.DropThrough(through.Slot)
	}
	for series := range circuit.SeriesCount {
		if through := forgotten[record.LaneOfSeries(series)]; through.Set {
			a.undetermined[series].remove(slots.Range{Hi: through.Slot})
		}
	}
	if through := forgotten[Clients]; through.Set {
		a.clients.remove(slots.Range{Hi: through.Slot})
	}
	for sort, counted := range a.counted {
		if through := forgotten[sort.Lane()]; through.Set {
			counted.Remove(slots.Range{Hi: through.Slot})
		}
	}
}

func (a *Auditor) push(q Query) { a.agenda = append(a.agenda, task{query: q}) }

func (a *Auditor) isDue(now time.Duration) bool {
	return len(a.deferred) > 0 && a.deferred[0].due <= now
}
