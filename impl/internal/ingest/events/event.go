// Package events reads the facts that nodes report, in the form that
// docs/events.md describes: JSON objects, usually one a line.
//
//	reader := events.NewReader(file, path, events.DefaultNode(path))
//	for {
//		event, err := reader.Next()
//		if err != nil {
//			break // io.EOF, or an *input.Error with the file, the line and the cause
//		}
//		...
//	}
//
// A reader streams, and allocates nothing for an ordinary line. Input that breaks
// off is not an error: [Reader.CutShort] reports it, and the caller decides. A
// file left by a crash deserves a warning; a request that broke off, a refusal.
//
// Package input deals with encodings, layouts and limits. This one gives the
// fields their meaning. [NewFileReader] also takes CSV, and a user's own words.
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
	// Slot is the term, for a lead. Prev, if HasPrev, is less than Slot.
	Slot, Prev        uint64
	HasPrev, Internal bool
	// Start and End are those of [spec.Fact].
	Start, End       int64
	HasStart, HasEnd bool
	// Value and Vars belong to the reader, and are valid until its next call.
	Value []byte
	Vars  json.RawMessage
	// Per is that of [spec.Fact].
	Per string
	// Log and Tag are read only where a [Mapping] names them.
	Log string
	Tag uint64
}

// Of returns the event that would be read for a fact of a log. Value is the fact's own, in a buffer of the caller's.
func Of(fact *spec.Fact, log string, value []byte) Event {
	event := Event{Node: fact.Node, Op: fact.Op, Log: log}
	for _, field := range uses[fact.Op] {
		switch field {
		case "slot", "term":
			event.Slot = fact.Slot
		case "prev":
			event.Prev, event.HasPrev, event.Internal, event.Tag = fact.Prev, fact.HasPrev, fact.Internal, fact.Tag
		case "start":
			event.Start, event.End, event.HasStart, event.HasEnd = fact.Start, fact.End, fact.HasStart, fact.HasEnd
		case "value":
			event.Value = value
		case "vars":
			event.Vars, event.Per = value, fact.Per
		}
	}
	return event
}

// Fact returns the event as the specification sees it, sharing nothing with the reader.
func (e *Event) Fact() spec.Fact {
	fact := e.WithoutValue()
	if fact.Value = string(e.Value); e.Op == spec.Observe {
		fact.Value = string(e.Vars)
	}
	return fact
}

// WithoutValue is Fact for a caller that only hashes the value, and need not copy it.
func (e *Event) WithoutValue() spec.Fact {
	return spec.Fact{
		Node: e.Node, Op: e.Op, Slot: e.Slot, Prev: e.Prev, HasPrev: e.HasPrev, Internal: e.Internal,
		Start: e.Start, End: e.End, HasStart: e.HasStart, HasEnd: e.HasEnd, Per: e.Per, Tag: e.Tag,
	}
}
