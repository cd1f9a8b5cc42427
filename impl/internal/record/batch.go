package record

import "github.com/assent-go/assent/impl/internal/circuit"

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
