package assenttest

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/spec"
)

// Reporter takes one node's facts. It has the reporting methods of [assent.Agent], so packages etcdraft
// and hashiraft accept it. It is safe for concurrent use, and copies the bytes that it is given.
//
// A call that cannot be right, such as a read that ends before it starts, fails the test at its clean-up.
type Reporter struct {
	oracle    *Oracle
	name, log string
	// refusal, if set, says what is wrong with the node or the log.
	refusal error
}

// Log returns the node's reporter for one of many independent logs, such as a Raft group. It is the same each
// time. A log's members are the nodes that have asked for it, and the result is inconclusive if one reports nothing there.
//
// The empty name is that of the log of [Oracle.Node], whose members are all the nodes.
func (r *Reporter) Log(name string) *Reporter {
	o := r.oracle
	o.mutex.Lock()
	defer o.mutex.Unlock()
	switch {
	case r.refusal != nil:
		return r
	case name == "":
		return o.nodes[r.name]
	case o.logs[name] == nil:
		if err := spec.CheckLogName(name); err != nil {
			o.note(fmt.Errorf("node %q: %w", r.name, err))
			return &Reporter{oracle: o, name: r.name, refusal: err}
		}
		o.logs[name] = map[string]*Reporter{}
	}
	if o.logs[name][r.name] == nil {
		o.logs[name][r.name] = &Reporter{oracle: o, name: r.name, log: name}
	}
	return o.logs[name][r.name]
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

// Observe reports the node's variables in a round. The observation comes from the At method of Config.Predicates.
func (r *Reporter) Observe(observation assent.Observation) {
	if !circuit.Feeds(observation, r.oracle.fingerprint) {
		r.refuse(errors.New("an observation is not from the At method of Config.Predicates, or of the set that their Per returns"))
		return
	}
	r.commit(r.oracle.capture(r.name, observation))
}

// Report takes all of some facts, or none and fails the test. A fact's Node may be left empty. An observation
// has a JSON object for its Value, and needs predicates that were given as text.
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
		o.entries = append(o.entries, entry{Fact: fact, log: r.log})
	})
}

func (r *Reporter) commit(entries ...entry) {
	for i := range entries {
		entries[i].log = r.log
	}
	r.locked(func(o *Oracle) { o.entries = append(o.entries, entries...) })
}

func (r *Reporter) refuse(mistake error) {
	if r.log != "" {
		mistake = fmt.Errorf("log %q: %w", r.log, mistake)
	}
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
