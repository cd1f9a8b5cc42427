package rounds

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

// Rejected: no value is decided after clients were told that all of its proposals had failed.
//
// A reject has no slot, and the member that has it may never decide the value. So a Collect
// brings each rejected value to the root, and a Weigh counts its proposals and rejects. If a
// proposal is left, that is all: only one more reject can change it. Otherwise each member
// that holds the value makes those slots dirty, and from then on lets no Scan of it pass.
// The Ask that follows counts again. A cluster without rejects pays nothing.

// Reject records that a proposal has failed.
func (m *Member) Reject(value digest.Digest) {
	if m.record.IsFull() {
		m.gaps.turnOver(m.record, m.now)
	}
	m.record.Reject(value, m.gaps.mayLack(value))
	m.refuse(value)
}

func (m *Member) refuse(value digest.Digest) {
	if w := &m.view.refusals; m.config.Checks.Proposals() && w.queued.add(value) {
		w.untold = append(w.untold, value)
		w.watch(value, m.record.Retention())
	}
}

// retellRefusals is for a new view, whose members have heard of none.
func (m *Member) retellRefusals() {
	for _, older := range []bool{true, false} {
		for value := range m.record.Rejected(older) {
			m.refuse(value)
		}
	}
	m.view.refusals.old = len(m.view.refusals.untold)
}

type valueSet map[digest.Digest]bool

func (s *valueSet) add(value digest.Digest) (news bool) {
	if *s == nil {
		*s = valueSet{}
	}
	news = !(*s)[value]
	(*s)[value] = true
	return news
}

// refusalWatch is what a member knows of the rejected values, within one view.
type refusalWatch struct {
	// untold is its own that wait for a Collect, oldest first, and queued the same as a set.
	// The first old of them are from before the view.
	untold []digest.Digest
	queued valueSet
	old    int
	// said says that its last answer asked for a Collect.
	said bool
	// recent and older are two generations of those that may have no proposal left. unsought is those that it has yet to look for in its log.
	recent, older, unsought valueSet
}

func (w *refusalWatch) pending() bool { return len(w.untold)+len(w.unsought) > 0 }

func (w *refusalWatch) backlog(phase MemberPhase) bool {
	return w.old > 0 || len(w.unsought) > 0 && phase != CaughtUp
}

func (w *refusalWatch) watch(value digest.Digest, retention int) {
	if retention > 0 && len(w.recent) >= max(retention, minWatched) {
		w.recent, w.older = nil, w.recent
	}
	w.recent.add(value)
}

// minWatched is how many rejected values a member watches for, however low its own retention.
const minWatched = 1 << 16

// Refusals is the answer to a Collect: a page of rejected values, in order. The zero value is the identity.
type Refusals struct {
	Page   uint32
	Values []digest.Digest
}

// Combine keeps the lowest page. A member goes on offering a value until an outcome has it.
func (r Refusals) Combine(other Refusals) Refusals {
	page, values := max(r.Page, other.Page), finding.Union(r.Values, other.Values, digest.Digest.Compare, nil)
	return Refusals{page, values[:min(len(values), int(page))]}
}

func (w *refusalWatch) answer(page uint32) Refusals {
	return Refusals{page, slices.SortedFunc(slices.Values(w.untold[:min(len(w.untold), int(page))]), digest.Digest.Compare)}
}

func (a *Auditor) judgeCollect(q *Query, refusals Refusals) {
	if a.outcome.Refused = refusals.Values; len(refusals.Values) > 0 {
		a.push(Query{Kind: Weigh, Values: refusals.Values, Page: q.Page})
	}
}

// judgeWeigh passes on the values that have no proposal left, or have yet to be given one.
func (a *Auditor) judgeWeigh(q *Query, weights []Attempts) {
	for i, weight := range weights {
		if weight.Paired+weight.Stray >= weight.Proposals {
			a.outcome.Refused = append(a.outcome.Refused, q.Values[i])
		}
	}
	// No certificate may follow until the members have heard, and made those slots dirty.
	a.push(Query{Kind: Poll})
}

// learnWeighed takes in which of some values have failed. To find them it reads the whole log, and
// so waits for the last page, or for so many values that the cost of each is small.
func (m *Member) learnWeighed(asked *Query, failed []digest.Digest) {
	w := &m.view.refusals
	for _, value := range asked.Values {
		if hasValue(failed, value) {
			w.watch(value, m.record.Retention())
			w.unsought.add(value)
		} else if !w.queued[value] {
			delete(w.recent, value)
			delete(w.older, value)
		}
	}
	if len(asked.Values) < int(asked.Page) || 16*len(w.unsought) >= m.record.Log.Len() {
		m.seek()
	}
}

