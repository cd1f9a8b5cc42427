package replay

import (
	"github.com/assent-go/assent/impl/sim/machines"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// oneSlot is Agreement.tla or Validity.tla: real members and a real auditor,
// whose logs have one slot and whose facts are all in before the first round.
type oneSlot struct {
	relay[*slotStation, machines.Round]
	validity bool
	roster   machines.Roster
	// members is those of the view.
	members []*machines.Member
	auditor *machines.Auditor
	// decided has the value behind each digest that a member has given.
	decided map[machines.Digest]value.Value
}

type slotStation struct {
	caster[machines.Query, machines.Summary]
	system *oneSlot
}

var theSlot = machines.Range{Lo: 1, Hi: 1}

func (o *oneSlot) Start(initial value.Fields) {
	view, checks := viewIn(initial["links"]), machines.Checks{Validity: o.validity}
	o.stations, o.net, o.members, o.decided = nil, nil, nil, map[machines.Digest]value.Value{}
	for n, name := range ranked(o.roster) {
		member := newMember(name, checks)
		decision := o.report(member, n, initial)
		s := &slotStation{system: o}
		s.content = refinement.Content[machines.Query, machines.Summary]{Query: o.mapQuery, Summary: o.mapSummary}
		s.answer = func(query machines.Query) machines.Summary {
			answer := member.Contribute(query)
			o.decided[answer.Scan.Witness.Digest] = decision
			return answer
		}
		if _, present := view.Parents[n]; present {
			s.enter(view, n)
			o.members = append(o.members, member)
		} else {
			s.enter(refinement.View{ID: value.Int(0), Parents: map[machines.Rank]machines.Rank{n: n}}, n)
		}
		o.stations = append(o.stations, s)
	}
	o.auditor = machines.NewAuditor(machines.AuditorConfig{Checks: checks, Page: 1}, len(o.members) == len(o.roster))
	o.askDirectly()
	o.auditor.Take(machines.Log, theSlot)
}

// report gives a member its facts, and returns what it decided.
func (o *oneSlot) report(member *machines.Member, n machines.Rank, initial value.Fields) value.Value {
	decision := initial["decision"].At(refinement.Node(n))
	if o.validity {
		decision = refinement.None
		if holds(initial["deciders"], n) {
			decision = "x"
		}
		if holds(initial["losers"], n) {
			member.Lose()
		} else if holds(initial["proposers"], n) {
			member.Propose(refinement.Digest("x"))
		}
	}
	if decision != refinement.None {
		member.Decide(machines.Decision{Slot: theSlot.Lo, Digest: refinement.Digest(string(decision))})
	}
	return decision
}

// askDirectly runs a round that these models do not have: the first Survey, or
// the List that tells the root which value to ask about.
func (o *oneSlot) askDirectly() {
	query, _ := o.auditor.Begin()
	total := o.members[0].Contribute(query)
	for _, member := range o.members[1:] {
		total = total.Combine(member.Contribute(query))
	}
	conclude(o.auditor, total, false)
}

func (s *slotStation) Begin() bool {
	query, found := s.system.auditor.Begin()
	return found && s.system.verdict().pending && s.Cast.Begin(query, s.answer)
}

func (s *slotStation) Conclude() bool {
	total, concluded := s.Cast.Conclude()
	if o := s.system; concluded {
		conclude(o.auditor, total, false)
		if next, found := o.auditor.Begin(); found && next.Kind == machines.List && o.validity {
			o.askDirectly()
		}
	}
	return concluded
}

func (o *oneSlot) Moves() []Move {
	return o.moves(func(_, to machines.Rank) bool { return int(to) < len(o.members) })
}

func (o *oneSlot) State() value.Fields {
	state := o.state()
	state["verdict"] = value.String(o.verdict().name)
	return state
}

type verdict struct {
	name    string
	pending bool
}

// verdict reads the agenda. With every fact in and one slot, whatever is looked
// at more closely than these models do is a violation.
func (o *oneSlot) verdict() verdict {
	switch next, found := o.auditor.Begin(); {
	case !found && len(o.auditor.Doubts()) > 0:
		return verdict{"doubt", false}
	case !found:
		return verdict{"certified", false}
	case next.Kind == machines.Ask:
		return verdict{"ask", true}
	case next.Kind != machines.Scan:
		return verdict{"violation", false}
	case o.validity:
		return verdict{"scan", true}
	}
	return verdict{"pending", true}
}

func (o *oneSlot) mapQuery(query machines.Query) value.Value {
	if query.Kind == machines.Ask {
		return value.String("ask")
	}
	return value.String("scan")
}

func (o *oneSlot) mapSummary(summary machines.Summary) value.Value {
	if o.validity {
		vouched := summary.Scan.Vouched.Get(0) || len(summary.Answers) > 0 && summary.Answers[0].Vouched
		return value.Record(value.Fields{"vouched": value.Bool(vouched), "complete": value.Bool(!summary.Record.Doubtful.Set)})
	}
	witness, digests := summary.Scan.Witness, value.Set()
	if witness.Holders > 0 && !witness.Mixed {
		digests = value.Set(o.decided[witness.Digest])
	}
	return value.Record(value.Fields{"mixed": value.Bool(witness.Mixed), "digests": digests})
}
