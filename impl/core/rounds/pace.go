package rounds

import (
	"math"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds/arming"
)

// Pace tells the root when to start new work, and on what. Safety does not rest
// on it: it only reads the auditor, and the models allow every choice that it makes.
//
// An interval opens with the root's own newest slots, since an offer is a whole
// interval old by then. If all members keep up, that one round is the only one.
// There is room for a second, at once, if some work is left over. The rounds of
// a search follow each other without a pause.
//
// With a Thrift the intervals go by need. A log that has been quiet has saved up for a few, which open
// at once. A busy one then gets one in each Thrift, unless some member is in a hurry.
type Pace struct {
	// Interval is how often new work starts, if there is no Thrift. Recheck is how long
	// after a new proposal the doubts are looked at again.
	Interval, Thrift, Recheck time.Duration

	// offer is the best of the last round. wanted asks for a round even without one.
	offer  Offer
	wanted bool
	// notBefore is when the next interval opens, and inHaste when it does if hurried.
	notBefore, inHaste time.Duration
	hurried            bool
	// spare says that this interval has not had its second round, and polled that its first was only a Poll.
	spare, polled bool
	// old is the highest slot that anyone had before this interval opened.
	old slots.Mark
	// recheckAt, if rechecking, is when to see whether new proposals lift a doubt.
	rechecking bool
	recheckAt  time.Duration
	// collectAt, if refused, is when the next Collect may be. Each makes the members read their whole logs.
	refused   bool
	collectAt time.Duration
	// compared says that members have been compared since the last Survey.
	compared bool
}

// Want says whether a round is wanted even if nobody offers anything: so it is
// after a nudge, and no longer once one has begun.
func (p *Pace) Want(wanted bool) { p.wanted = wanted }

// Hurry has the next interval open early.
func (p *Pace) Hurry() { p.hurried = true }

const (
	// savings is how many intervals a quiet log can save up for.
	savings = 8
	// haste is how many intervals of a hurry fit into one Thrift.
	haste = 100
)

// charge opens an interval.
func (p *Pace) charge(now time.Duration) {
	if p.Thrift == 0 {
		p.notBefore, p.inHaste = now+p.Interval, now+p.Interval
		return
	}
	next := func(due, price time.Duration) time.Duration {
		if due == 0 || due < now-savings*price {
			return now - savings*price + price
		}
		return min(due, now) + price
	}
	p.notBefore, p.inHaste, p.hurried = next(p.notBefore, p.Thrift), next(p.inHaste, p.Thrift/haste), false
}

// Due gives the time at which the next round is to begin, if one is. own is the root's newest slots.
func (p *Pace) Due(a *Auditor, own Offer) (time.Duration, bool) {
	switch {
	case a.phase != Idle || p.second(own).Made:
		return 0, true
	case (p.offer.Made || p.wanted) && p.hurried:
		return min(p.inHaste, p.notBefore), true
	case p.offer.Made || p.wanted:
		return p.notBefore, true
	}
	due, found := p.recheckAt, p.rechecking
	if len(a.deferred) > 0 {
		due, found = a.deferred[0].due, true
	}
	if p.refused && (!found || p.collectAt < due) {
		return p.collectAt, true
	}
	return due, found
}

// Next gives an idle auditor something to take, if there is a reason and the time has come.
func (p *Pace) Next(now time.Duration, a *Auditor, own Offer) (next Opening, found bool) {
	if due, found := p.Due(a, own); a.phase != Idle || !found || now < due {
		return next, false
	}
	if next.Offer = p.second(own); next.Made {
		p.spare = false
		return next, true
	}
	switch {
	case a.isDue(now):
		next.Deferred = true
	case p.rechecking && p.recheckAt <= now:
		p.rechecking = false
		next.Range, next.Made = a.doubts.Hull()
	case p.refused && p.collectAt <= now:
		next.Collect = true
	case own.Made:
		next.Offer = own
	default:
		next.Offer = p.offer
	}
	p.charge(now)
	p.spare, p.polled, p.old = true, !next.Made && !next.Deferred, a.outcome.High
	return next, true
}

