package replay

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/convergecast"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// tokenCast is MCConvergecast.tla: the generic machine, over bags of tokens.
type tokenCast struct {
	relay[*tokenStation, convergecast.Message[string, bag]]
	maxRound uint64
	views    []refinement.View
}

type bag []value.Value

func (b bag) Combine(other bag) bag { return slices.Concat(b, other) }

func (b bag) value() value.Value {
	counts, graph := map[value.Value]int{}, map[value.Value]value.Value{}
	for _, token := range b {
		counts[token]++
		graph[token] = value.Int(counts[token])
	}
	return value.Function(graph)
}

type tokenStation struct {
	caster[string, bag]
	maxRound uint64
}

func (s *tokenStation) Begin() bool {
	return s.Round() < s.maxRound && s.Machine.Begin("query", s.answer)
}

func (s *tokenStation) Conclude() bool {
	_, concluded := s.Machine.Conclude()
	return concluded
}

func (c *tokenCast) Start(initial value.Fields) {
	c.stations, c.net, c.views = nil, nil, nil
	for i, tree := range initial["trees"].Elements() {
		c.views = append(c.views, viewOf(value.Int(i+1), tree))
	}
	for n := range peer.Rank(len(c.views[0].Parents)) {
		s := &tokenStation{maxRound: c.maxRound}
		s.content = refinement.Content[string, bag]{Query: value.String, Summary: bag.value}
		s.answer = func(string) bag { return bag{value.Tuple(refinement.Node(n), s.tag, value.Int(s.Round()))} }
		s.enter(c.views[0], n)
		c.stations = append(c.stations, s)
	}
}

func (c *tokenCast) Moves() []Move {
	moves := c.moves(always)
	for n, s := range ranked(c.stations) {
		for _, later := range c.views[s.tag.Number():] {
			moves = append(moves, chosen("Reset", n, func() { c.stations[n].enter(later, n) }))
		}
	}
	return append(moves, c.drops()...)
}

func (c *tokenCast) State() value.Fields { return c.state() }
