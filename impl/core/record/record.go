// Package record holds what one node has reported: digests, never values.
//
// A [Record] has a lane of claims for each of the log, the state digests and
// the observations, and a count of each proposal. Each lane knows which of its
// slots are dirty. What a record holds does not depend on the order of the facts,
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
	Log, States, Rounds Lane

	config Config
	// Proposals are kept in two generations, and the older is evicted whole.
	recent, older generation
	// places lists the slots of each value, in order of arrival. It is kept for Once only.
	places map[digest.Digest][]uint64
	// rows has the first observation of each of Rounds.
	rows slots.Map[circuit.Row]
}

// New returns an empty record.
func New(config Config) *Record {
	record := &Record{config: config}
	if config.Once {
		record.places = map[digest.Digest][]uint64{}
	}
	return record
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

// Propose counts a proposal.
func (r *Record) Propose(value digest.Digest) (turnover Turnover) {
	if r.config.Retention > 0 && len(r.recent.values) >= r.config.Retention {
		if turnover = Aged; r.HasAged() {
			turnover = Evicted
		}
		r.older.reset()
		r.recent, r.older = r.older, r.recent
	}
	r.recent.add(value)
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
	placed := r.places == nil || r.holds(d.Slot, d.Digest)
	if r.Log.add(d.Slot, Entry{Digest: d.Digest, Tag: d.Tag, Internal: d.Internal}) {
		changed = slots.At(d.Slot)
		if !placed {
			r.places[d.Digest] = append(r.places[d.Digest], d.Slot)
		}
	}
	if d.Prev.Set && d.Prev.Less(slots.Before(d.Slot)) {
		if gap := (slots.Range{Lo: d.Prev.Slot + 1, Hi: d.Slot - 1}); r.Log.addEmpty(gap) {
			changed = slots.At(gap.Lo)
		}
	}
	if surplus := surplus(&r.Log, r.config.Retention); surplus > 0 {
		r.forgetLog(surplus)
	}
	return changed
}

// State adds a state digest.
func (r *Record) State(slot uint64, state digest.Digest) {
	r.States.add(slot, Entry{Digest: state})
	if surplus := surplus(&r.States, r.config.Retention); surplus > 0 {
		r.States.forget(surplus, nil)
	}
}

// Places lists the slots at which the log holds a value, if the record is for Once.
func (r *Record) Places(value digest.Digest) []uint64 { return r.places[value] }

func (r *Record) holds(slot uint64, value digest.Digest) bool {
	for entry := range r.Log.At(slot) {
		if entry.Digest == value {
			return true
		}
	}
	return false
}

// surplus is how many slots to forget. They go in batches, of at most a
// sixteenth of the retention, to spread the cost.
func surplus(lane *Lane, retention int) int {
	if !isOver(lane.Len(), retention) {
		return 0
	}
	return lane.Len() - retention
}

func isOver(length, retention int) bool {
	return retention > 0 && length > retention+min(retention/16, 4096)
}

func (r *Record) forgetLog(count int) {
	if r.places == nil {
		r.Log.forget(count, nil)
		return
	}
	values := map[digest.Digest]bool{}
	r.Log.forget(count, func(_ uint64, entry *Entry) { values[entry.Digest] = true })
	for value := range values {
		r.places[value] = slices.DeleteFunc(r.places[value], r.Log.forgotten.Reaches)
		if len(r.places[value]) == 0 {
			delete(r.places, value)
		}
	}
}
