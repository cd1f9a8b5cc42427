package live

import (
	"errors"
	"fmt"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/store"
	"github.com/assent-go/assent/spec"
)

// The limits on one call of Report.
const (
	MaxReported     = 1 << 20
	MaxObservations = 1 << 14
)

// The ways in which Report fails, besides ErrClosed.
var (
	ErrInvalid = errors.New("invalid request")
	ErrStorage = store.ErrStorage
)

// Propose reports a proposal.
func (h *Host) Propose(value []byte) { h.put(record.Proposed, value, 0, 0, slots.Mark{}, false) }

// Decide reports a decision.
func (h *Host) Decide(value []byte, slot, tag uint64, prev slots.Mark, internal bool) {
	if prev.Reaches(slot) {
		h.events.badPrev(slot, prev.Slot)
		prev = slots.Mark{}
	}
	h.put(record.Decided, value, slot, tag, prev, internal)
}

// State reports a state digest.
func (h *Host) State(slot uint64, value []byte) {
	h.put(record.Stated, value, slot, 0, slots.Mark{}, false)
}

// Resume reports the slot from which the node goes on.
func (h *Host) Resume(slot uint64) { h.put(record.Resumed, nil, slot, 0, slots.Mark{}, false) }

// Lead reports a term that the node has won.
func (h *Host) Lead(term uint64) { h.put(record.Led, nil, term, 0, slots.Mark{}, false) }

// Reject reports that a proposal has failed.
func (h *Host) Reject(value []byte) { h.put(record.Rejected, value, 0, 0, slots.Mark{}, false) }

// Serve reports an ack or a read. Times that cannot be right are logged and left out.
func (h *Host) Serve(op spec.Op, slot uint64, value []byte, start, end time.Time) {
	fact := &spec.Fact{Op: op, Slot: slot}
	fact.Start, fact.HasStart = h.clock.read(start)
	fact.End, fact.HasEnd = h.clock.read(end)
	if err := checkTimes(fact); err != nil {
		h.events.badTimes(fact.Op, fact.Slot, err)
		if fact.HasStart, fact.HasEnd = false, false; fact.Op == spec.Read {
			h.inbox.drop()
			return
		}
	}
	h.inbox.putOperation(record.OperationOf(fact, h.algorithm.Sum(value)))
}

func checkTimes(fact *spec.Fact) error {
	switch {
	case fact.Op == spec.Read && (!fact.HasStart || !fact.HasEnd):
		return errors.New("a read needs a start and an end")
	case fact.HasStart && fact.HasEnd && fact.End < fact.Start:
		return fmt.Errorf("the end (%d) must not be before the start (%d)", fact.End, fact.Start)
	}
	return nil
}

func (h *Host) put(kind record.FactKind, value []byte, slot, tag uint64, prev slots.Mark, internal bool) {
	high, low := h.algorithm.Halves(value)
	fact := h.inbox.claim()
	fact.Kind, fact.Slot, fact.Tag, fact.Prev, fact.Internal = kind, slot, tag, prev, internal
	fact.Digest.Set(high, low)
	h.inbox.release()
}

// Observe reports the node's variables in a round.
func (h *Host) Observe(observation circuit.Observation) {
	if !circuit.Feeds(observation, h.fingerprint) {
		h.events.foreignObservation()
		return
	}
	size := h.inbox.members()
	h.inbox.putRow(circuit.RowOf(observation, size, h.algorithm), size)
}

// Lose reports that the node dropped facts.
func (h *Host) Lose() { h.inbox.lose() }

// Report takes all of some facts or none, and returns once they are in the journal.
func (h *Host) Report(facts []spec.Fact) error {
	for {
		size := h.inbox.members()
		batch, err := h.hash(facts, size)
		if err != nil {
			return fmt.Errorf("%w: %w", ErrInvalid, err)
		}
		// The rows are good only for the roster that they were worked out for.
		stale := false
		err = ErrClosed
		h.turn(func() {
			if stale = size != len(h.config.Agent.Roster); !stale {
				if err = h.store.Append(h.machine, batch); err == nil {
					h.add(batch)
				}
			}
		})
		if !stale {
			return err
		}
	}
}

func (h *Host) hash(facts []spec.Fact, size int) (*record.Batch, error) {
	if len(facts) > MaxReported {
		return nil, fmt.Errorf("there are %d facts, and the limit is %d", len(facts), MaxReported)
	}
	batch := &record.Batch{Facts: make([]record.Fact, 0, len(facts))}
	for i := range facts {
		if err := h.hashInto(batch, &facts[i], size); err != nil {
			return nil, fmt.Errorf("fact %d: %w", i+1, err)
		}
	}
	return batch, nil
}

func (h *Host) hashInto(batch *record.Batch, fact *spec.Fact, size int) error {
	switch {
	case fact.Node != "" && fact.Node != h.id:
		return fmt.Errorf("it is from node %q, and this agent is %q", fact.Node, h.id)
	case fact.Op == spec.Decide && fact.HasPrev && fact.Prev >= fact.Slot:
		return fmt.Errorf("prev (%d) must be less than slot (%d)", fact.Prev, fact.Slot)
	case fact.Op == spec.Ack, fact.Op == spec.Read:
		batch.Add(fact, h.algorithm.Sum([]byte(fact.Value)))
		return checkTimes(fact)
	case fact.Op == spec.Propose, fact.Op == spec.Decide, fact.Op == spec.State, fact.Op == spec.Lost, fact.Op == spec.Resume,
		fact.Op == spec.Lead, fact.Op == spec.Reject:
		batch.Add(fact, h.algorithm.Sum([]byte(fact.Value)))
	case fact.Op != spec.Observe:
		return fmt.Errorf("unknown op %q", fact.Op)
	case h.predicates.IsEmpty():
		batch.Unread = true
	case h.predicates.FromJSON == nil:
		return errors.New("this agent's predicates are Go functions, and cannot read JSON")
	case len(batch.Rows) == MaxObservations:
		return fmt.Errorf("it is one observation too many: the limit is %d at a time", MaxObservations)
	default:
		series, err := h.predicates.SeriesOf(fact.Per)
		if err != nil {
			return err
		}
		batch.Rows = append(batch.Rows, circuit.RowOf(h.predicates.FromJSON(series, fact.Slot, fact.Value), size, h.algorithm))
	}
	return nil
}

// emptyInbox compares facts even if they cannot be stored: nobody was promised that they would be.
func (h *Host) emptyInbox() {
	if h.inbox.swap(&h.batch); !h.batch.IsEmpty() {
		_ = h.store.Stage(h.machine, &h.batch)
		h.add(&h.batch)
	}
}

func (h *Host) add(batch *record.Batch) {
	h.step(agent.Facts{Batch: batch})
	var counts [record.Rejected + 1]uint64
	for i := range batch.Facts {
		counts[batch.Facts[i].Kind]++
	}
	h.counters.Proposals += counts[record.Proposed]
	h.counters.Decisions += counts[record.Decided]
	h.counters.States += counts[record.Stated]
	h.counters.Leads += counts[record.Led]
	h.counters.Rejects += counts[record.Rejected]
	for i := range batch.Operations {
		if batch.Operations[i].Read {
			h.counters.Reads++
		} else {
			h.counters.Acks++
		}
	}
	h.counters.Observations += uint64(len(batch.Rows))
	if batch.Lost {
		h.events.lost()
	}
}
