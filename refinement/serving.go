package refinement

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/refinement/value"
)

// Service is the mapping for Service.tla. This file has the records of Serving.tla,
// and timetables.go the answers.
type Service struct {
	books Account
	// Values has the digest of each value. They count from 1, in the order of their digests, and 0 is a read's.
	Values []digest.Digest
	// witnesses has the claim behind each digest that a Scan of one slot can give.
	witnesses map[digest.Digest]value.Value
}

// Item is one of an agenda, with the alarms that it is to raise if it is a Name. The zero value is a Poll.
type Item struct {
	task   rounds.Task
	alarms []finding.Key
}

// ItemOf gives an item of an auditor's agenda, counting from the next one.
func ItemOf(auditor *rounds.Auditor, i int) Item {
	item := Item{task: auditor.Counting().Agenda[i]}
	for key := range auditor.Suspects(i) {
		item.alarms = append(item.alarms, key)
	}
	return item
}

// Begun is a running round's item, and what its root knew when it began.
type Begun struct {
	Item, judged Item
	findings     finding.Set
	news         *rounds.News
	outcome      rounds.Outcome
}

// BegunBy is for an auditor that has just begun a round. judged is what it concluded last.
func BegunBy(auditor *rounds.Auditor, judged Item) Begun {
	return Begun{ItemOf(auditor, 0), judged, auditor.Findings(), auditor.News(), auditor.Outcome()}
}

// NewService returns the mapping for a roster, with so many values and slots.
func NewService(roster peer.Roster, values int, highest uint64) *Service {
	s := &Service{
		books:  Account{Mapping: New(roster, nil), Lanes: []rounds.Lane{rounds.Log, rounds.Clients, rounds.Terms}, Slots: highest},
		Values: []digest.Digest{{}}, witnesses: map[digest.Digest]value.Value{},
	}
	for i := range values {
		s.Values = append(s.Values, Digest(string(value.Int(i))))
	}
	slices.SortFunc(s.Values, digest.Digest.Compare)
	for i, sum := range s.Values {
		s.books.values[sum] = value.Int(i)
		for slot := uint64(1); slot <= highest; slot++ {
			s.witness(slot, record.Decision{Slot: slot, Digest: sum}, value.Int(i))
			s.witness(slot, record.Decision{Slot: slot + 1, Prev: slots.Before(slot)}, Empty)
		}
	}
	return s
}

// witness notes the digest that a member gives for a slot, once it has a decision that makes a claim there.
func (s *Service) witness(slot uint64, decision record.Decision, claim value.Value) {
	member := rounds.NewMember(&rounds.Config{}, s.books.roster, 0, record.New(record.Config{}), rounds.Memory{})
	member.Install(false)
	member.Decide(decision)
	s.witnesses[member.Contribute(rounds.Query{Kind: rounds.Scan, Range: slots.One(slot)}).Scan.Witness.Digest] = claim
}

// Member is member[n].
func (s *Service) Member(n peer.Rank, member *rounds.Member) value.Value {
	facts, memory, waits := member.Record(), member.Memory(), member.Waits()
	var operations, fresh []value.Value
	for served := range facts.Timeline.Within(slots.All) {
		for operation := range served.Operations() {
			operations = append(operations, s.operation(n, operation))
		}
		if served.IsFresh() {
			fresh = append(fresh, value.Int(served.Slot()))
		}
	}
	untold, watched := member.Refused()
	return value.Record(value.Fields{
		"lanes": s.books.perLane(func(id rounds.Lane) value.Value {
			if id == rounds.Log {
				return s.log(&facts.Log)
			}
			return s.books.lane(facts.Lanes()[id], memory.Closed[id])
		}),
		"operations": value.Set(operations...),
		"fresh":      value.Set(fresh...),
		"evicted":    value.Int(memory.Evicted),
		"attempts": sequence(s.Values[1:], func(sum digest.Digest) value.Value {
			return attempts(rounds.Attempts{Proposals: facts.Proposals(sum), Rejects: facts.Rejects(sum), Faded: member.MayHaveEvicted(sum)})
		}),
		"vouched":  s.books.entries(&facts.Log, func(entry *record.Entry) bool { return entry.Vouched }),
		"doubtful": s.capped(waits.Marks.Doubtful.Max(waits.Loss.Through())),
		"findings": s.Findings(member.Findings()),
		"view": value.Record(value.Fields{
			"doubts":  value.Record(value.Fields{"log": Slots(member.Doubts(rounds.Log)...), "clients": Slots(member.Doubts(rounds.Clients)...)}),
			"news":    hulls(member.News()),
			"untold":  sequence(untold, s.name),
			"watched": value.SetOf(watched, s.name),
		}),
	})
}

// log is a lane without its account, which is left to Account.tla.
func (s *Service) log(log *record.Lane) value.Value {
	return value.Record(value.Fields{
		"claims": s.books.pairs(claims(log, slots.All)), "dirty": Slots(log.Dirty.Ranges()...),
		"answered": value.Set(), "closed": value.Int(0), "forgotten": mark(log.Forgotten()),
	})
}

// Auditor is auditor[n]. judged is what it concluded last, which its outcome is about.
func (s *Service) Auditor(auditor *rounds.Auditor, judged Item) value.Value {
	if auditor == nil {
		return None
	}
	state := auditor.Counting()
	agenda := make([]value.Value, len(state.Agenda))
	for i := range agenda {
		agenda[i] = s.task(ItemOf(auditor, i))
	}
	unheld, unproven, awaited := auditor.ClientDoubts()
	return value.Record(value.Fields{
		"agenda":   value.Tuple(agenda...),
		"deferred": sequence(state.Deferred, func(task rounds.Task) value.Value { return s.task(Item{task: task}) }),
		"outcome":  s.outcome(auditor.Outcome(), judged),
		"findings": s.Findings(auditor.Findings()),
		"news":     hulls(auditor.News()),
		"doubts":   Slots(auditor.Doubts()...),
		"unheld":   Slots(unheld...),
		"unproven": Slots(unproven...),
		"awaited":  Slots(awaited...),
	})
}

