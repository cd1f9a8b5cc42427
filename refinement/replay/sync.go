package replay

import (
	"maps"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/rounds"

	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// syncRung is MCSync.tla. Every view is a star, and a member's answer is in the
// root's total in the very step in which it is given.
type syncRung struct {
	agents
	maxViews int
	rounds   map[value.Value]*sharedRound
}

// sharedRound is a round seen from above. It outlasts a root that leaves the view.
type sharedRound struct {
	root  peer.Rank
	query agent.Message
	// round is the root's.
	round refinement.Round
	heard []peer.Rank
	total rounds.Summary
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
	for _, offer := range []func(peer.Rank) []Move{s.takes, s.changes, s.facts} {
		for n := range ranked(s.all) {
			moves = append(moves, offer(n)...)
		}
	}
	return moves
}

func (s *syncRung) begin(n *node) bool {
	if !n.Begin() {
		return false
	}
	root := n.Config().Self
	shared := &sharedRound{root: root, round: s.latest[root], heard: []peer.Rank{root}, total: n.Cast().Summary()}
	for _, send := range n.Drain() {
		shared.query = send.Message
	}
	s.rounds[n.in.ID] = shared
	return true
}

func (s *syncRung) contribute(n *node) bool {
	shared := s.rounds[n.in.ID]
	if shared == nil || !n.Contribute(shared.root, shared.query) || !n.Report() {
		return false
	}
	self, report := n.Config().Self, n.Drain()[0].Message
	s.all[shared.root].Fold(self, report)
	shared.heard, shared.total = append(shared.heard, self), shared.total.Combine(report.Round.Summary)
	return true
}

func (s *syncRung) conclude(n *node, resurvey bool) bool {
	concluded := n.Actions.Conclude(resurvey)
	if concluded {
		delete(s.rounds, n.in.ID)
	}
	return concluded
}

// changes plays the oracle: it offers a node every star that holds it.
func (s *syncRung) changes(n peer.Rank) (moves []Move) {
	for _, view := range s.views() {
		if _, member := view.Parents[n]; !member {
			continue
		}
		moves = append(moves, chosen("Install", n, func() { s.all[n].install(view) }))
		for _, span := range s.spans() {
			moves = append(moves, chosen("Acknowledge", n, func() {
				s.all[n].Acknowledge(inTheLog(span))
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
				star := refinement.View{ID: value.Int(id), Parents: map[peer.Rank]peer.Rank{}}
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
