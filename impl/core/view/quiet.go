package view

import (
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
)

// An agent that serves many logs cannot afford a Join a second for each. So a quiet
// machine says nothing while its view holds everyone whom it can reach, and leaves
// it to the host's links to notice a death.
//
// One that is not settled sends Calls. The lease between two agents runs only while one
// of them is calling, so any two who differ about their view still find that out.
// A Call changes no view by itself: it only causes Joins, and those may come at any time.

// Settled reports whether a quiet machine needs no Tick.
func (m *Machine) Settled() bool {
	if !m.config.Quiet || m.phase == Stale || m.troubled || slices.ContainsFunc(m.alive, m.isOutside) {
		return false
	}
	return m.phase == Following || !slices.ContainsFunc(m.view.Members[1:], func(rank peer.Rank) bool { return !m.followers[rank].installed })
}

func (m *Machine) isOutside(rank peer.Rank) bool {
	_, member := slices.BinarySearch(m.view.Members, rank)
	return !member
}

// Pass comes before any other action at a new time. It renews the leases that are not running.
func (m *Machine) Pass(now time.Duration) {
	if m.now = now; !m.Settled() {
		return
	}
	m.nextBeat = now + m.config.Beat
	if m.phase == Following && now >= m.calledUntil {
		m.heard = now
	}
	for _, rank := range m.view.Members[1:] {
		if follower, follows := m.followers[rank]; follows && now >= follower.calledUntil {
			follower.heard = now
			m.followers[rank] = follower
		}
	}
}

// call sends a Call to those whom the agent can reach: to all, or to those outside its view.
func (m *Machine) call(all bool) {
	for _, rank := range m.alive {
		if m.config.Quiet && rank != m.config.Self && (all || m.isOutside(rank)) {
			m.send(rank, Message{Call: true, Boot: m.config.Boot})
		}
	}
}

// called takes a Call. The caller's lease runs until it has missed two.
func (m *Machine) called(from peer.Rank) {
	until := m.now + 3*m.config.Beat
	if follower, follows := m.followers[from]; follows {
		follower.calledUntil = until
		m.followers[from] = follower
	} else if from == m.view.Coordinator() {
		m.calledUntil = until
		m.Join(from)
	} else if m.phase == Following && !m.isOutside(from) {
		// The caller may know that the coordinator has gone. If so, its host refuses the Join.
		m.Join(m.view.Coordinator())
	}
	m.expire()
}