func hasValue(ordered []digest.Digest, value digest.Digest) bool {
	_, found := slices.BinarySearchFunc(ordered, value, digest.Digest.Compare)
	return found
}

// learnCollected takes the values that the root now has off the member's list.
func (m *Member) learnCollected(page uint32, values []digest.Digest) {
	w := &m.view.refusals
	if len(values) == 0 {
		m.seek()
	}
	// Those that are left move up to the end of the page that was offered.
	next := min(len(w.untold), int(page))
	for i, old := next-1, w.old; i >= 0; i-- {
		value := w.untold[i]
		if !hasValue(values, value) {
			next--
			w.untold[next] = value
		} else if delete(w.queued, value); i < old {
			w.old--
		}
	}
	w.untold = w.untold[next:]
}

// seek makes dirty the slots of the log that hold one of the unsought values, or may.
func (m *Member) seek() {
	values := m.view.refusals.unsought
	if m.view.refusals.unsought = nil; len(values) == 0 {
		return
	}
	// A look at two bytes rules out most slots, in a tenth of the time that the map takes.
	var likely [1 << 16]bool
	for value := range values {
		likely[binary.LittleEndian.Uint16(value[:])] = true
	}
	log := &m.record.Log
	torn := log.Torn(slots.All)
	for slot, entry := range log.Within(slots.All) {
		if likely[binary.LittleEndian.Uint16(entry.Digest[:])] && values[entry.Digest] || torn && log.Torn(slots.One(slot)) {
			log.MarkDirty(slots.One(slot))
		}
	}
}

// holdsRefused reports whether a range of the log holds a value that some member has rejected.
func (m *Member) holdsRefused(r slots.Range) bool {
	w := &m.view.refusals
	if len(w.recent)+len(w.older) == 0 {
		return false
	}
	for _, entry := range m.record.Log.Within(r) {
		if w.recent[entry.Digest] || w.older[entry.Digest] {
			return true
		}
	}
	return false
}

// Attempts counts a value's proposals and rejects. The zero value is the identity.
type Attempts struct {
	Proposals uint64
	record.Rejects
	// Faded: some member may have evicted another proposal, while it could still be decided.
	Faded bool
}

func (m *Member) attempts(value digest.Digest) Attempts {
	return Attempts{m.record.Proposals(value), m.record.Rejects(value), m.gaps.mayHaveEvicted(value)}
}

// Combine gives the attempts at the members of both.
func (a Attempts) Combine(other Attempts) Attempts {
	return Attempts{a.Proposals + other.Proposals, a.Plus(other.Rejects), a.Faded || other.Faded}
}

// allFailed is false of a value with no proposal at all, which is for validity to report.
func (a Attempts) allFailed() bool { return a.Proposals > 0 && a.Paired+a.Stray >= a.Proposals }

// judgeRejected is given the pairs of an Ask whose proposals all seem to have failed. They are asked
// about again, after the grace: in one round, a proposal at one member and its reject at
// another could both fall between their answers, and only the reject would be seen.
//
// A stray reject counts only if no member has ever missed a proposal, since it may be for that one.
func (a *Auditor) judgeRejected(now time.Duration, done *task, total *Summary, failed []int) (suspects []suspect) {
	again, records := task{query: Query{Kind: Ask}}, total.Completeness
	for _, i := range failed {
		pair, proven := done.query.Pairs[i], total.Answers[i].Attempts
		if done.attempts == nil {
			again.query.Pairs, again.attempts = append(again.query.Pairs, pair), append(again.attempts, proven)
			continue
		}
		proven.Paired = min(proven.Paired, done.attempts[i].Paired)
		if proven.Stray = min(proven.Stray, done.attempts[i].Stray); !a.config.Final && records.Unchecked.Max(records.Doubtful).Set {
			proven.Stray = 0
		}
		if proven.allFailed() && !proven.Faded && a.complete(records, pair.Slot) {
			suspects = append(suspects, suspect{finding.Key{Slot: pair.Slot, Kind: spec.Rejected}, pair.Claim.Digest})
		} else {
			a.doubt(pair.Slot)
		}
	}
	if len(again.attempts) > 0 {
		a.askAgain(now, again)
	}
	return suspects
}
