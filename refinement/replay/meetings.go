package replay

import (
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/refinement/value"
)

// meetings is Meetings.tla: agents that restart through their memory, and gather in
// views by their own Joins and invitations. Their rosters may differ, so an agent's
// place in the list is its node's, and need not be its rank.
type meetings struct {
	names peer.Roster
	// agents has no State for a node that has never run.
	agents []agent.Actions
	ids    []uint64
	boots  uint64
}

func (m *meetings) reset() {
	m.agents, m.ids, m.boots = make([]agent.Actions, len(m.names)), slices.Repeat([]uint64{1}, len(m.names)), 0
}

// run starts a node's agent, which ends any view that it was in.
func (m *meetings) run(n peer.Rank, config agent.Config, facts *record.Record, memory agent.Memory) {
	m.boots++
	config.Self, _ = config.Roster.Rank(m.names[n])
	config.Boot, config.RecordID = m.boots<<32, m.ids[n]
	m.agents[n] = agent.NewActions(config, facts, memory)
	m.agents[n].Follow()
}

func (m *meetings) restart(n peer.Rank, config agent.Config) {
	m.run(n, config, m.agents[n].Member().Record(), m.agents[n].Memory())
}

// replace starts it on a new record.
func (m *meetings) replace(n peer.Rank, config agent.Config, facts *record.Record, memory agent.Memory) {
	m.ids[n]++
	m.run(n, config, facts, memory)
}

// gather has some agents with one roster leave their views, and form one together.
func (m *meetings) gather(members []peer.Rank) {
	var ranks []peer.Rank
	for _, n := range members {
		self := m.agents[n].Config().Self
		ranks = append(ranks, self)
		m.agents[n].Membership().Detect(0, []peer.Rank{self})
	}
	for _, n := range members {
		m.agents[n].Membership().Detect(0, ranks)
	}
	m.exchange(members[1:])
	m.agents[members[0]].Membership().Form()
	m.exchange(members)
	m.exchange(members)
}

// exchange has each of some agents act on its membership, and delivers what it sends.
func (m *meetings) exchange(senders []peer.Rank) {
	for _, n := range senders {
		sender := m.agents[n]
		sender.Follow()
		for _, send := range sender.Drain() {
			to, _ := m.names.Rank(sender.Config().Roster[send.To])
			m.agents[to].Membership().Receive(0, sender.Config().Self, send.Message.Membership)
		}
	}
}

func (m *meetings) variables() value.Fields {
	return value.Fields{
		"ids": each(m.ids, value.Int),
		"met": each(m.agents, func(a agent.Actions) value.Value {
			return each(m.names, func(name string) value.Value {
				if a.State != nil {
					if rank, listed := a.Config().Roster.Rank(name); listed {
						return value.Int(a.Membership().RecordID(rank))
					}
				}
				return value.Int(0)
			})
		}),
	}
}
