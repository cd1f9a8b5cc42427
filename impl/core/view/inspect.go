package view

import "github.com/assent-go/assent/impl/core/base/peer"

// Follower returns the boot and the epoch that an agent last gave this coordinator, if it follows it.
func (m *Machine) Follower(rank peer.Rank) (boot, epoch uint64, follows bool) {
	known, follows := m.followers[rank]
	return known.boot, known.epoch, follows
}

// Stale reports whether a coordinator's followers have outgrown its view.
func (m *Machine) Stale() bool { return m.stale }
