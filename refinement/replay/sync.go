package replay

import (
	"maps"
	"slices"

	"github.com/assent-go/assent/impl/sim/machines"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// syncRung is MCSync.tla: members and auditors, with a shared record for each round.
type syncRung struct {
	agents
	maxViews int
	rounds   map[value.Value]*sharedRound
}

type sharedRound struct {
	query machines.Query
	// round is the root's.
	round refinement.Round
	heard []machines.Rank
	total machines.Summary
}

func (s *syncRung) Start(initial value.Fields) {
	s.start(initial)
	s.rounds = map[value.Value]*sharedRound{}
}

func (s *syncRung) Moves() (moves []Move) {
	for n := range ranked(s.all) {
		moves = append(moves,
			guarded("Begin", n, func() bool { return s.begin(s.all[n]) }),
			guarded("Contribute", n, func() bool { return s.contribute(s.all[n]) }),
			guarded("Conclude", n, func() bool { return s.conclude(s.all[n], false) }),
			Move{"Conclude", n, true, func() bool { return s.conclude(s.all[n], true) }})
	}
	for _, offer := range []func(machines.Rank) []Move{s.takes, s.changes, s.facts} {
		for n := range ranked(s.all) {
			moves = append(moves, offer(n)...)
		}
	}
	return moves
}

func (s *syncRung) begin(a *agent) bool {
	query, found := a.nextQuery()
	if !found || s.rounds[a.in.ID] != nil {
		return false
	}
	total := a.respond(query)
	s.rounds[a.in.ID] = &sharedRound{query, a.latest, []machines.Rank{a.self}, total}
	return true
}

func (s *syncRung) contribute(a *agent) bool {
	round := s.rounds[a.in.ID]
	if round == nil || slices.Contains(round.heard, a.self) {
		return false
	}
	round.heard, round.total = append(round.heard, a.self), round.total.Combine(a.respond(round.query))
	return true
}

func (s *syncRung) conclude(a *agent, resurvey bool) bool {
	round := s.rounds[a.in.ID]
	if round == nil || a.auditor == nil || len(round.heard) < len(a.in.Parents) {
		return false
	}
	a.judge(round.total, resurvey)
	delete(s.rounds, a.in.ID)
	return true
}

// changes plays the oracle: it offers a node every star that holds it.
func (s *syncRung) changes(n machines.Rank) (moves []Move) {
	for _, view := range s.views() {
		if _, member := view.Parents[n]; !member {
			continue
		}
		moves = append(moves, chosen("Install", n, func() { s.all[n].install(view) }))
		for _, span := range s.spans() {
			moves = append(moves, chosen("Acknowledge", n, func() {
				s.all[n].acknowledge(span)
				s.all[n].install(view)
			}))
		}
	}
	return moves
}

func (s *syncRung) views() (views []refinement.View) {
	for id := 1; id <= s.maxViews; id++ {
		for _, members := range subsets(everyone(len(s.all))) {
			for _, root := range members {
				star := refinement.View{ID: value.Int(id), Parents: map[machines.Rank]machines.Rank{}}
				for _, member := range members {
					star.Parents[member] = root
				}
				views = append(views, star)
			}
		}
	}
	return views
}

func (s *syncRung) State() value.Fields {
	state := s.variables()
	state["rounds"] = value.SetOf(slices.Collect(maps.Keys(s.rounds)), func(view value.Value) value.Value {
		shared := s.rounds[view]
		return value.Record(value.Fields{
			"view": view, "query": s.mapping.Query(shared.round),
			"heard": refinement.Nodes(shared.heard), "total": s.mapping.Summary(shared.round, shared.total),
		})
	})
	return state
}
