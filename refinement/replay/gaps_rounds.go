package replay

import (
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// The view of a [gapsWorld] is a star. Each step of the model is as many real rounds as it takes.

func (g *gapsWorld) roundMoves() (moves []Move) {
	always := func(action string, do func()) {
		moves = append(moves, guarded(action, 0, func() bool { do(); return true }))
	}
	for _, members := range subsets(everyone(len(g.names))) {
		if g.mayForm(members) {
			always("Form", func() { g.form(members) })
		}
	}
	if g.members == nil {
		return moves
	}
	always("Survey", func() { g.work(rounds.Offer{}, true) })
	if g.at > 0 {
		always("Compare", func() { g.work(rounds.Offer{Made: true, Range: slots.One(g.at * refinement.Stride)}, false) })
	}
	if len(g.members) == len(g.root().Config().Roster) {
		always("Period", func() { g.period(g.high) })
		for slot := range g.high {
			moves = append(moves, g.event("Stray", 0, func() { g.period(slot) })...)
		}
	}
	return moves
}

// mayForm stands for the handshake, in which agents with other rosters or checks refuse each other.
func (g *gapsWorld) mayForm(members []peer.Rank) bool {
	if slices.Equal(members, g.members) || slices.ContainsFunc(members, func(n peer.Rank) bool { return !g.isRunning(n) }) {
		return false
	}
	first := g.agents[members[0]].Config()
	return (len(members) == len(first.Roster) || slices.Contains(g.kinds, value.String("Partition"))) &&
		!slices.ContainsFunc(members, func(n peer.Rank) bool {
			return !slices.Equal(g.agents[n].Config().Roster, first.Roster) || g.agents[n].Config().Checks != first.Checks
		})
}

func (g *gapsWorld) root() agent.Actions { return g.agents[g.members[0]] }

func (g *gapsWorld) form(members []peer.Rank) {
	g.members = members
	g.gather(members)
	star := refinement.View{Parents: map[peer.Rank]peer.Rank{}}
	for _, rank := range g.root().View().Members {
		star.Parents[rank] = g.root().Config().Self
	}
	for _, n := range members {
		g.agents[n].Open(star.Links(g.agents[n].Config().Self))
	}
	g.work(rounds.Offer{}, false)
}

// work runs the rounds that an offer leads to, and then a Poll, which tells the members the outcome.
func (g *gapsWorld) work(offer rounds.Offer, resurvey bool) {
	g.rounds(offer, resurvey)
	g.rounds(rounds.Offer{}, false)
}

func (g *gapsWorld) rounds(offer rounds.Offer, resurvey bool) {
	root := g.root()
	for root.Take(rounds.Opening{Offer: offer}); root.Begin(); root.Conclude(resurvey) {
		for i, query := range slices.Clone(root.Drain()) {
			member := g.agents[g.members[i+1]]
			member.Contribute(root.Config().Self, &query.Message)
			member.Report()
			root.Fold(query.To, &member.Drain()[0].Message)
		}
	}
}

// period lets the bound pass, while the nodes decide within one of the model's slots.
func (g *gapsWorld) period(slot uint64) {
	// A wait needs a slot to start from, an advance to start its clock, and one after each pause.
	for _, pauses := range []bool{false, false, true, true} {
		for _, n := range g.members {
			if pauses {
				g.clocks[n] += inFlight / 2
				g.agents[n].Member().Tick(g.clocks[n])
			}
		}
		g.decideOther(slot)
		g.work(rounds.Offer{}, false)
	}
	// And two more rounds to close.
	g.work(rounds.Offer{}, false)
}

// view is what the members tell a user.
func (g *gapsWorld) view() value.Value {
	from := g.From(slots.Mark{})
	if g.members != nil {
		from = g.From(g.agents[g.members[len(g.members)-1]].Member().News().Survey.Completeness.CheckedFrom())
	}
	return value.Record(value.Fields{"members": refinement.Nodes(g.members), "from": from, "verdict": value.String(g.verdict())})
}

func (g *gapsWorld) verdict() string {
	verdict := "None"
	for i, n := range g.members {
		own := verdictOn(g.at*refinement.Stride, g.agents[n].Member())
		if i > 0 && own != verdict {
			return "Split"
		}
		verdict = own
	}
	return verdict
}

func verdictOn(slot uint64, member *rounds.Member) string {
	switch log := &member.Record().Log; {
	case member.Findings().First().Set:
		return "Violation"
	case log.First(slot) == nil || log.Dirty.Contains(slot):
		return "None"
	case member.News().Doubted:
		return "Doubt"
	}
	return "Passed"
}
