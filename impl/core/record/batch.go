package record

import (
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
)

// FactKind says what a fact reports.
type FactKind uint8

// The kinds.
const (
	Proposed FactKind = iota
	Decided
	Stated
)

// Fact is a proposal, a decision or a state digest, with its value hashed.
type Fact struct {
	Decision
	Kind FactKind
}

// Batch is facts on their way into a record.
type Batch struct {
	Facts []Fact
	Rows  []circuit.Row
	// Lost says that other facts were dropped.
	Lost bool
}

// IsEmpty reports whether the batch says nothing.
func (b *Batch) IsEmpty() bool { return len(b.Facts)+len(b.Rows) == 0 && !b.Lost }

// Expect says that these facts are about to be added. It changes nothing but their cost.
func (r *Record) Expect(facts []Fact) { r.recent.warm(facts) }

// Extend is Decide for the usual case, done in bulk: it takes decisions from the
// start of facts for as long as each is for the very next slot and claims no gap.
// It returns how many it took, and leaves to Decide any that would evict a slot.
func (r *Record) Extend(facts []Fact) (taken int) {
	high := r.Log.High()
	if !high.Set || r.places != nil {
		return 0
	}
	for last := high.Slot; taken < len(facts) && last < slots.All.Hi; taken, last = taken+1, last+1 {
		fact := &facts[taken]
		if fact.Kind != Decided || fact.Slot != last+1 || fact.Prev.Set && fact.Prev.Slot != last || isOver(r.Log.Len()+1, r.config.Retention) {
			break
		}
		entry := r.Log.first.Append(fact.Slot)
		entry.Digest, entry.Tag, entry.Internal, entry.Vouched = fact.Digest, fact.Tag, fact.Internal, false
	}
	if taken > 0 {
		r.Log.Dirty.Add(slots.Range{Lo: high.Slot + 1, Hi: high.Slot + uint64(taken)})
	}
	return taken
}
