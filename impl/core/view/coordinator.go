package view

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
)

// joined takes a Join at a coordinator.
func (m *Machine) joined(from peer.Rank, join Message) {
	m.Meet(from, join.RecordID)
	m.hear(join.Met)
	known, following := m.followers[from]
	sameRun := following && known.boot == join.Boot
	if !sameRun {
		known = follower{boot: join.Boot}
	}
	known.epoch, known.heard, known.told = max(known.epoch, join.View.Epoch), m.now, sum(join.Met)
	inView := sameRun && join.View.ID == m.view.ID
	// Only the first confirmation goes unanswered. Later Joins renew the lease of both.
	renewal := inView && known.installed
	known.installed = known.installed || inView
	m.followers[from] = known

	switch {
	case inView:
		m.troubled = m.troubled || join.View.Fallback
		if renewal {
			m.sendInvitation(from)
		}
	case !sameRun || join.View.Epoch >= m.view.Epoch:
		m.phase = Stale
	}
}

// Gathered reports whether a stale view's coordinator has the whole roster behind
// it. There is then nobody left to wait for, and it may Form before the next Tick.
func (m *Machine) Gathered() bool { return m.phase == Stale && len(m.followers)+1 == m.config.Size }

// invite repeats the invitation to each member that has not confirmed it.
func (m *Machine) invite() {
	for _, rank := range m.view.Members[1:] {
		if !m.followers[rank].installed {
			m.sendInvitation(rank)
		}
	}
}

// sendInvitation names the run that the view was formed with. While the view is
// stale a follower may be in a later run, which must not enter it.
func (m *Machine) sendInvitation(to peer.Rank) {
	if _, member := slices.BinarySearch(m.view.Members, to); member && m.phase != Stale {
		m.send(to, Message{Invitation: true, Boot: m.followers[to].boot, View: m.view, Heard: m.followers[to].told})
	}
}
