package anyraft

import (
	"encoding/binary"
	"slices"

	"github.com/assent-go/assent/impl/assent"
)

const bootstrapTerm = 1

// bootstrap deals with the entries that StartNode and Bootstrap write at the head
// of the log, one to add each founding member. They are never replicated among
// the founders, so healthy nodes may differ in their order, their context bytes
// and their encoding. What must agree is the set of founders. The entries are
// therefore held until the first leader's entry ends them, and reported as
// sorted IDs.
//
// A cluster that starts from a prepared snapshot can have a leader in term 1,
// whose changes look the same. They are told apart by the empty entry that every
// leader appends first. A run that starts in the middle of such entries cannot
// tell, and leaves them unknown. It tells the agent so, or a wait for one would never end.
type bootstrap struct {
	// founders holds the IDs added at indexes 1 to len(founders).
	founders []uint64
	// lastHeld is the highest index that was held.
	lastHeld uint64
	// firstLed is the lowest index seen to hold a leader's entry, or zero.
	firstLed uint64
}

// hold takes the entry, and reports true, if it may be a bootstrap entry.
func (b *bootstrap) hold(entry Entry, agent Agent) bool {
	index := entry.Index
	if b.firstLed != 0 && b.firstLed <= index {
		return false
	}
	id, possible := founder(entry)
	if !possible {
		b.firstLed = index
		return false
	}
	b.lastHeld = max(b.lastHeld, index)
	if next := uint64(len(b.founders)) + 1; index == next {
		b.founders = append(b.founders, id)
	} else if index > next {
		resume(agent, index)
	}
	return true
}

// finish is called with the index of a leader's entry. It reports the founders
// if they reach right up to it, since only then is the set known to be whole.
func (b *bootstrap) finish(index uint64, agent Agent) {
	if index == uint64(len(b.founders))+1 {
		slices.Sort(b.founders)
		for i, id := range b.founders {
			agent.Decide(assent.Decision{
				Slot:     uint64(i) + 1,
				Value:    binary.BigEndian.AppendUint64(nil, id),
				Tag:      tag(bootstrapTerm, entryConfChange),
				Internal: true,
			})
		}
	} else {
		resume(agent, uint64(len(b.founders)))
	}
	b.founders = nil
}

// mayCover reports whether healthy nodes may hold different states after index.
func (b *bootstrap) mayCover(index uint64) bool { return b.lastHeld != 0 && index <= b.lastHeld }

// founder returns the node that the entry adds, if Bootstrap could have written it.
func founder(entry Entry) (id uint64, possible bool) {
	if entry.Term != bootstrapTerm || entry.Type != entryConfChange {
		return 0, false
	}
	return addedNode(entry.Data)
}
