package finding

import (
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
)

// Expiry is the trace of one lane's slots that left the account with a question open.
type Expiry struct {
	// Count counts them, and Last is the highest.
	Count uint64
	Last  slots.Mark
	// Relapse numbers the times that a new question has come up at a slot that was already
	// excused. It sets the trace apart from the one that the operator saw.
	Relapse uint64
}

func (e Expiry) combine(other Expiry) Expiry {
	return Expiry{max(e.Count, other.Count), e.Last.Max(other.Last), max(e.Relapse, other.Relapse)}
}

// unexcused is a trace of a lane, or nothing if the set excuses it.
func (s *Set) unexcused(lane record.LaneID, e Expiry) Expiry {
	if s.Acknowledged.Expired[lane].Less(e.Last) || s.Acknowledged.Relapses[lane] < e.Relapse {
		return e
	}
	return Expiry{}
}

// IsExcused reports whether an operator has dealt with a trace that reached a slot.
func (s *Set) IsExcused(lane record.LaneID, slot uint64) bool {
	return s.Acknowledged.Expired[lane].Reaches(slot)
}

// Trace is what a lane's trace becomes when a slot expires. Members evict the same slots
// at about the same time, so only a slot beyond all that are counted adds to the count.
func (s *Set) Trace(lane record.LaneID, slot uint64) Expiry {
	e := s.Expired[lane]
	if s.IsExcused(lane, slot) {
		e.Relapse = max(e.Relapse, s.Acknowledged.Relapses[lane]+1)
	}
	if !e.Last.Reaches(slot) {
		e.Count, e.Last = e.Count+1, slots.At(slot)
	}
	return e
}
