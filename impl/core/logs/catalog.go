package logs

import (
	"encoding/binary"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
)

// A log begins here with its first fact, and its record is then taken for whole. That is
// wrong if an earlier fact was lost: in a restart, with a log that was retired, or with
// another agent's directory. The catalog remembers such losses for the logs that are yet to begin.
// The model is tla/Catalog.tla.

// MaxRetired is how many retired logs are remembered one by one. After more, every new log allows for a loss.
const MaxRetired = 1024

// Catalog is what an agent takes into a later run, besides its logs.
type Catalog struct {
	// Lossy says that a proposal may be missing for any log that begins.
	Lossy bool
	// Refused says that facts were dropped because their log could not begin, and that nobody has acknowledged it.
	Refused bool
	// Retired has a hash of the name of each log for which one may be.
	Retired []uint64
	// Met has the record that each other agent last showed.
	Met []Meeting
	// Revision changes whenever the rest does. It is not kept.
	Revision uint64
}

// Meeting is the record that an agent showed.
type Meeting struct {
	Name     string
	RecordID uint64
}

// Catalog returns the agent's, for reading. A host stores a change before it sends what followed.
func (m *Machine) Catalog() *Catalog { return &m.catalog }

// within allows for the agents that have left a roster, and taken their proposals with them.
func (c Catalog) within(roster peer.Roster, earlier []string) Catalog {
	hasLeft := func(name string) bool { return !slices.Contains(roster, name) }
	c.Lossy = c.Lossy || slices.ContainsFunc(earlier, hasLeft)
	c.Met = slices.DeleteFunc(slices.Clone(c.Met), func(met Meeting) bool { return hasLeft(met.Name) })
	c.Revision++
	return c
}

func hashOf(name string) uint64 {
	sum := digest.XXH3.Sum([]byte(name))
	return binary.LittleEndian.Uint64(sum[:])
}

func (c *Catalog) mayHaveLost(name string) bool {
	return c.Lossy || c.IsRetired(name)
}

// IsRetired reports whether a log of the name is known to have been retired at some time.
func (c *Catalog) IsRetired(name string) bool { return slices.Contains(c.Retired, hashOf(name)) }

func (c *Catalog) retire(name string) {
	switch {
	case c.mayHaveLost(name):
		return
	case len(c.Retired) == MaxRetired:
		c.Lossy, c.Retired = true, nil
	default:
		c.Retired = append(c.Retired, hashOf(name))
	}
	c.Revision++
}

// Refuse takes note that facts were dropped because their log could not begin.
func (m *Machine) Refuse() {
	if c := &m.catalog; !c.Refused {
		c.Refused, c.Lossy = true, true
		c.Revision++
	}
}

// meet notices an agent that is back without its record, which may have held proposals for any log.
// A log's own machine notices only if the two have met in that log.
func (m *Machine) meet(rank peer.Rank, recordID uint64) {
	c, now := &m.catalog, Meeting{m.config.Agent.Roster[rank], recordID}
	at := slices.IndexFunc(c.Met, func(met Meeting) bool { return met.Name == now.Name })
	switch {
	case at < 0:
		c.Met = append(c.Met, now)
	case c.Met[at] == now:
		return
	default:
		c.Met[at], c.Lossy = now, true
	}
	c.Revision++
	for _, log := range m.inOrder()[1:] {
		m.acquaint(log, now, at >= 0)
	}
}

// acquaint has a log know a member's record as if they had met in that log. So it tells its
// coordinator, which notices a new record even if this agent has no link to the member by then.
func (m *Machine) acquaint(log *Log, met Meeting, replaced bool) {
	if member, found := log.Config().Roster.Rank(met.Name); found {
		m.step(log, agent.Met{Member: member, RecordID: met.RecordID, Replaced: replaced})
	}
}

// acquaintAll is for a log that has begun, or has new members.
func (m *Machine) acquaintAll(log *Log) {
	for _, met := range m.catalog.Met {
		m.acquaint(log, met, false)
	}
}
