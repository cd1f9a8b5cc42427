package assenttest

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/spec"
)

// Reporter takes one node's facts. It has the reporting methods of [assent.Agent], so packages etcdraft
// and hashiraft accept it. It is safe for concurrent use, and copies the bytes that it is given.
//
// A call that cannot be right, such as a read that ends before it starts, fails the test at its clean-up.
type Reporter struct {
	oracle *Oracle
	name   string
	// refusal, if set, says why the node is no member.
	refusal error
}

// Propose reports that the node is about to submit a value.
func (r *Reporter) Propose(value []byte) { r.add(spec.Fact{Op: spec.Propose}, value) }

// Decide reports that the node has decided a slot.
func (r *Reporter) Decide(d assent.Decision) {
	r.add(spec.Fact{Op: spec.Decide, Slot: d.Slot, Prev: d.Prev, HasPrev: d.HasPrev, Internal: d.Internal, Tag: d.Tag}, d.Value)
}

// State reports a digest, of any length, of the node's state just after a slot.
func (r *Reporter) State(slot uint64, digest []byte) {
	r.add(spec.Fact{Op: spec.State, Slot: slot}, digest)
}

// WantsState reports whether the node should give [Reporter.State] a digest for the slot that it has just
// applied after prev. It should if that is its first at or above a multiple of Config.StateEvery.
func (r *Reporter) WantsState(prev, slot uint64) bool {
	every := r.oracle.config.StateEvery
	return every <= 1 || prev/every < slot/every
}

// Resume reports that the node has loaded a snapshot, or restarted, with its state just after a slot.
func (r *Reporter) Resume(slot uint64) { r.add(spec.Fact{Op: spec.Resume, Slot: slot}, nil) }

// Lead reports that the node has won a term.
func (r *Reporter) Lead(term uint64) { r.add(spec.Fact{Op: spec.Lead, Slot: term}, nil) }

// Lost reports that the node has failed to report something.
func (r *Reporter) Lost() { r.add(spec.Fact{Op: spec.Lost}, nil) }

// Reject reports that a client was told that one proposal of a value has definitely failed.
func (r *Reporter) Reject(value []byte) { r.add(spec.Fact{Op: spec.Reject}, value) }

// Ack reports that a client was told that its write of a value is at a slot.
// Either time may be the zero time if it is not known.
func (r *Reporter) Ack(slot uint64, value []byte, start, end time.Time) {
	r.serve(spec.Fact{Op: spec.Ack, Slot: slot}, value, start, end)
}

// Read reports that a client got an answer, meant to be linearizable, from the state just after
// a slot. The times may be real or simulated, and are compared with those of every node.
func (r *Reporter) Read(slot uint64, start, end time.Time) {
	r.serve(spec.Fact{Op: spec.Read, Slot: slot}, nil, start, end)
}

// Observe reports the node's variables in a round. The observation comes from the At method of
// Config.Predicates. It is opaque, so the saved trace lacks it: see [Reporter.Report].
func (r *Reporter) Observe(observation assent.Observation) {
	if !circuit.Feeds(observation, r.oracle.fingerprint) {
		r.refuse(errors.New("an observation is not from the At method of Config.Predicates, or of the set that their Per returns"))
		return
	}
	r.commit(entry{Fact: spec.Fact{Node: r.name, Op: spec.Observe}, row: r.oracle.rowOf(observation)})
}

// Report takes all of some facts, or none and fails the test. A fact's Node may be left empty. An observation
// has a JSON object for its Value, needs predicates that were given as text, and is kept in the saved trace.
func (r *Reporter) Report(facts ...spec.Fact) error {
	entries := make([]entry, len(facts))
	for i, fact := range facts {
		var err error
		if entries[i], err = r.entryOf(fact); err != nil {
			err = fmt.Errorf("%w: fact %d: %w", assent.ErrInvalid, i+1, err)
			r.refuse(err)
			return err
		}
	}
	r.commit(entries...)
	return nil
}

