package refinement

import (
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/refinement/value"
)

// Once is the mapping for Counting.tla, whose records are those of [Account] with more fields.
type Once struct{ Account }

// Member is member[n].
func (o Once) Member(member *rounds.Member) value.Value {
	facts := member.Record()
	var fading []value.Value
	for proposal, name := range o.values {
		if member.MayHaveEvicted(proposal) {
			fading = append(fading, name)
		}
	}
	return o.Account.Member(member).With(value.Fields{
		"proposals": o.perValue(func(proposal digest.Digest) value.Value { return value.Int(facts.Proposals(proposal)) }),
		"fading":    value.Set(fading...),
		"internal":  o.entries(&facts.Log, func(entry *record.Entry) bool { return entry.Internal }),
		"certified": mark(member.Certified()),
	})
}

// Auditor is auditor[n] at some time. judged is the query that it concluded last.
func (o Once) Auditor(auditor *rounds.Auditor, judged rounds.Query, now time.Duration) value.Value {
	if auditor == nil {
		return None
	}
	state := auditor.Counting()
	return o.Account.Auditor(auditor, judged).With(value.Fields{
		"agenda":  sequence(state.Agenda, o.Task),
		"outcome": o.Outcome(auditor.Outcome(), judged),
		"reached": mark(state.Reached),
		"deferred": sequence(state.Deferred, func(task rounds.Task) value.Value {
			return value.Record(value.Fields{"task": o.Task(task), "limit": o.capped(task.Limit), "due": value.Bool(task.Due <= now)})
		}),
		"queue": sequence(state.Queue, o.name),
		"common": o.perValue(func(decided digest.Digest) value.Value {
			common, is := state.Common[decided]
			return when(is, value.Record(value.Fields{"slots": Slots(common.Slots...), "count": value.Int(common.Count)}), None)
		}),
		"owed": sequence(o.every(), func(slot uint64) value.Value {
			debt, is := state.Owed[slot]
			return when(is, value.Record(value.Fields{"value": o.name(debt.Value), "first": value.Int(debt.First), "needed": value.Int(debt.Needed)}), None)
		}),
	})
}

// Outcome has the fields of Silence.
func (o Once) Outcome(outcome rounds.Outcome, judged rounds.Query) value.Value {
	return o.outcome(outcome, judged).With(value.Fields{"through": mark(outcome.Through)})
}

// Task is Task, Locate or Count. The model's are about one value, so one about more matches none.
func (o Once) Task(task rounds.Task) value.Value {
	query, more := task.Query, value.Fields{}
	if task.Ripe {
		more["ripe"] = value.Bool(true)
	}
	if len(query.Values) == 1 {
		if more["value"], more["places"] = o.name(query.Values[0]), None; task.Places != nil {
			more["places"] = value.SetOf(task.Places[0], value.Int)
		}
	}
	if query.Kind == rounds.Locate {
		if more["above"], more["charge"] = mark(slots.Before(query.Range.Lo)), None; task.Charges != nil {
			more["charge"] = o.match(query.Values[0], task.Charges[0])
		}
	}
	return o.task(query).With(more)
}

// match is Match.
func (o Once) match(decided digest.Digest, charge rounds.Charge) value.Value {
	complete := slices.DeleteFunc(o.every(), func(slot uint64) bool { return !charge.Complete(slot) })
	return value.Record(value.Fields{
		"value": o.name(decided), "places": value.SetOf(charge.Places, value.Int), "unproposed": value.Bool(charge.Unproposed),
		"proposals": value.Int(charge.Proposals), "complete": value.SetOf(complete, value.Int),
	})
}

// Summary is Reply(...) to a query, or the Sum of several.
func (o Once) Summary(query rounds.Query, summary rounds.Summary) value.Value {
	var located, internal []uint64
	for _, places := range summary.Places {
		located, internal = append(located, places.Decided...), append(internal, places.Internal...)
	}
	for _, pair := range where(query.Pairs, func(i int) bool { return summary.Answers[i].Internal }) {
		internal = append(internal, pair.Slot)
	}
	proposals, heard := uint64(0), slots.At(o.Slots)
	for _, count := range summary.Counts {
		proposals += count
	}
	if unheard := summary.Completeness.Unheard; unheard.Set {
		heard = slots.Before(unheard.Slot)
	}
	if query.Kind == rounds.Locate {
		// Its range has no end, and so is no set of slots.
		query.Range = slots.Range{}
	}
	return o.Account.Summary(query, summary).With(value.Fields{
		"sound":     mark(summary.Progress.Sound),
		"unsure":    value.Bool(summary.Scan.Unsure),
		"located":   value.SetOf(located, value.Int),
		"internal":  value.SetOf(internal, value.Int),
		"fading":    o.pairs(where(query.Pairs, func(i int) bool { return summary.Answers[i].Evicted })),
		"proposals": value.Int(proposals),
		"heard":     mark(heard),
	})
}

func (o Once) name(decided digest.Digest) value.Value {
	return o.claim(record.Claim{Digest: decided})
}

// capped maps a mark that may stand for every slot.
func (o Once) capped(m slots.Mark) value.Value { return mark(m.Min(slots.At(o.Slots))) }

// every lists the model's Slot.
func (o Once) every() (all []uint64) {
	for slot := range o.Slots {
		all = append(all, slot+1)
	}
	return all
}

// perValue is [value \in Value |-> of(value)].
func (o Once) perValue(of func(digest.Digest) value.Value) value.Value {
	graph := map[value.Value]value.Value{}
	for known, name := range o.values {
		graph[name] = of(known)
	}
	return value.Function(graph)
}

func sequence[E any](elements []E, of func(E) value.Value) value.Value {
	values := make([]value.Value, len(elements))
	for i, element := range elements {
		values[i] = of(element)
	}
	return value.Tuple(values...)
}
