package view

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
)

// invited takes an invitation: to a new view, or to stay in the present one.
func (m *Machine) invited(from peer.Rank, invitation Message) {
	next := invitation.View
	if invitation.Boot != m.config.Boot || !m.wellFormed(from, next) || from > m.view.Coordinator() {
		return
	}
	m.Meet(from, invitation.RecordID)
	if next.ID == m.view.ID {
		m.heard = m.now
	} else if next.Epoch > m.view.Epoch && m.isHeard(from, invitation) {
		m.Install(next)
	}
}

func (m *Machine) wellFormed(from peer.Rank, next View) bool {
	_, member := slices.BinarySearch(next.Members, m.config.Self)
	return member && from < m.config.Self && next.Coordinator() == from && int(next.Members[len(next.Members)-1]) < m.config.Size
}

// candidates is the agents that would make a better coordinator, best first.
func (m *Machine) candidates() []peer.Rank {
	better, _ := slices.BinarySearch(m.alive, m.view.Coordinator())
	return m.alive[:better]
}

// court asks the best candidate.
func (m *Machine) court() {
	if candidates := m.candidates(); len(candidates) > 0 {
		m.Join(candidates[0])
	}
}

// beat renews the lease. It also asks one of the other candidates, in turn: the
// best may itself follow someone whom this agent cannot reach.
func (m *Machine) beat() {
	if m.phase == Following {
		m.Join(m.view.Coordinator())
	}
	if candidates := m.candidates(); len(candidates) > 1 && m.now >= m.config.Beat {
		m.turn++
		m.Join(candidates[1+m.turn%(len(candidates)-1)])
	}
}
