package live

import (
	"fmt"
	"math"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
)

// ErrNothing is the failure of Acknowledge when it would change nothing.
var ErrNothing = agent.ErrNothing

// Acknowledge deals with all that is known to be wrong in the log, up to a slot.
func (l *Log) Acknowledge(through uint64) error {
	err := ErrClosed
	l.host.turn(func() { err = l.host.acknowledge(l.name, through) })
	return err
}

// Acknowledge is that of the log with no name. The highest slot stands for all that is wrong, in any log.
func (h *Host) Acknowledge(through uint64) error {
	err := ErrClosed
	h.turn(func() {
		err = h.acknowledge("", through)
		if through == math.MaxUint64 && h.machine.AcknowledgeOthers(h.now()) {
			err = nil
			h.logger.Warn("an operator has acknowledged what was wrong in all logs")
		} else if err != nil && through != math.MaxUint64 && len(h.served) > 1 {
			err = fmt.Errorf("%w, in the log with no name: name the log, or acknowledge all", err)
		}
	})
	return err
}

func (h *Host) acknowledge(name string, through uint64) error {
	log := h.machine.Find(name)
	if log == nil {
		return fmt.Errorf("%w: this agent has no log %.100q", ErrNothing, name)
	}
	dealt, err := h.machine.Acknowledge(h.now(), log, through)
	if logger := h.logger; err == nil {
		if name != "" {
			logger = logger.With("log", name)
		}
		logger.Warn("an operator has acknowledged what was wrong", "slots", fmt.Sprint(dealt.Slots))
	}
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
		_ = h.store.Commit()
		change()
		if err = h.boot(h.nameless.Config().RecordID, *h.machine.Catalog(), h.machine.Kept()); err != nil {
			panic(err) // The caller has checked all that a network needs.
		}
	})
	return err
}
