package live

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/internal/present/status"
	"github.com/assent-go/assent/spec"
)

// The ways in which a wait fails, besides its context.
var (
	ErrViolation    = errors.New("violation")
	ErrInconclusive = errors.New("inconclusive")
	ErrClosed       = errors.New("the agent is not running")
)

// Status returns what the agent knows, after the facts reported so far.
func (h *Host) Status() spec.Status {
	unwell := h.askHealth()
	h.mutex.Lock()
	defer h.mutex.Unlock()
	shown := status.Of(h.machine, h.network.notes)
	shown.ID, shown.Cluster, shown.Incarnation = h.id, h.config.Journal.Identity.Cluster, h.config.Journal.Identity.Incarnation
	shown.Counters, shown.Problems = h.counters, append(shown.Problems, h.store.Problems()...)
	shown.Counters.Dropped = h.inbox.droppedCount()
	if links := h.network.transport; links != nil {
		shown.Problems = append(shown.Problems, links.Refusals()...)
		shown.Counters.MessagesSent += links.Stats().FramesSent
		shown.Counters.BytesSent += links.Stats().BytesSent
	}
	if shown.Verdict == spec.Inconclusive {
		shown.Reasons = append(shown.Reasons, shown.Problems...)
	}
	if unwell != "" {
		shown.Problems = append(shown.Problems, unwell)
	}
	// A machine that has halted can say nothing of it.
	if h.halted != nil {
		shown.Problems = append(shown.Problems, h.halted.Error())
		if shown.Verdict != spec.Violated {
			shown.Verdict, shown.Reasons = spec.Inconclusive, []string{h.halted.Error()}
		}
	}
	return shown
}

// askHealth tells the machine what ails the node, and returns that.
func (h *Host) askHealth() (unwell string) {
	if h.health != nil {
		if err := h.health(); err != nil {
			unwell = err.Error()
		}
	}
	h.turn(func() {
		h.told.health = agent.Health(unwell)
		h.step(h.told.health)
	})
	return unwell
}

// healthEvery bounds how long the other agents go on without hearing of an ailment.
const healthEvery = 200 * time.Millisecond

// watchHealth asks even if nobody wants this agent's status, so that the others hear.
func (h *Host) watchHealth() {
	for {
		select {
		case <-h.stop:
			return
		case <-time.After(healthEvery):
			h.askHealth()
		}
	}
}

// Err says why the agent has stopped, or is nil while it runs.
func (h *Host) Err() error {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	return h.halted
}

// Everyone asks Wait for the whole roster, whatever its size.
const Everyone = math.MaxInt

// Wait returns once at least so many members have spoken for a slot and been compared there, and names them.
func (h *Host) Wait(ctx context.Context, slot uint64, members int) ([]string, error) {
	// A fact that is still in the inbox may take a certificate back.
	h.turn(func() {})
	for {
		covered, changed, err := h.poll(slot, members)
		if changed == nil {
			return covered, err
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return nil, fmt.Errorf("slot %d is not certified yet: %w", slot, ctx.Err())
		}
	}
}

// poll gives the answer to a wait, or else a channel to wait on.
func (h *Host) poll(slot uint64, members int) (covered []string, changed <-chan struct{}, err error) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	standing, covered := h.machine.Wait(slot, members)
	switch size := len(h.config.Agent.Roster); {
	case standing == rounds.Violated:
		first, kind := h.machine.Member().Findings().FirstOfKind()
		return nil, nil, fmt.Errorf("%w of %s at slot %d", ErrViolation, kind, first.Slot)
	case h.halted != nil:
		return nil, nil, h.halted
	case members < 1 || members > size && members != Everyone:
		return nil, nil, fmt.Errorf("%w: cannot wait for %d members: the roster has %d", ErrInvalid, members, size)
	case standing == rounds.Acknowledged:
		return nil, nil, fmt.Errorf("%w: slot %d is acknowledged, and no longer checked", ErrInconclusive, slot)
	case standing == rounds.InDoubt:
		return nil, nil, fmt.Errorf("%w: a proposal for slot %d may have been lost", ErrInconclusive, slot)
	case standing == rounds.Expired:
		return nil, nil, fmt.Errorf("%w: slot %d left retention, and is not known to have been compared by every member", ErrInconclusive, slot)
	case standing == rounds.Compared:
		return covered, nil, nil
	}
	if h.changed == nil {
		h.changed = make(chan struct{})
	}
	return nil, h.changed, nil
}
