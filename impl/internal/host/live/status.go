package live

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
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
	var unwell error
	if h.health != nil {
		unwell = h.health()
	}
	h.turn(func() { h.step(agent.Timer{}) })
	h.mutex.Lock()
	defer h.mutex.Unlock()
	shown := status.Of(h.machine, h.network.notes)
	shown.ID, shown.Cluster, shown.Incarnation = h.id, h.config.Journal.Identity.Cluster, h.config.Journal.Identity.Incarnation
	shown.Counters, shown.Problems = h.counters, append(shown.Problems, h.store.problems()...)
	shown.Counters.Dropped = h.inbox.droppedCount()
	if links := h.network.transport; links != nil {
		shown.Problems = append(shown.Problems, links.Refusals()...)
		shown.Counters.MessagesSent += links.Stats().FramesSent
		shown.Counters.BytesSent += links.Stats().BytesSent
	}
	if unwell != nil {
		shown.Problems = append(shown.Problems, unwell.Error())
	}
	switch {
	case h.halted != nil:
		shown.Problems = append(shown.Problems, h.halted.Error())
		if shown.Verdict != spec.Violated {
			shown.Verdict, shown.Reasons = spec.Inconclusive, []string{h.halted.Error()}
		}
	case shown.Verdict == spec.Inconclusive, shown.Verdict == spec.Certified && unwell != nil:
		shown.Verdict, shown.Reasons = spec.Inconclusive, append(shown.Reasons, shown.Problems...)
	}
	return shown
}

// Err says why the agent has stopped, or is nil while it runs.
func (h *Host) Err() error {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	return h.halted
}

// Everyone asks Wait for the whole roster, whatever its size.
const Everyone = math.MaxInt

// Wait returns once at least so many members have been certified through a slot, and names them.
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
	member, roster, present := h.machine.Member(), h.config.Agent.Roster, h.machine.View().Members
	findings, news := member.Findings(), member.News()
	switch {
	case findings.First().Set && findings.First().Slot <= slot:
		return nil, nil, fmt.Errorf("%w of %s at slot %d", ErrViolation, findings.Lowest[0].Kind, findings.First().Slot)
	case h.halted != nil:
		return nil, nil, h.halted
	case members < 1 || members > len(roster) && members != Everyone:
		return nil, nil, fmt.Errorf("%w: cannot wait for %d members: the roster has %d", ErrInvalid, members, len(roster))
	case findings.IsAcknowledged(slot):
		return nil, nil, fmt.Errorf("%w: slot %d is acknowledged, and no longer checked", ErrInconclusive, slot)
	case news.Doubted && news.Doubts.Contains(slot):
		// An absent member may yet bring the proposal. A gap in a record stays.
		if h.machine.Absent().Count == 0 {
			return nil, nil, fmt.Errorf("%w: a proposal for %v may have been lost", ErrInconclusive, news.Doubts)
		}
	case member.Certified().Reaches(slot):
		return slices.Clone([]string(roster)), nil, nil
	case member.Through().Reaches(slot) && len(present) >= members:
		return roster.Names(present), nil, nil
	}
	if h.changed == nil {
		h.changed = make(chan struct{})
	}
	return nil, h.changed, nil
}
