package live

import (
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/spec"
)

// ErrOtherCluster is the failure of Identify at an agent that is bound to another cluster.
var ErrOtherCluster = agent.ErrOtherCluster

// maxServerID bounds the IDs of an identity, which go into handshakes, memos and reasons.
const maxServerID = 255

// told is what the host has said of its node besides facts. No memo holds it, so a new machine is told again.
type told struct {
	health   agent.Health
	identity *agent.Identity
	wish     *agent.StateWish
}

// retell comes before a new machine has a network, so that nobody hears of it without these.
func (h *Host) retell() {
	if h.told.health != "" {
		h.step(h.told.health)
	}
	if h.told.identity != nil {
		h.step(*h.told.identity)
	}
	if h.told.wish != nil {
		h.step(*h.told.wish)
	}
}

// Identify says which stock server the agent reads. The first call binds the agent to its cluster.
func (h *Host) Identify(identity spec.Identity) error {
	identity.Voters = slices.Sorted(slices.Values(identity.Voters))
	if err := checkIdentity(identity); err != nil {
		return fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	h.rewiring.Lock()
	defer h.rewiring.Unlock()
	bound, known, err := h.recognize(identity)
	switch {
	case err != nil || known:
		return err
	case !bound:
		return h.bind(identity)
	}
	h.turn(func() {
		h.told.identity = new(agent.Identity(identity))
		h.step(*h.told.identity)
	})
	return h.Err()
}

// bind drops the links, which were made for an agent that read no cluster. The new
// run begins with a memo, and if that cannot be written the store takes no fact until it has been.
func (h *Host) bind(identity spec.Identity) error {
	err := h.restart(func() {
		h.told.identity = new(agent.Identity(identity))
		h.logger.Info("bound to a cluster", "cluster", identity.Cluster, "member", identity.Member)
	})
	h.turn(h.store.Flush)
	return err
}

// recognize reports whether the machine is bound, and whether it has just this identity already.
func (h *Host) recognize(identity spec.Identity) (bound, known bool, err error) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if h.halted != nil {
		return false, false, h.halted
	}
	last := h.told.identity
	known = last != nil && last.Member == identity.Member && slices.Equal(last.Voters, identity.Voters)
	return h.machine.Cluster() != "", known, h.machine.Admits(identity)
}

// checkIdentity takes one whose voters are sorted.
func checkIdentity(identity spec.Identity) error {
	if len(identity.Voters) > spec.MaxVoters {
		return fmt.Errorf("there are %d voters, and the limit is %d", len(identity.Voters), spec.MaxVoters)
	}
	for _, id := range append([]string{identity.Cluster, identity.Member}, identity.Voters...) {
		if id == "" || len(id) > maxServerID {
			return fmt.Errorf("the ID of a cluster, a member or a voter must have 1 to %d bytes, and %.20q has %d", maxServerID, id, len(id))
		}
	}
	for i := 1; i < len(identity.Voters); i++ {
		if identity.Voters[i] == identity.Voters[i-1] {
			return fmt.Errorf("voter %q is listed twice", identity.Voters[i])
		}
	}
	return nil
}

// AskState replaces this agent's wish for a slot at which all take a state digest.
func (h *Host) AskState(slot uint64) {
	h.turn(func() {
		h.told.wish = new(agent.StateWish(slot))
		h.step(*h.told.wish)
	})
}