func (r *Reporter) entryOf(fact spec.Fact) (_ entry, err error) {
	if r.refusal != nil {
		return entry{}, r.refusal
	}
	if fact.Node != "" && fact.Node != r.name {
		return entry{}, fmt.Errorf("it is from node %q", fact.Node)
	}
	if fact.Node = r.name; fact.Op == spec.Observe {
		return r.oracle.observationOf(fact)
	}
	return entry{Fact: fact}, checkFact(&fact)
}

// observationOf reads the variables as assent check will read them from the trace.
func (o *Oracle) observationOf(fact spec.Fact) (entry, error) {
	if o.predicates.FromJSON == nil {
		return entry{}, errors.New("an observation in JSON needs Config.Predicates from predicate.Parse")
	}
	series, err := o.predicates.SeriesOf(fact.Per)
	if err != nil {
		return entry{}, err
	}
	line := bytes.NewBufferString(`{"op":"observe","slot":0,"vars":`)
	if json.Compact(line, []byte(fact.Value)) != nil || !strings.HasPrefix(strings.TrimSpace(fact.Value), "{") {
		return entry{}, fmt.Errorf("an observation's Value must be one JSON object, and is %.80q", fact.Value)
	}
	line.WriteString("}\n")
	event, err := events.NewReader(line, "the observation", fact.Node).Next()
	if err != nil {
		return entry{}, err
	}
	fact.Value = string(event.Vars)
	return entry{Fact: fact, row: o.rowOf(o.predicates.FromJSON(series, fact.Slot, fact.Value))}, nil
}

// rowOf runs the user's functions, so the mutex is not held.
func (o *Oracle) rowOf(observation circuit.Observation) *circuit.Row {
	return new(circuit.RowOf(observation, len(o.config.Members), algorithm))
}

func checkFact(fact *spec.Fact) error {
	switch fact.Op {
	case spec.Propose, spec.State, spec.Lost, spec.Resume, spec.Lead, spec.Reject:
	case spec.Decide:
		if fact.HasPrev && fact.Prev >= fact.Slot {
			return fmt.Errorf("the decision of slot %d has Prev %d, which must be less", fact.Slot, fact.Prev)
		}
	case spec.Ack, spec.Read:
		if fact.Op == spec.Read && (!fact.HasStart || !fact.HasEnd) {
			return fmt.Errorf("the read of slot %d needs a start and an end", fact.Slot)
		}
		if fact.HasStart && fact.HasEnd && fact.End < fact.Start {
			return fmt.Errorf("the %s of slot %d ends before it starts", fact.Op, fact.Slot)
		}
	default:
		return fmt.Errorf("unknown op %q", fact.Op)
	}
	return nil
}

func (r *Reporter) serve(fact spec.Fact, value []byte, start, end time.Time) {
	var startErr, endErr error
	fact.Start, fact.HasStart, startErr = r.oracle.times.read(start)
	fact.End, fact.HasEnd, endErr = r.oracle.times.read(end)
	if err := cmp.Or(startErr, endErr); err != nil {
		r.refuse(fmt.Errorf("the %s of slot %d: %w", fact.Op, fact.Slot, err))
		return
	}
	r.add(fact, value)
}

func (r *Reporter) add(fact spec.Fact, value []byte) {
	if err := checkFact(&fact); err != nil {
		r.refuse(err)
		return
	}
	r.locked(func(o *Oracle) {
		fact.Node, fact.Value = r.name, o.keep(value)
		o.entries = append(o.entries, entry{Fact: fact})
	})
}

func (r *Reporter) commit(entries ...entry) {
	r.locked(func(o *Oracle) { o.entries = append(o.entries, entries...) })
}

func (r *Reporter) refuse(mistake error) {
	r.locked(func(o *Oracle) { o.note(fmt.Errorf("node %q: %w", r.name, mistake)) })
}

// locked makes a change, unless the node has been refused or the test is over.
func (r *Reporter) locked(change func(*Oracle)) {
	r.oracle.mutex.Lock()
	defer r.oracle.mutex.Unlock()
	if r.refusal == nil && !r.oracle.closed {
		change(r.oracle)
	}
}
