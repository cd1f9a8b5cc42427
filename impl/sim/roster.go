package sim

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
)

// SetRoster stops every node, and changes the members. Those that stay keep their
// journals. Each agent has the new roster from its next [Cluster.Restart].
func (c *Cluster) SetRoster(members []string) error {
	roster, err := peer.NewRoster(members)
	if err != nil {
		return err
	}
	shape, err := c.config.Tree.builder(roster)
	if err != nil {
		return err
	}
	run, nodes := &c.referee.run, make([]node, len(roster))
	for rank := range nodes {
		nodes[rank].journal = c.newJournal(c.config.Retention)
	}
	for _, name := range c.machine.Roster {
		c.Crash(name)
		if rank, stays := roster.Rank(name); stays {
			nodes[rank] = c.nodes[c.rank(name)]
		} else {
			run.Replaced, run.Gap = append(run.Replaced, name), true
		}
	}
	// Agents whose rosters differ refuse each other, so no message crosses the change.
	weather := c.network.weather
	c.nodes, c.network, c.referee.judged = nodes, newNetwork(len(roster)), map[string]bool{}
	c.network.weather, c.machine.Builder = weather, shape
	c.config.Members, c.machine.Roster, run.Members = roster, roster, roster
	return nil
}

// isListed reports whether member a has run with a roster that has a node. An operator
// gives the agents each roster: one that never hears of a member takes its values for invented.
func (c *Cluster) isListed(name string) bool {
	a := &c.nodes[c.rank("a")]
	return a.agent != nil || slices.Contains(a.met.Roster, name)
}

// isRemembered reports whether another member's journal holds a record that a node once had.
func (c *Cluster) isRemembered(name string) bool {
	return slices.ContainsFunc(c.nodes, func(n node) bool {
		if n.agent != nil {
			n.met = n.agent.Memory()
		}
		rank := slices.Index(n.met.Roster, name)
		return rank >= 0 && n.met.RecordIDs[rank] != 0 && n.journal.store != c.nodes[c.rank(name)].journal.store
	})
}