// second gives the work for a second round, if there is any. Slots just beyond the
// root's are none: the root is about to have them, and they open the next interval.
func (p *Pace) second(own Offer) Offer {
	switch {
	case p.spare && p.polled && own.Made:
		return own
	case p.spare && (p.offer.Age > 0 || p.offer.Lane != Log || p.old.Reaches(p.offer.Range.Lo)):
		return p.offer
	}
	return Offer{}
}

// Resurvey says whether a Survey is to follow the round that the auditor is about to conclude.
func (p *Pace) Resurvey(a *Auditor, total *Summary) bool {
	scan := &total.Scan
	p.compared = p.compared || scan.Values > 0 && scan.Witness.Knowers == Several && !scan.Witness.Mixed ||
		slices.ContainsFunc(total.Answers, func(answer Answer) bool { return answer.Knowers == Several })
	// A member stops being alone when it learns of this round. Asking first keeps
	// a certificate from arriving while the status still says "nothing compared".
	return total.Progress.Changed || a.news.Survey.Alone.Count > 0 && p.compared && a.reached.Less(total.Progress.Reached)
}

// Concluded takes note of a round that the auditor has just judged.
func (p *Pace) Concluded(now time.Duration, a *Auditor, q *Query, progress *Progress) {
	if progress.Proposed && !p.rechecking {
		p.rechecking, p.recheckAt = true, now+p.Recheck
	}
	was, is := &q.Outcome, &a.outcome
	if p.refused = progress.Refused; q.Kind == Collect && len(is.Refused) < int(q.Page) {
		p.collectAt = now + p.Recheck/collectsPerRecheck
	}
	if q.Kind == Survey {
		p.compared = false
	} else if is.News != nil && !is.News.Findings.IsEmpty() {
		// An alarm does not wait for the interval.
		p.notBefore = min(p.notBefore, now)
	}
	// The root rests only after a Poll that brought nothing to tell. That is how
	// members know when to nudge.
	told := q.Kind == Poll && is.News == nil && is.Settled == was.Settled && is.Passed == was.Passed && is.Through == was.Through &&
		is.High == was.High && is.Forgotten == was.Forgotten && is.Shares == was.Shares
	p.offer, p.wanted = widen(progress), p.wanted || !told || progress.Busy
}

const collectsPerRecheck = 8

// widen makes an offer of operations take in those nearby. Members serve clients at
// different slots, and would otherwise each need a round, and hold up the certificate until then.
func widen(progress *Progress) Offer {
	const nearby = 4096
	offer, r := progress.Offer, &progress.Offer.Range
	if offer.Lane != Clients {
		return offer
	}
	if lowest := progress.Reached.Next().Slot; lowest < r.Lo && r.Lo-lowest <= nearby {
		offer.Range.Lo = lowest
	}
	if high := progress.High.Slot; r.Hi < high && high-r.Hi <= nearby {
		offer.Range.Hi = high
	}
	return offer
}

// Wants reports whether the member has a reason to ask for a round.
func (m *Member) Wants() bool {
	for _, lane := range m.record.Lanes() {
		if lane.Dirty.Len() > 0 {
			return true
		}
	}
	return m.changed() || m.busy() || m.mayLiftDoubt() || m.view.refusals.pending() && !m.view.refusals.said
}

// Due gives the time at which the member will want a round although nothing has happened, or the largest duration.
func (m *Member) Due() time.Duration {
	due := time.Duration(math.MaxInt64)
	consider := func(at time.Duration, applies bool) {
		if applies && at > m.now {
			due = min(due, at)
		}
	}
	consider(m.self.idleSince+m.config.StallAfter, m.record.Log.Reach().Less(m.self.ahead))
	// The other waits begin to watch at once.
	for _, wait := range [...]*arming.Machine{&m.gaps.start, &m.gaps.early} {
		phase, at, _, _ := wait.Inspect()
		consider(at, phase == arming.Replaying && m.view.whole)
	}
	return due
}

// Newest offers the highest dirty range of the log.
func (m *Member) Newest() (offer Offer) {
	offer.Range, offer.Made = m.record.Log.Dirty.Last()
	return offer
}

// JustBehind reports whether a query is a Scan of the log whose start the node has come to, but not its end.
func (m *Member) JustBehind(q *Query) bool {
	high := m.record.Log.Reach()
	return q.Kind == Scan && q.Lane == Log && !high.Less(slots.Before(q.Range.Lo)) && !high.Reaches(q.Range.Hi)
}
