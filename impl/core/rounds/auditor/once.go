package auditor

import (
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds/query"
	"github.com/assent-go/assent/spec"
)

// tally is the values that may have been decided more often than proposed.
//
// Each takes two rounds. Locate finds its slots, and only then does Count add up
// its proposals: in one round, a proposal and its decision could both fall
// between two members' answers, and only the decision would be seen.
type tally struct {
	queue  []digest.Digest
	queued map[digest.Digest]bool
}

func (t *tally) add(value digest.Digest) {
	if t.queued == nil {
		t.queued = map[digest.Digest]bool{}
	}
	if !t.queued[value] {
		t.queue, t.queued[value] = append(t.queue, value), true
	}
}

func (t *tally) take(most uint32) (values []digest.Digest) {
	count := min(len(t.queue), int(most))
	values, t.queue = t.queue[:count:count], t.queue[count:]
	for _, value := range values {
		delete(t.queued, value)
	}
	return values
}

func (m *Machine) judgeLocate(q query.Query, places []query.Places) {
	count := task{query: query.Query{Kind: query.Count, Values: q.Values}}
	for _, found := range places {
		count.places = append(count.places, slices.DeleteFunc(slices.Clone(found.Decided), func(slot uint64) bool {
			_, internal := slices.BinarySearch(found.Internal, slot)
			return internal
		}))
	}
	m.agenda = append(m.agenda, count)
}

// judgeCount matches each value's proposals with its lowest slots. The rest are surplus.
func (m *Machine) judgeCount(now time.Duration, done task, total query.Summary) {
	var suspects []suspect
	again, lowest := task{query: query.Query{Kind: query.Count}}, slots.All.Hi
	for i, value := range done.query.Values {
		checked := slices.DeleteFunc(done.places[i], total.Record.Unchecked.Reaches)
		proposals := total.Counts[i]
		// A value with no proposal at all is for validity to report.
		unproposed := proposals == 0 && m.config.Checks.Validity
		if unproposed {
			proposals = 1
		}
		switch {
		case uint64(len(checked)) <= proposals:
		case m.early(done):
			again.query.Values, again.places = append(again.query.Values, value), append(again.places, checked)
			lowest = min(lowest, checked[proposals])
		default:
			for _, slot := range m.proveSurplus(checked, proposals, total.Record) {
				if !unproposed {
					suspects = append(suspects, suspectOf(slot, spec.Once, value))
				}
			}
		}
	}
	if len(again.places) > 0 {
		m.postpone(now, lowest, again)
	}
	m.accuse(query.Log, suspects)
}

// proveSurplus returns the slots that are surplus even if a lost proposal covers
// every slot that one could cover. The other surplus slots become doubts.
func (m *Machine) proveSurplus(decided []uint64, proposals uint64, records query.Completeness) (proven []uint64) {
	var complete uint64
	for i, slot := range decided {
		if m.complete(records, slot) {
			complete++
		}
		if complete > proposals {
			proven = append(proven, slot)
		} else if uint64(i) >= proposals {
			m.doubt(slot)
		}
	}
	return proven
}
