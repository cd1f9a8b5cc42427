package replay

import (
	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// oneSlot is Agreement.tla or Validity.tla: real agents whose logs have one slot,
// and whose facts are all in before the first round.
type oneSlot struct {
	relay[*slotStation, agent.Message]
	validity bool
	roster   peer.Roster
	// members is those of the view.
	members []*slotStation
	auditor *rounds.Auditor
	// decided has the value behind each digest that a member has given.
	decided map[digest.Digest]value.Value
}

type slotStation struct {
	node
	system *oneSlot
}

var theSlot = slots.Range{Lo: 1, Hi: 1}

func (o *oneSlot) Start(initial value.Fields) {
	in, config := viewIn(initial["links"]), settings(o.roster, o.validity, 1)
	o.stations, o.net, o.members, o.decided = nil, nil, nil, map[digest.Digest]value.Value{}
	var root *slotStation
	for n := range ranked(o.roster) {
		var decision value.Value
		config.Self, config.Trace = n, func(after *agent.State, action agent.Action, _ peer.Rank) {
			if action == "Begin" || action == "Contribute" {
				o.decided[after.Cast().Summary().Scan.Witness.Digest] = decision
			}
		}
		s := &slotStation{system: o, node: node{Actions: agent.NewActions(config, record.New(record.Config{}), agent.Memory{})}}
		s.content = refinement.Content[rounds.Query, rounds.Summary]{Query: o.mapQuery, Summary: o.mapSummary}
		if parent, present := in.Parents[n]; !present {
			s.install(refinement.View{ID: value.Int(0), Parents: map[peer.Rank]peer.Rank{n: n}})
		} else if s.install(in); parent == n {
			root = s
		}
		if decision, o.stations = o.report(s, n, initial), append(o.stations, s); s.in.ID == in.ID {
			o.members = append(o.members, s)
		}
	}
	o.auditor = root.Auditor()
	o.askDirectly()
	root.Take(rounds.Opening{Offer: rounds.Offer{Made: true, Lane: rounds.Log, Range: theSlot}})
}

// report gives a node its facts, and returns what it decided.
func (o *oneSlot) report(s *slotStation, n peer.Rank, initial value.Fields) value.Value {
	decision := initial["decision"].At(refinement.Node(n))
	if o.validity {
		decision = refinement.None
		if holds(initial["deciders"], n) {
			decision = "x"
		}
		if holds(initial["losers"], n) {
			s.lose()
		} else if holds(initial["proposers"], n) {
			s.propose("x")
		}
	}
	if decision != refinement.None {
		s.decide(record.Decision{Slot: theSlot.Lo, Digest: refinement.Digest(string(decision))})
	}
	return decision
}

// askDirectly runs a round that these models do not have: the first Survey, or
// the List that tells the root which value to ask about.
func (o *oneSlot) askDirectly() {
	query, _ := o.auditor.Begin()
	total := o.members[0].Member().Contribute(query)
	for _, s := range o.members[1:] {
		total = total.Combine(s.Member().Contribute(query))
	}
	o.auditor.Conclude(0, &total, false)
}

func (s *slotStation) Begin() bool { return s.system.verdict().pending && s.node.Begin() }

func (s *slotStation) Conclude() bool {
	o, concluded := s.system, s.node.Conclude()
	if agenda := o.auditor.Agenda(); concluded && o.validity && len(agenda) > 0 && agenda[0].Kind == rounds.List {
		o.askDirectly()
	}
	return concluded
}

func (o *oneSlot) Moves() []Move {
	return o.moves(func(_, to peer.Rank) bool { return int(to) < len(o.members) })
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
	switch agenda := o.auditor.Agenda(); {
	case len(agenda) == 0 && len(o.auditor.Doubts()) > 0:
		return verdict{"doubt", false}
	case len(agenda) == 0:
		return verdict{"certified", false}
	case agenda[0].Kind == rounds.Ask:
		return verdict{"ask", true}
	case agenda[0].Kind != rounds.Scan:
		return verdict{"violation", false}
	case o.validity:
		return verdict{"scan", true}
	}
	return verdict{"pending", true}
}

func (o *oneSlot) mapQuery(query rounds.Query) value.Value {
	if query.Kind == rounds.Ask {
		return value.String("ask")
	}
	return value.String("scan")
}

func (o *oneSlot) mapSummary(summary rounds.Summary) value.Value {
	if o.validity {
		vouched := summary.Scan.Vouched.Get(0) || len(summary.Answers) > 0 && summary.Answers[0].Vouched
		return value.Record(value.Fields{"vouched": value.Bool(vouched), "complete": value.Bool(!summary.Completeness.Doubtful.Set)})
	}
	witness, digests := summary.Scan.Witness, value.Set()
	if witness.Knowers > 0 && !witness.Mixed {
		digests = value.Set(o.decided[witness.Digest])
	}
	return value.Record(value.Fields{"mixed": value.Bool(witness.Mixed), "digests": digests})
}
