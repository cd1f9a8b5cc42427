// Package wire turns agents' messages into bytes and back.
//
// Each type is described once, by a function that visits its fields for a
// [codec.Codec]. A round's messages hold no count of members, and a rank only in a
// fixed width, so their size is the same in any cluster. A decoded message is well formed:
// every enumeration is in range, and no range is backwards.
package wire

import (
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/logs"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/view"
)

// MaxMembers is the most members that an invitation can name.
const MaxMembers = 1 << 20

// Append adds the encoding of a message to buffer.
func Append(buffer []byte, message *agent.Message) []byte {
	encoder := codec.Encoder(buffer)
	visitMessage(&encoder, message)
	return encoder.Encoded()
}

// Decode overwrites message with the one in data, to which it keeps no reference.
func Decode(data []byte, message *agent.Message) error {
	decoder := codec.Decoder(data)
	*message = agent.Message{}
	visitMessage(&decoder, message)
	if err := decoder.Finish(); err != nil {
		return fmt.Errorf("malformed message: %w", err)
	}
	return nil
}

// VisitEnvelope describes all of an envelope but its log's name, which is known by then. The
// log with no name has only messages, and the whole roster, so its envelopes are just those.
func VisitEnvelope(c *codec.Codec, e *logs.Envelope) {
	if e.Log != "" {
		codec.Enum(c, &e.Kind, logs.Unlike, "kind of envelope")
	}
	if e.Kind == logs.Carry {
		visitMessage(c, e.Message)
	}
	if e.Log != "" && (e.Kind > logs.Leave || e.Kind == logs.Carry && e.Message.Layer == agent.ViewLayer) {
		c.Fixed(&e.Check)
	}
}

func visitMessage(c *codec.Codec, m *agent.Message) {
	codec.Enum(c, &m.Layer, agent.HurryLayer, "layer")
	if m.Layer == agent.ViewLayer {
		visitMembership(c, &m.Membership)
		return
	}
	c.Fixed(&m.View)
	if m.Layer == agent.TreeLayer {
		m.Tree.Visit(c)
		return
	}
	codec.Number(c, &m.Round.Round)
	if m.Layer != agent.RoundLayer {
		return
	}
	if c.Flags(&m.Round.Up); m.Round.Up {
		visitSummary(c, &m.Round.Summary)
	} else {
		visitQuery(c, &m.Round.Query)
	}
}

func visitMembership(c *codec.Codec, m *view.Message) {
	c.Flags(&m.Invitation, &m.View.Fallback, &m.Call)
	c.Fixed(&m.RecordID)
	c.Fixed(&m.Boot)
	c.Fixed(&m.View.ID)
	codec.Number(c, &m.View.Epoch)
	if m.Invitation {
		visitMembers(c, &m.View.Members)
		codec.Number(c, &m.Heard)
		return
	}
	codec.List(c, &m.Met, func(c *codec.Codec, meeting *view.Meeting) {
		codec.Number(c, &meeting.Rank)
		c.Fixed(&meeting.RecordID)
	})
}

// visitMembers visits a sorted list as runs, so that a whole roster takes three bytes or so.
func visitMembers(c *codec.Codec, members *[]peer.Rank) {
	var runs []slots.Range
	for _, rank := range *members {
		if last := len(runs) - 1; last >= 0 && runs[last].Hi+1 == uint64(rank) {
			runs[last].Hi++
		} else {
			runs = append(runs, slots.One(uint64(rank)))
		}
	}
	codec.List(c, &runs, VisitRange)
	if !c.Decoding() {
		return
	}
	for i, run := range runs {
		if run.Hi >= MaxMembers || i > 0 && run.Lo <= runs[i-1].Hi {
			c.Require(false, "the members are too many, or out of order")
			return
		}
		for rank := run.Lo; rank <= run.Hi; rank++ {
			*members = append(*members, peer.Rank(rank))
		}
	}
}

// VisitRange describes a range of slots.
func VisitRange(c *codec.Codec, r *slots.Range) {
	width := r.Hi - r.Lo
	codec.Number(c, &r.Lo)
	codec.Number(c, &width)
	if c.Decoding() {
		r.Hi = r.Lo + width
		c.Require(r.Hi >= r.Lo, "a range ends past the last slot")
	}
}

// VisitLaneMarks visits a mark for each lane. The clients' often equals the log's, and then takes only a bit.
func VisitLaneMarks(c *codec.Codec, marks *[record.LaneCount]slots.Mark) {
	alike, named := marks[record.Clients] == marks[record.Log], slices.ContainsFunc(marks[record.Named:], func(mark slots.Mark) bool { return mark.Set })
	c.Flags(&marks[record.Log].Set, &marks[record.States].Set, &marks[record.Observations].Set, &marks[record.Clients].Set, &marks[record.Terms].Set, &alike, &named)
	if named {
		c.Flags(&marks[record.Named].Set, &marks[record.Named+1].Set, &marks[record.Named+2].Set)
	}
	for id := range record.LaneCount {
		if id == record.Clients && alike && c.Decoding() {
			marks[id] = marks[record.Log]
		} else if marks[id].Set && (id != record.Clients || !alike) {
			codec.Number(c, &marks[id].Slot)
		}
	}
}

// visitAlike visits four marks that are often equal. One that equals the one before it takes only a bit.
func visitAlike(c *codec.Codec, first, second, third, fourth *slots.Mark) {
	marks, same := [...]*slots.Mark{first, second, third, fourth}, [...]bool{false, *first == *second, *second == *third, *third == *fourth}
	c.Flags(&first.Set, &second.Set, &third.Set, &fourth.Set, &same[1], &same[2], &same[3])
	for i, mark := range marks {
		if same[i] && c.Decoding() {
			*mark = *marks[i-1]
		} else if !same[i] && mark.Set {
			codec.Number(c, &mark.Slot)
		}
	}
}

// VisitMarks visits up to eight marks, with one byte to say which are set.
func VisitMarks(c *codec.Codec, marks ...*slots.Mark) {
	var set [8]*bool
	for i, mark := range marks {
		set[i] = &mark.Set
	}
	c.Flags(set[:len(marks)]...)
	for _, mark := range marks {
		if mark.Set {
			codec.Number(c, &mark.Slot)
		}
	}
}
