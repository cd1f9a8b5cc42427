// Package record holds what one node has reported: digests, never values.
//
// A [Record] has a lane of claims for each of the log, the state digests, each series
// of observations, the clients' operations and the terms won, and a count of each
// proposal and its rejects. Each lane knows which of its slots are dirty.
// What a record holds does not depend on the order of the facts,
// until retention cuts in.
package record

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
)

// Decision is a decided slot.
type Decision struct {
	Slot   uint64
	Digest digest.Digest
	Tag    uint64
	// Prev is the slot delivered just before, if it is known. It is below Slot.
	Prev     slots.Mark
	Internal bool
}

// Lowest is the lowest slot that the decision makes a claim about.
func (d Decision) Lowest() uint64 {
	if d.Prev.Set {
		return d.Prev.Slot + 1
	}
	return d.Slot
}

// Config says how much a record keeps.
type Config struct {
	// Retention is the least number of slots kept in each lane, and of different
	// proposals. Zero keeps everything.
	Retention int
	// Once also indexes the log by value.
	Once bool
}

// Record is one node's facts.
type Record struct {
	Log, States, Observations, Clients, Terms Lane
	// Named has the observations of each series that has a name.
	Named [LaneCount - Named]Lane
	// Timeline has the operations at each slot of Clients.
	Timeline Timeline

	config Config
	// Proposals are kept in two generations, and the older is evicted whole.
	recent, older generation
	// places lists the slots of each value, in order. It is kept for Once only.
	places   map[digest.Digest][]uint64
	observed [circuit.SeriesCount]observed
}

// New returns an empty record.
func New(config Config) *Record {
	record := &Record{config: config}
	if config.Once {
		record.places = map[digest.Digest][]uint64{}
	}
	return record
}

// LaneID names a lane, as the wire and the journal number them.
type LaneID uint8

// The lanes.
const (
	Log LaneID = iota
	States
	Observations
	Clients
	Terms
	// Named is the first of the lanes for the series that have names.
	Named
	// LaneCount counts them all.
	LaneCount = Named + LaneID(circuit.SeriesCount-1)
)

// Lanes lists the lanes, by their IDs.
func (r *Record) Lanes() [LaneCount]*Lane {
	return [...]*Lane{&r.Log, &r.States, &r.Observations, &r.Clients, &r.Terms, &r.Named[0], &r.Named[1], &r.Named[2]}
}

// Turnover says what became of earlier proposals when one was added.
type Turnover uint8

const (
	// Kept means that nothing did.
	Kept Turnover = iota
	// Aged means that the recent generation was full, and is now the older one.
	Aged
	// Evicted is Aged, when there was an older generation. That one is gone.
	Evicted
)

// IsFull reports whether the next proposal or reject starts a generation.
func (r *Record) IsFull() bool {
	return r.config.Retention > 0 && r.recent.len() >= r.config.Retention
}

// Propose counts a proposal.
func (r *Record) Propose(value digest.Digest) Turnover {
	turnover := r.makeRoom()
	r.recent.add(value)
	return turnover
}

func (r *Record) makeRoom() Turnover {
	if !r.IsFull() {
		return Kept
	}
	turnover := r.TurnOver()
	// It will fill up too, and growing by steps would leave as much garbage as it takes.
	r.recent.reserve(r.config.Retention)
	return turnover
}

// TurnOver starts a generation of proposals.
func (r *Record) TurnOver() (turnover Turnover) {
	if turnover = Aged; r.HasAged() {
		turnover = Evicted
	}
	r.older.reset()
	r.recent, r.older = r.older, r.recent
	return turnover
}

// Proposed reports whether a proposal of the value is on record.
func (r *Record) Proposed(value digest.Digest) bool { return r.recent.has(value) || r.older.has(value) }

// Proposals counts the proposals of a value that are on record.
func (r *Record) Proposals(value digest.Digest) uint64 {
	return uint64(r.recent.count(value)) + uint64(r.older.count(value))
}

// Decide adds a decision's claims to the log. It returns the lowest slot about
// which it brought news, if any.
func (r *Record) Decide(d Decision) (changed slots.Mark) {
	if r.Log.add(d.Slot, d.Tag, Entry{Digest: d.Digest, Internal: d.Internal}) {
		if changed = slots.At(d.Slot); r.places != nil {
			if i, placed := slices.BinarySearch(r.places[d.Digest], d.Slot); !placed {
				r.places[d.Digest] = slices.Insert(r.places[d.Digest], i, d.Slot)
			}
		}
	}
	if d.Prev.Set && d.Prev.Less(slots.Before(d.Slot)) {
		if gap := (slots.Range{Lo: d.Prev.Slot + 1, Hi: d.Slot - 1}); r.Log.addEmpty(gap) {
			changed = slots.At(gap.Lo)
		}
	}
	return changed
}

// Resume notes that the node need not report a slot, or any below it.
func (r *Record) Resume(slot uint64) {
	if excused, news := (slots.Range{Hi: slot}).Above(r.Log.resumed.Max(r.Log.forgotten)); news {
		r.Log.resumed = slots.At(slot)
		r.Log.MarkDirty(excused)
	}
}

// State adds a state digest, and reports whether that is news.
func (r *Record) State(slot uint64, state digest.Digest) bool {
	return r.States.add(slot, 0, Entry{Digest: state})
}

// Lead adds a term that the node has won, and reports whether that is news.
func (r *Record) Lead(term uint64) bool { return r.Terms.add(term, 0, Entry{}) }

// Serve adds an operation, and reports whether that is news.
func (r *Record) Serve(operation Operation) bool {
	if r.Clients.forgotten.Reaches(operation.Slot) || !r.Timeline.add(&operation) {
		return false
	}
	if entry := r.Clients.First(operation.Slot); entry != nil {
		entry.Answered = false
		r.Clients.MarkDirty(slots.One(operation.Slot))
	} else {
		r.Clients.add(operation.Slot, 0, Entry{})
	}
	return true
}

// Places lists, in order, the slots at which the log holds a value, if the record is for Once.
func (r *Record) Places(value digest.Digest) []uint64 { return r.places[value] }
