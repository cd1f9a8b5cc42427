package rounds

import (
	"cmp"
	"maps"
	"slices"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// Once, if it is asked for: no value is decided more often than it was proposed.
//
// A value that may have been takes two rounds. Locate finds its slots, and only
// then does Count add up its proposals: in one round, a proposal and its decision
// could both fall between two members' answers, and only the decision would be seen.
//
// A value at more than a page of slots takes a Locate for each page. So that this is
// not done for every decision, the auditor then remembers its slots, adds those that
// it asks about, and goes straight to Count for as long as the proposals suffice.
//
// Only the slots that the members still hold are located, so the check looks back as
// far as the retention. surplus.go judges a Count. The model is tla/Once.tla.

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
	// common has the values that took more than one page to locate.
	common map[digest.Digest]*commonValue
}

// commonValue is where a value may be. count never falls, not even when slots are evicted.
type commonValue struct {
	slots slots.Set
	count uint64
}

func (c *commonValue) add(slot uint64) {
	if c.slots.Add(slots.One(slot)) {
		c.count++
	}
}

// queueRepeats queues the values of an Ask that need a proposal. While some slot is owed one,
// it queues the others too: a slot that turns out to be internal frees a proposal for a higher one.
func (a *Auditor) queueRepeats(pairs []Pair, total *Summary) {
	for i, pair := range pairs {
		value, exempt := pair.Claim.Digest, total.Answers[i].Internal || total.Completeness.exempts(pair.Slot)
		if !a.config.Checks.Once || exempt && a.owed.Len() == 0 {
			continue
		}
		if common := a.repeats.common[value]; common != nil && !exempt {
			common.add(pair.Slot)
		}
		if !a.repeats.queued[value] {
			a.repeats.values, a.repeats.queued[value] = append(a.repeats.values, value), true
		}
	}
}

// pushRepeats puts a page of the queued values on the agenda.
func (a *Auditor) pushRepeats() {
	queue, rare, common := &a.repeats, []digest.Digest(nil), task{query: Query{Kind: Count}}
	count := min(len(queue.values), int(a.config.Page))
	for _, value := range queue.values[:count] {
		if delete(queue.queued, value); queue.common[value] == nil {
			rare = append(rare, value)
		} else {
			common.query.Values = append(common.query.Values, value)
		}
	}
	if queue.values = queue.values[count:]; len(rare) < count {
		a.agenda = append(a.agenda, common)
	}
	if len(rare) > 0 {
		a.pushLocate(rare, nil)
	}
}

// pushLocate asks where some values are: for a Count, or else to confirm what one has found.
func (a *Auditor) pushLocate(values []digest.Digest, charges map[digest.Digest]match) {
	q := Query{Kind: Locate, Values: values, Range: slots.All, Page: max(a.config.Page, 2)}
	a.agenda = append(a.agenda, task{query: q, places: make([][]uint64, len(values)), charges: charges})
}

// forget drops the evicted slots of the common values.
func (q *valueQueue) forget(gone slots.Range) {
	maps.DeleteFunc(q.common, func(_ digest.Digest, common *commonValue) bool {
		common.slots.Remove(gone)
		return common.slots.Len() == 0
	})
}

// Places is the answer to a Locate for one value: the lowest page of the slots where some
// member holds it, and those among them where some member marked it internal, in order.
type Places struct {
	Page              uint32
	Decided, Internal []uint64
}

func (m *Member) locate(value digest.Digest, q *Query) Places {
	held := m.record.Places(value)
	from, _ := slices.BinarySearch(held, q.Range.Lo)
	places := Places{Page: q.Page, Decided: slices.Clone(held[from:min(len(held), from+int(q.Page))])}
	for _, slot := range places.Decided {
		for _, entry := range m.record.Log.At(slot) {
			if entry.Digest == value && entry.Internal {
				places.Internal = append(places.Internal, slot)
				break
			}
		}
	}
	return places
}

// Combine gives the places of the members of both.
func (p Places) Combine(other Places) Places {
	both := Places{max(p.Page, other.Page), finding.Union(p.Decided, other.Decided, cmp.Compare, nil), finding.Union(p.Internal, other.Internal, cmp.Compare, nil)}
	if len(both.Decided) > int(both.Page) {
		beyond, _ := slices.BinarySearch(both.Internal, both.Decided[both.Page])
		both.Decided, both.Internal = both.Decided[:both.Page], both.Internal[:beyond]
	}
	return both
}

func (a *Auditor) judgeLocate(done *task, pages []Places) {
	count := task{query: Query{Kind: Count}}
	for i, page := range pages {
		value, places := done.query.Values[i], done.places[i]
		for _, slot := range page.Decided {
			if _, internal := slices.BinarySearch(page.Internal, slot); !internal {
				places = append(places, slot)
			}
		}
		if last := len(page.Decided) - 1; last+1 >= int(done.query.Page) && page.Decided[last] < slots.All.Hi {
			rest := *done
			rest.query.Values, rest.query.Range.Lo, rest.places = []digest.Digest{value}, page.Decided[last]+1, [][]uint64{places}
			a.agenda = append(a.agenda, rest)
		} else {
			count.query.Values, count.places = append(count.query.Values, value), append(count.places, places)
		}
	}
	if done.charges != nil {
		a.confirm(done.charges, count.query.Values, count.places)
	} else if len(count.places) > 0 {
		a.agenda = append(a.agenda, count)
	}
}

// judgeCommon accepts the common values that have a proposal for every slot that they may be at. The others are located anew.
func (a *Auditor) judgeCommon(values []digest.Digest, proposals []uint64) {
	for i, value := range values {
		if common := a.repeats.common[value]; common != nil && proposals[i] < common.count {
			delete(a.repeats.common, value)
			a.pushLocate([]digest.Digest{value}, nil)
		}
	}
}

// count answers a Count. A filter does not say how often a value was proposed.
func (m *Member) count(values []digest.Digest) ([]uint64, Completeness) {
	own := m.Completeness()
	if slices.ContainsFunc(values, m.gaps.mayHaveEvicted) {
		own.Doubtful = slots.At(slots.All.Hi)
	}
	return each(values, m.record.Proposals), own
}
