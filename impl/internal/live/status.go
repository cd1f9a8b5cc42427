package live

import (
	"context"
	"errors"
	"fmt"

	"github.com/assent-go/assent/impl/internal/peer"
	"github.com/assent-go/assent/impl/internal/query"
	"github.com/assent-go/assent/impl/internal/slots"
	"github.com/assent-go/assent/spec"
)

// The ways in which a wait fails, besides its context.
var (
	ErrViolation    = errors.New("violation")
	ErrInconclusive = errors.New("inconclusive")
	ErrClosed       = errors.New("the agent is not running")
)

// Snapshot is what an agent knows at one moment.
type Snapshot struct {
	Result spec.Result
	// Present is the members of the view, and Through their certificate.
	Present []peer.Rank
	Through slots.Mark
	// Standing is nil until the view's first survey.
	Standing *query.Standing
	Refusals []string
	Dropped  uint64
}

// Snapshot returns what the agent knows, after the facts reported so far.
func (h *Host) Snapshot() Snapshot {
	h.step(func() {})
	h.mutex.Lock()
	defer h.mutex.Unlock()
	snapshot := Snapshot{
		Result: h.machine.Result(), Present: h.machine.View().Members, Through: h.machine.Member().Through(),
		Refusals: h.transport.Refusals(), Dropped: h.inbox.droppedCount(),
	}
	if news := h.machine.Member().News(); news != nil {
		snapshot.Standing = &news.Standing
	}
	switch result := &snapshot.Result; {
	case result.Verdict == spec.Violated:
	case h.halted != nil:
		result.Verdict, result.Reasons = spec.Inconclusive, []string{h.halted.Error()}
	case result.Verdict == spec.Inconclusive:
		result.Reasons = append(result.Reasons, snapshot.Refusals...)
	}
	return snapshot
}

// Wait returns once at least so many members have been certified through a slot.
// It returns nil for those members if they are the whole roster.
func (h *Host) Wait(ctx context.Context, slot uint64, members int) ([]peer.Rank, error) {
	// A fact that is still in the inbox may take a certificate back.
	h.step(func() {})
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
func (h *Host) poll(slot uint64, members int) (covered []peer.Rank, changed <-chan struct{}, err error) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	member, present := h.machine.Member(), h.machine.View().Members
	findings, news := member.Findings(), member.News()
	switch {
	case findings.First().Set && findings.First().Slot <= slot:
		return nil, nil, fmt.Errorf("%w of %s at slot %d", ErrViolation, findings.Lowest[0].Kind, findings.First().Slot)
	case h.halted != nil:
		return nil, nil, h.halted
	case news != nil && news.Doubted && news.Doubts.Contains(slot):
		// An absent member may yet bring the proposal. A gap in a record stays.
		if h.machine.Absent().Count == 0 {
			return nil, nil, fmt.Errorf("%w: a proposal for %v may have been lost", ErrInconclusive, news.Doubts)
		}
	case member.Certified().Reaches(slot):
		return nil, nil, nil
	case member.Through().Reaches(slot) && len(present) >= members:
		return present, nil, nil
	}
	if h.changed == nil {
		h.changed = make(chan struct{})
	}
	return nil, h.changed, nil
}