// Query is QueryOf(a).
func (s *Service) Query(round *Begun) value.Value {
	return value.Record(value.Fields{
		"task": s.task(round.Item), "outcome": s.outcome(round.outcome, round.judged), "findings": s.Findings(round.findings), "news": hulls(round.news),
	})
}

// Findings is WithAlarms(books, alarms). The log's trace is left to Account.tla.
func (s *Service) Findings(set finding.Set) value.Value {
	set.Expired[rounds.Log], set.Acknowledged.Expired[rounds.Log], set.Acknowledged.Relapses[rounds.Log] = finding.Expiry{}, slots.Mark{}, 0
	return value.Record(value.Fields{
		"log": laneFindings(set, rounds.Log), "clients": laneFindings(set, rounds.Clients), "terms": laneFindings(set, rounds.Terms),
		"alarms": value.SetOf(set.Lowest, func(found finding.Finding) value.Value { return alarm(found.Key) }),
	})
}

func alarm(key finding.Key) value.Value {
	return value.Tuple(value.String(string(key.Kind)), value.Int(key.Slot))
}

// task is Task(kind, lane, slots), with the rest of its fields.
func (s *Service) task(item Item) value.Value {
	task, query := item.task, item.task.Query
	var first []value.Value
	for _, key := range item.alarms {
		first = append(first, alarm(key))
	}
	for i, found := range task.Attempts {
		first = append(first, value.Tuple(s.name(query.Pairs[i].Claim.Digest), value.Int(found.Paired), value.Int(found.Stray)))
	}
	for i, acked := range task.Acked {
		first = append(first, value.Tuple(value.Int(query.Slots[i]), s.name(acked)))
	}
	return value.Record(value.Fields{
		"kind": value.String(query.Kind.String()), "lane": value.String(laneNames[query.Lane]),
		"slots":  when(query.Kind == rounds.Order, Slots(query.Range), slotsAsked(query)),
		"values": s.valuesOf(query.Pairs, query.Values), "ripe": value.Bool(task.Ripe), "first": value.Set(first...),
	})
}

// outcome has the fields of NoOutcome. Of the changes to a doubt, only the last counts.
func (s *Service) outcome(outcome rounds.Outcome, judged Item) value.Value {
	var lifted, doubted slots.Set
	for _, change := range outcome.Doubts {
		to, from := &doubted, &lifted
		if change.Lifted {
			to, from = from, to
		}
		to.Add(slots.One(change.Slot))
		from.Remove(slots.One(change.Slot))
	}
	return value.Record(value.Fields{
		"after":      s.task(judged),
		"through":    mark(outcome.Ordered.Through),
		"pending":    value.SetOf(outcome.Ordered.Pending, value.Int),
		"overtaking": value.Int(outcome.Ordered.Overtaking),
		"clean":      value.Bool(outcome.Clean),
		"open":       value.Bool(slices.ContainsFunc(outcome.Asked, func(j rounds.Judgement) bool { return j.Open })),
		"values":     s.valuesOf(where(judged.task.Query.Pairs, outcome.Vouched.Get), outcome.Refused),
		"lifted":     Slots(lifted.Ranges()...),
		"doubted":    Slots(doubted.Ranges()...),
		"forgotten":  s.forgotten(outcome.Forgotten),
		"settled":    value.Bool(outcome.Settled),
	})
}

// hulls has the fields of NoNews.
func hulls(news *rounds.News) value.Value {
	hull := func(h rounds.Hull) value.Value { return when(h.Any, Slots(h.Slots), value.Set()) }
	return value.Record(value.Fields{
		"doubts": hull(rounds.Hull{Any: news.Doubted, Slots: news.Doubts}), "unheld": hull(news.Unheld), "unproven": hull(news.Unproven),
	})
}

// attempts has the fields of NoAttempts.
func attempts(a rounds.Attempts) value.Value {
	return value.Record(value.Fields{
		"proposals": value.Int(a.Proposals), "paired": value.Int(a.Paired), "stray": value.Int(a.Stray), "faded": value.Bool(a.Faded),
	})
}

func (s *Service) operation(n peer.Rank, o record.Operation) value.Value {
	return value.Record(value.Fields{
		"node": Node(n), "slot": value.Int(o.Slot), "start": value.Int(o.Start), "end": value.Int(o.End), "value": s.name(o.Value),
	})
}

func (s *Service) name(sum digest.Digest) value.Value {
	return s.books.claim(record.Claim{Digest: sum})
}

// valuesOf is the set of the values in some pairs, and of some more.
func (s *Service) valuesOf(pairs []rounds.Pair, more []digest.Digest) value.Value {
	for _, pair := range pairs {
		more = append(slices.Clip(more), pair.Claim.Digest)
	}
	return value.SetOf(more, s.name)
}

func (s *Service) forgotten(marks [record.LaneCount]slots.Mark) value.Value {
	return s.books.perLane(func(id rounds.Lane) value.Value { return mark(marks[id]) })
}

// capped maps a mark that may stand for every slot.
func (s *Service) capped(m slots.Mark) value.Value { return mark(m.Min(slots.At(s.books.Slots))) }
