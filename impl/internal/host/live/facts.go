package live

import (
	"errors"
	"fmt"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/spec"
)

// Propose reports a proposal.
func (l *Log) Propose(value []byte) { l.put(record.Proposed, value, 0, 0, slots.Mark{}, false) }

// Decide reports a decision.
func (l *Log) Decide(value []byte, slot, tag uint64, prev slots.Mark, internal bool) {
	if prev.Reaches(slot) {
		l.host.events.badPrev(slot, prev.Slot)
		prev = slots.Mark{}
	}
	l.put(record.Decided, value, slot, tag, prev, internal)
}

// State reports a state digest.
func (l *Log) State(slot uint64, value []byte) {
	l.put(record.Stated, value, slot, 0, slots.Mark{}, false)
}

// Resume reports the slot from which the node goes on.
func (l *Log) Resume(slot uint64) { l.put(record.Resumed, nil, slot, 0, slots.Mark{}, false) }

// Lead reports a term that the node has won.
func (l *Log) Lead(term uint64) { l.put(record.Led, nil, term, 0, slots.Mark{}, false) }

// Reject reports that a proposal has failed.
func (l *Log) Reject(value []byte) { l.put(record.Rejected, value, 0, 0, slots.Mark{}, false) }

// Serve reports an ack or a read. Times that cannot be right are logged and left out.
func (l *Log) Serve(op spec.Op, slot uint64, value []byte, start, end time.Time) {
	h, fact := l.host, &spec.Fact{Op: op, Slot: slot}
	fact.Start, fact.HasStart = h.clock.read(start)
	fact.End, fact.HasEnd = h.clock.read(end)
	if err := checkTimes(fact); err != nil {
		h.events.badTimes(fact.Op, fact.Slot, err)
		if fact.HasStart, fact.HasEnd = false, false; fact.Op == spec.Read {
			h.inbox.drop()
			return
		}
	}
	h.inbox.putOperation(&l.address, record.OperationOf(fact, h.algorithm.Sum(value)))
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

func (l *Log) put(kind record.FactKind, value []byte, slot, tag uint64, prev slots.Mark, internal bool) {
	high, low := l.host.algorithm.Halves(value)
	tray, fact := l.host.inbox.claim(&l.address)
	fact.Kind, fact.Slot, fact.Tag, fact.Prev, fact.Internal = kind, slot, tag, prev, internal
	fact.Digest.Set(high, low)
	l.host.inbox.release(tray, fact)
}

// Observe reports the node's variables in a round.
func (l *Log) Observe(observation circuit.Observation) {
	h := l.host
	if !circuit.Feeds(observation, h.fingerprint) {
		h.events.foreignObservation()
		return
	}
	size := h.inbox.members(l.name)
	h.inbox.putRow(&l.address, circuit.RowOf(observation, size, h.algorithm), size)
}

// Lose reports that the node dropped facts.
func (l *Log) Lose() { l.host.inbox.lose(&l.address) }

// emptyInbox compares facts even if they cannot be stored: nobody was promised that they would be.
func (h *Host) emptyInbox() {
	h.parcels = h.inbox.swap(h.parcels)
	for i := range h.parcels {
		p := &h.parcels[i]
		if log, err := h.open(p.name); p.tray == &h.inbox.void || err != nil {
			h.machine.Refuse()
			h.events.refused()
		} else if !p.batch.IsEmpty() {
			_ = h.store.Stage(log.Machine, &p.batch)
			h.add(log, &p.batch)
		}
	}
}

// trim keeps the logs within their one retention.
func (h *Host) trim() {
	for _, trim := range h.machine.Trims() {
		_ = h.store.Stage(trim.Log.Machine, trim.Batch)
		h.machine.Give(h.now(), trim.Log, agent.Facts{Batch: trim.Batch})
	}
}

func (h *Host) add(log *served, batch *record.Batch) {
	h.give(log, agent.Facts{Batch: batch})
	var counts [record.Rejected + 1]uint64
	for i := range batch.Facts {
		counts[batch.Facts[i].Kind]++
	}
	var reads uint64
	for i := range batch.Operations {
		if batch.Operations[i].Read {
			reads++
		}
	}
	for _, c := range [...]*spec.Counters{&h.counters, &log.counters} {
		c.Proposals, c.Decisions, c.States = c.Proposals+counts[record.Proposed], c.Decisions+counts[record.Decided], c.States+counts[record.Stated]
		c.Leads, c.Rejects, c.Observations = c.Leads+counts[record.Led], c.Rejects+counts[record.Rejected], c.Observations+uint64(len(batch.Rows))
		c.Reads, c.Acks = c.Reads+reads, c.Acks+uint64(len(batch.Operations))-reads
	}
	if batch.Lost {
		h.events.lost()
	}
}
