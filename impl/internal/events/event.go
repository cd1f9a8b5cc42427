// Package events reads the facts that nodes report, in the form that
// docs/events.md describes: JSON objects, usually one a line.
package events

import (
	"encoding/json"

	"github.com/assent-go/assent/spec"
)

// Event is one fact as a file or a request gives it. Fields that its Op does
// not use are zero.
type Event struct {
	Node string
	Op   spec.Op
	// Prev, if HasPrev, is less than Slot.
	Slot, Prev        uint64
	HasPrev, Internal bool
	// Value and Vars belong to the reader, and are valid until its next call.
	Value []byte
	Vars  json.RawMessage
}

// Fact returns the event as the specification sees it, sharing nothing with the reader.
func (e *Event) Fact() spec.Fact {
	return spec.Fact{
		Node: e.Node, Op: e.Op, Slot: e.Slot, Value: string(e.Value),
		Prev: e.Prev, HasPrev: e.HasPrev, Internal: e.Internal,
	}
}
