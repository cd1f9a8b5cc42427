package replay

import (
	"maps"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"

	"github.com/assent-go/assent/refinement/value"
)

// asyncRung is MCAsync.tla: each round is a real convergecast.
type asyncRung struct {
	agents
	relay[*node, agent.Message]
}

func (r *asyncRung) Start(initial value.Fields) {
	r.start(initial)
	r.stations, r.net = r.all, nil
}

func (r *asyncRung) Moves() []Move { return append(r.work(always), r.drops()...) }

// work is every move of the nodes that run.
func (r *asyncRung) work(arrives func(from, to peer.Rank) bool) []Move {
	moves := r.moves(arrives)
	for _, offer := range []func(peer.Rank) []Move{r.takes, r.facts} {
		for n := range ranked(r.all) {
			if arrives(n, n) {
				moves = append(moves, offer(n)...)
			}
		}
	}
	return moves
}

func (r *asyncRung) State() value.Fields {
	state := r.state()
	maps.Copy(state, r.variables())
	return state
}
