package record

import (
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/spec"
)

// FactKind says what a fact reports.
type FactKind uint8

// The kinds.
const (
	Proposed FactKind = iota
	Decided
	Stated
	Resumed
	Led
	Rejected
)

// Fact is a proposal, a decision, a state digest, a resumption, a won term or a reject, with its value hashed.
type Fact struct {
	Decision
	Kind FactKind
}

// Batch is facts on their way into a record.
type Batch struct {
	Facts      []Fact
	Operations []Operation
	Rows       []circuit.Row
	// Lost says that other facts were dropped.
	Lost bool
	// Unread says that the node gave observations, and there is no predicate to read them.
	Unread bool
	// Trim comes after the facts.
	Trim Trim
}

// IsEmpty reports whether the batch says nothing.
func (b *Batch) IsEmpty() bool {
	return len(b.Facts)+len(b.Operations)+len(b.Rows) == 0 && !b.Lost && !b.Unread && b.Trim == Trim{}
}

// Add puts a fact in the batch, with a digest in place of its value. It passes
// over an observation, which only the predicates can turn into a row.
func (b *Batch) Add(fact *spec.Fact, value digest.Digest) {
	switch fact.Op {
	case spec.Propose:
		b.Facts = append(b.Facts, Fact{Decision{Digest: value}, Proposed})
	case spec.Decide:
		b.Facts = append(b.Facts, Fact{Decision{fact.Slot, value, fact.Tag, slots.Mark{Slot: fact.Prev, Set: fact.HasPrev}, fact.Internal}, Decided})
	case spec.State:
		b.Facts = append(b.Facts, Fact{Decision{Slot: fact.Slot, Digest: value}, Stated})
	case spec.Resume:
		b.Facts = append(b.Facts, Fact{Decision{Slot: fact.Slot}, Resumed})
	case spec.Lead:
		b.Facts = append(b.Facts, Fact{Decision{Slot: fact.Slot}, Led})
	case spec.Reject:
		b.Facts = append(b.Facts, Fact{Decision{Digest: value}, Rejected})
	case spec.Ack, spec.Read:
		b.Operations = append(b.Operations, OperationOf(fact, value))
	case spec.Lost:
		b.Lost = true
	case spec.Observe:
	}
}
