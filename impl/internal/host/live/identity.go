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
func (h *Host) retell(log *served) {
	if log.told.health != "" {
		h.give(log, log.told.health)
	}
	if log.told.identity != nil {
		h.give(log, *log.told.identity)
	}
	if log.told.wish != nil {
		h.give(log, *log.told.wish)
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
		h.nameless.told.identity = new(agent.Identity(identity))
		h.give(h.nameless, *h.nameless.told.identity)
	})
	return h.Err()
}

// bind drops the links, which were made for an agent that read no cluster. The new
// run begins with a memo, and if that cannot be written the store takes no fact until it has been.
func (h *Host) bind(identity spec.Identity) error {
	err := h.restart(func() {
		h.nameless.told.identity = new(agent.Identity(identity))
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
	last := h.nameless.told.identity
	known = last != nil && last.Member == identity.Member && slices.Equal(last.Voters, identity.Voters)
	return h.nameless.Cluster() != "", known, h.nameless.Admits(identity)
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
		h.nameless.told.wish = new(agent.StateWish(slot))
		h.give(h.nameless, *h.nameless.told.wish)
	})
}

// SetHealth says why the log's facts are incomplete, or with an empty cause that they are not.
func (l *Log) SetHealth(cause string) {
	h := l.host
	h.turn(func() {
		if cause == "" && h.served[l.name] == nil {
			return
		}
		if log, err := h.open(l.name); err != nil {
			h.machine.Refuse()
		} else if log.told.health != agent.Health(cause) {
			log.told.health = agent.Health(cause)
			h.give(log, log.told.health)
		}
	})
}
