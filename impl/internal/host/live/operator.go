package live

import (
	"errors"
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/internal/host/journal"
)

// ErrNothing is the failure of Acknowledge when it would change nothing.
var ErrNothing = errors.New("nothing to acknowledge")

// Acknowledge deals with all that is wrong up to a slot. It never reaches past
// the slots that have been reported, so no later one goes unchecked.
func (h *Host) Acknowledge(through uint64) error {
	err := ErrClosed
	h.turn(func() {
		first, slotless := outstanding(h.machine)
		var spans []slots.Range
		if first.Set && first.Slot <= through {
			spans = append(spans, slots.Range{Lo: first.Slot, Hi: min(through, h.machine.Member().Ahead().Max(first).Slot)})
		}
		switch {
		case len(spans) > 0 || slotless:
			h.logger.Warn("an operator has acknowledged what was wrong", "slots", fmt.Sprint(spans))
			h.step(agent.Acknowledgement(spans))
			err = nil
		case first.Set:
			err = fmt.Errorf("%w through slot %d: the first trouble is at slot %d", ErrNothing, through, first.Slot)
		default:
			err = fmt.Errorf("%w: this agent knows of no violation or doubt", ErrNothing)
		}
	})
	return err
}

// outstanding gives the lowest slot with something to acknowledge, and says
// whether there is anything that has no slot.
func outstanding(machine *agent.Machine) (first slots.Mark, slotless bool) {
	findings, news := machine.Member().Findings(), machine.Member().News()
	first = findings.First()
	for _, mark := range []slots.Mark{{Slot: news.Doubts.Lo, Set: news.Doubted}, {Slot: news.Undetermined.Slots.Lo, Set: news.Undetermined.Any}} {
		if mark.Set && (!first.Set || mark.Less(first)) {
			first = mark
		}
	}
	return first, len(findings.Tree) > 0 || news.Survey.Expired.Count > 0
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
	h.network.close()
	err := ErrClosed
	h.turn(func() {
		traffic := h.network.transport.Stats()
		h.counters.MessagesSent += traffic.FramesSent
		h.counters.BytesSent += traffic.BytesSent
		h.config.Agent.Roster, h.config.Transport.Addresses = roster, addresses
		h.config.Agent.Self, _ = roster.Rank(h.id)
		h.logger.Info("new roster", "members", roster)
		if err = h.boot(journal.Contents{Facts: h.machine.Member().Record(), Checkpoint: checkpointOf(h.machine)}); err != nil {
			panic(err) // The caller has checked all that a network needs.
		}
	})
	return err
}
