package rounds

import (
	"cmp"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

// Once, if it is asked for: no value is decided more often than it was proposed.
//
// A value that may have been takes two rounds. Locate finds its slots, and only
// then does Count add up its proposals: in one round, a proposal and its decision
// could both fall between two members' answers, and only the decision would be seen.

// repeats reports whether a value in a range needs a proposal, and stands at another slot too.
func (m *Member) repeats(r slots.Range) bool {
	for _, entry := range m.record.Log.Within(r) {
		if !entry.Internal && len(m.record.Places(entry.Digest)) > 1 {
			return true
		}
	}
	return false
}

// valueQueue is the values that wait for a Locate, each once.
type valueQueue struct {
	values []digest.Digest
	queued map[digest.Digest]bool
}

// queueRepeats queues the values of an Ask that need a proposal.
func (a *Auditor) queueRepeats(pairs []Pair, total *Summary) {
	for i, pair := range pairs {
		value, exempt := pair.Claim.Digest, total.Answers[i].Internal || total.Completeness.exempts(pair.Slot)
		if a.config.Checks.Once && !exempt && !a.repeats.queued[value] {
			a.repeats.values, a.repeats.queued[value] = append(a.repeats.values, value), true
		}
	}
}

func (q *valueQueue) next(most uint32) (values []digest.Digest) {
	count := min(len(q.values), int(most))
	values, q.values = q.values[:count:count], q.values[count:]
	for _, value := range values {
		delete(q.queued, value)
	}
	return values
}

// Places is the answer to a Locate for one value: the slots where some member
// holds it, and those among them where some member marked it internal, in order.
type Places struct {
	Decided, Internal []uint64
}

// Combine gives the places of the members of both.
func (p Places) Combine(other Places) Places {
	return Places{
		Decided:  finding.Union(p.Decided, other.Decided, cmp.Compare, nil),
		Internal: finding.Union(p.Internal, other.Internal, cmp.Compare, nil),
	}
}

func (m *Member) locate(value digest.Digest) Places {
	places := Places{Decided: slices.Clone(m.record.Places(value))}
	for _, slot := range places.Decided {
		for entry := range m.record.Log.At(slot) {
			if entry.Digest == value && entry.Internal {
				places.Internal = append(places.Internal, slot)
				break
			}
		}
	}
	return places
}

func (a *Auditor) judgeLocate(q *Query, places []Places) {
	count := task{query: Query{Kind: Count, Values: q.Values}}
	for _, found := range places {
		count.places = append(count.places, slices.DeleteFunc(slices.Clone(found.Decided), func(slot uint64) bool {
			_, internal := slices.BinarySearch(found.Internal, slot)
			return internal
		}))
	}
	a.agenda = append(a.agenda, count)
}

// count answers a Count. A filter does not say how often a value was proposed.
func (m *Member) count(values []digest.Digest) ([]uint64, Completeness) {
	own := m.Completeness()
	if slices.ContainsFunc(values, m.gaps.mayHaveEvicted) {
		own.Doubtful = slots.At(slots.All.Hi)
	}
	return each(values, m.record.Proposals), own
}

// judgeCount matches each value's proposals with its lowest slots. The rest are surplus.
func (a *Auditor) judgeCount(now time.Duration, done *task, total *Summary) {
	var suspects []suspect
	again, lowest := task{query: Query{Kind: Count}}, slots.All.Hi
	for i, value := range done.query.Values {
		checked := slices.DeleteFunc(done.places[i], total.Completeness.exempts)
		proposals := total.Counts[i]
		// A value with no proposal at all is for validity to report.
		unproposed := proposals == 0 && a.config.Checks.Validity
		if unproposed {
			proposals = 1
		}
		switch {
		case uint64(len(checked)) <= proposals:
		case a.early(done):
			again.query.Values, again.places = append(again.query.Values, value), append(again.places, checked)
			lowest = min(lowest, checked[proposals])
		default:
			for _, slot := range a.proveSurplus(checked, proposals, total.Completeness) {
				if !unproposed {
					suspects = append(suspects, suspect{finding.Key{Slot: slot, Kind: spec.Once}, value})
				}
			}
		}
	}
	if len(again.places) > 0 {
		a.postpone(now, lowest, again)
	}
	a.accuse(Log, suspects)
}

// proveSurplus returns the slots that are surplus even if a lost proposal covers
// every slot that one could cover. The other surplus slots become doubts.
func (a *Auditor) proveSurplus(decided []uint64, proposals uint64, records Completeness) (proven []uint64) {
	var complete uint64
	for i, slot := range decided {
		if a.complete(records, slot) {
			complete++
		}
		if complete > proposals {
			proven = append(proven, slot)
		} else if uint64(i) >= proposals {
			a.doubt(slot)
		}
	}
	return proven
}
