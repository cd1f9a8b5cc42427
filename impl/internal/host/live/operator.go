package live

import (
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/internal/host/journal"
)

// ErrNothing is the failure of Acknowledge when it would change nothing.
var ErrNothing = agent.ErrNothing

// Acknowledge deals with all that is known to be wrong up to a slot.
func (h *Host) Acknowledge(through uint64) error {
	err := ErrClosed
	h.turn(func() {
		var dealt agent.Acknowledgement
		if dealt, err = h.machine.Acknowledgeable(through); err == nil {
			h.logger.Warn("an operator has acknowledged what was wrong", "slots", fmt.Sprint(dealt.Slots))
			h.step(dealt)
		}
	})
	return err
}

// SetRoster changes the members or their addresses. To the others it is a restart
// with a journal: a new run, which certifies the IDs and compares everything again.
func (h *Host) SetRoster(roster peer.Roster, addresses []string) error {
	h.rewiring.Lock()
	defer h.rewiring.Unlock()
	// Only holders of rewiring change the network or the settings.
	if slices.Equal(roster, h.config.Agent.Roster) && slices.Equal(addresses, h.config.Transport.Addresses) {
		return h.Err()
	}
	return h.restart(func() {
		h.config.Agent.Roster, h.config.Transport.Addresses = roster, addresses
		h.config.Agent.Self, _ = roster.Rank(h.id)
		h.logger.Info("new roster", "members", roster)
	})
}

// restart closes the network, makes a change, and boots again. The caller holds rewiring.
func (h *Host) restart(change func()) error {
	h.network.close()
	err := ErrClosed
	h.turn(func() {
		traffic := h.network.transport.Stats()
		h.counters.MessagesSent += traffic.FramesSent
		h.counters.BytesSent += traffic.BytesSent
		change()
		if err = h.boot(journal.Contents{Facts: h.machine.Member().Record(), Memo: journal.MemoOf(h.machine.State)}); err != nil {
			panic(err) // The caller has checked all that a network needs.
		}
	})
	return err
}
