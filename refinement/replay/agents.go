package replay

import (
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"

	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// agents is Agents.tla: what the three rungs of the ladder have in common.
type agents struct {
	mapping  *refinement.Mapping
	config   agent.Config
	values   []string
	slots    uint64
	features value.Value
	all      []*node
	// latest is the last round that each node answered in its view.
	latest []refinement.Round
}

func newAgents(c constants) agents {
	config := settings(c.roster(), c["CheckValidity"] == value.Bool(true), uint32(c["Page"].Number()))
	config.Final = c["Final"] == value.Bool(true)
	return agents{
		mapping: refinement.New(c.roster(), c.values()), values: c.values(),
		slots: uint64(len(c["Slot"].Elements())), features: c["Features"], config: config,
	}
}

// reset makes the nodes anew, each in its first run and in no view.
func (c *agents) reset() {
	c.all, c.latest = nil, make([]refinement.Round, len(c.config.Roster))
	for n := range ranked(c.config.Roster) {
		c.all = append(c.all, &node{})
		c.run(n, 1, record.New(record.Config{}), agent.Memory{})
	}
}

// start has the oracle put every node in the model's first view.
func (c *agents) start(initial value.Fields) {
	c.reset()
	first := initial["view"].Elements()[0]
	for _, n := range c.all {
		n.install(viewOf(first.Field("id"), first.Field("tree")))
	}
}

// run starts a node's first run, its second, and so on.
func (c *agents) run(n peer.Rank, run int, facts *record.Record, memory agent.Memory) {
	config := c.config
	config.Self, config.Boot = n, refinement.Boot(n, run)
	config.Trace = func(after *agent.State, action agent.Action, _ peer.Rank) {
		switch action {
		case "Install":
			c.latest[n] = refinement.Round{}
		case "Begin", "Contribute":
			c.latest[n] = c.mapping.Answered(after.Member(), c.latest[n], after.Cast().Query(), after.Cast().Summary())
			c.all[n].content = c.mapping.Content(c.latest[n])
		}
	}
	c.all[n].Actions = agent.NewActions(config, facts, memory)
}

// explores reports whether the configuration has a feature of Workload.tla.
func (c *agents) explores(feature string) bool {
	return slices.Contains(c.features.Elements(), value.String(feature))
}

func (c *agents) ranges() (ranges []slots.Range) {
	for high := uint64(1); high <= c.slots; high++ {
		for low := uint64(1); low <= high; low++ {
			ranges = append(ranges, slots.Range{Lo: low, Hi: high})
		}
	}
	return ranges
}

// spans is what an operator may acknowledge.
func (c *agents) spans() []slots.Range {
	if !c.explores("acknowledge") {
		return nil
	}
	return c.ranges()
}

// takes offers a root each of the Openings.
func (c *agents) takes(n peer.Rank) (moves []Move) {
	take := func(offer rounds.Offer) {
		moves = append(moves, Move{"Take", n, true, func() bool { return c.all[n].Take(rounds.Opening{Offer: offer}) }})
	}
	take(rounds.Offer{})
	for _, r := range c.ranges() {
		take(rounds.Offer{Made: true, Lane: rounds.Log, Range: r})
	}
	return moves
}

// facts offers a node all that it may report.
func (c *agents) facts(n peer.Rank) (moves []Move) {
	if c.explores("lose") {
		moves = append(moves, chosen("Lose", n, func() { c.all[n].lose() }))
	}
	for _, name := range c.values {
		if c.explores("propose") {
			moves = append(moves, chosen("Propose", n, func() { c.all[n].propose(name) }))
		}
		for _, decision := range c.decisions(refinement.Digest(name)) {
			moves = append(moves, chosen("Decide", n, func() { c.all[n].decide(decision) }))
		}
	}
	return moves
}

func (c *agents) decisions(digest digest.Digest) (decisions []record.Decision) {
	for slot := uint64(1); slot <= c.slots; slot++ {
		decisions = append(decisions, record.Decision{Slot: slot, Digest: digest})
		for prev := uint64(0); prev+1 < slot && c.explores("prev"); prev++ {
			decisions = append(decisions, record.Decision{Slot: slot, Digest: digest, Prev: slots.Mark{Slot: prev, Set: true}})
		}
	}
	if c.explores("internal") {
		for _, decision := range decisions {
			decision.Internal = true
			decisions = append(decisions, decision)
		}
	}
	return decisions
}

func (c *agents) variables() value.Fields {
	return value.Fields{
		"facts":   each(c.all, func(n *node) value.Value { return c.mapping.Facts(n.Member()) }),
		"view":    each(c.all, func(n *node) value.Value { return n.in.Value() }),
		"member":  each(c.all, func(n *node) value.Value { return c.mapping.Member(n.Member()) }),
		"auditor": each(c.all, func(n *node) value.Value { return c.mapping.Auditor(n.Auditor(), c.latest[n.Config().Self]) }),
	}
}

// subsets lists the sets of nodes that are not empty, each in order.
func subsets(nodes []peer.Rank) (sets [][]peer.Rank) {
	for _, node := range nodes {
		for _, set := range sets {
			sets = append(sets, append(slices.Clip(set), node))
		}
		sets = append(sets, []peer.Rank{node})
	}
	return sets
}
