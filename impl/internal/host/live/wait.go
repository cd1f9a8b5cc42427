package live

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/logs"
	"github.com/assent-go/assent/impl/core/rounds"
)

// The ways in which a wait fails, besides its context.
var (
	ErrViolation    = logs.ErrViolated
	ErrInconclusive = errors.New("inconclusive")
	ErrClosed       = errors.New("the agent is not running")
)

// Everyone asks Wait for the whole roster, whatever its size.
const Everyone = math.MaxInt

// Wait returns once at least so many members have spoken for a slot and been compared there, and names them.
func (l *Log) Wait(ctx context.Context, slot uint64, members int) ([]string, error) {
	// A fact that is still in the inbox may take a certificate back.
	h := l.host
	h.turn(func() {
		if log := h.served[l.name]; log != nil {
			h.give(log, agent.Awaited(slot))
		}
	})
	for {
		covered, changed, err := h.poll(l.name, slot, members)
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
func (h *Host) poll(name string, slot uint64, members int) (covered []string, changed <-chan struct{}, err error) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	log := h.served[name]
	if log == nil {
		if err := h.machine.Admits(name); err != nil {
			return nil, nil, fmt.Errorf("%w: %w", ErrInvalid, err)
		} else if h.halted != nil {
			return nil, nil, h.halted
		}
		return nil, subscribe(&h.began), nil
	}
	standing, covered := log.Wait(slot, members)
	switch size := len(log.Config().Roster); {
	case standing == rounds.Violated:
		first, kind := log.Member().Findings().FirstOfKind()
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
	return nil, subscribe(&log.changed), nil
}
