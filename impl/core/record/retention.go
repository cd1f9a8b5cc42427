package record

import (
	"math"

	"github.com/assent-go/assent/impl/core/base/slots"
)

// A record never evicts a slot by itself. It says what is due, and its owner
// first accounts for that.

// MaxObservations bounds the retention of each series of observations, which are much larger than claims.
const MaxObservations = 1 << 16

// MaxClientSlots bounds the retention of the slots with operations, for the same reason.
const MaxClientSlots = 1 << 18

// Retention is the setting in force.
func (r *Record) Retention() int { return r.config.Retention }

// SetRetention changes it. Whatever is then too much is due for eviction.
func (r *Record) SetRetention(retention int) { r.config.Retention = retention }

// Surplus is the slot through which a lane is due for eviction, if it is.
func (r *Record) Surplus(id LaneID) slots.Mark {
	lane, retention := r.Lanes()[id], r.config.Retention
	if id.Observes() {
		retention = min(retention, MaxObservations)
	} else if id == Clients {
		retention = min(retention, MaxClientSlots)
	}
	if lane.Len() <= capacity(retention) {
		return slots.Mark{}
	}
	return r.Beyond(id, retention)
}

// Beyond is the slot through which a lane must go if it is to keep only so many.
func (r *Record) Beyond(id LaneID, keep int) slots.Mark {
	if lane := r.Lanes()[id]; lane.Len() > keep {
		return slots.At(lane.first.Nth(lane.Len() - keep - 1))
	}
	return slots.Mark{}
}

// Trim has a record keep less than its retention, because others share that.
type Trim struct {
	// Keep is how many slots stay in each lane.
	Keep int
	// TurnOver starts a generation of proposals early.
	TurnOver bool
}

// Load is the least retention that could hold what the record does.
func (r *Record) Load() int {
	load := (r.recent.len() + r.older.len() + 1) / 2
	for _, lane := range r.Lanes() {
		load = max(load, lane.Len())
	}
	return load
}

// Generations gives the sizes of the two generations of proposals.
func (r *Record) Generations() (recent, older int) { return r.recent.len(), r.older.len() }

// Shrink gives up the space that evictions have left.
func (r *Record) Shrink() {
	for _, lane := range r.Lanes() {
		lane.first.Shrink()
		lane.tags.changes.Shrink()
	}
	if r.recent.len() == 0 && len(r.recent.rejects) == 0 {
		r.recent = generation{}
	}
}

// capacity is how many slots a lane holds before some are due. They go in batches, of at most a sixteenth of the retention, to spread the cost.
func capacity(retention int) int {
	if retention == 0 {
		return math.MaxInt
	}
	return retention + min(retention/16, 4096, math.MaxInt-retention)
}

// Forget drops a lane's claims up to a slot. Those slots are unknown from then on.
func (r *Record) Forget(id LaneID, through uint64) {
	gone := slots.Range{Hi: through}
	if series, observed := id.Series(); observed {
		r.observed[series].forget(through)
	}
	if id == Clients {
		r.Timeline.root.forget(through)
	}
	if id == Log && r.places != nil {
		for slot := range r.Log.Within(gone) {
			for _, entry := range r.Log.At(slot) {
				// The places are in order, so those that go are the first.
				if places := r.places[entry.Digest]; len(places) > 0 && places[0] == slot {
					r.places[entry.Digest] = places[1:]
				}
				if len(r.places[entry.Digest]) == 0 {
					delete(r.places, entry.Digest)
				}
			}
		}
	}
	r.Lanes()[id].forget(through)
}
