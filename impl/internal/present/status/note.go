// Package status puts together the status that people see.
//
// The verdict comes from the agent machine alone. The picture around it, of who
// stands where in the tree and what they hold near a violation, comes from
// [Note] values that agents show each other. Notes are no part of the protocol:
// one that is lost, stale or wrong changes no verdict.
package status

import (
	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/internal/host/wire"
	"github.com/assent-go/assent/spec"
)

// reach is how many slots are shown on each side of the first violation.
const reach = 4

// Note is what one agent shows of itself.
type Note struct {
	// View is the ID of its view. Placed says that the view's tree is certified.
	View           uint64
	Placed, IsRoot bool
	Parent         peer.Rank
	Decided        slots.Mark
	// Near is its claims around Focus, the first violation that it knows of.
	Focus slots.Mark
	Near  []rounds.Pair
}

// Outline is a note but for its progress. It is cheap to make and to compare.
type Outline struct {
	view        uint64
	focus, near slots.Mark
}

// OutlineOf is zero until the agent has a place in a tree.
func OutlineOf(machine *agent.Machine) (outline Outline) {
	if phase := machine.Phase(); phase != agent.Auditing && phase != agent.Answering {
		return outline
	}
	if outline.view = machine.View().ID; machine.Member().HasViolation() {
		outline.focus = machine.Member().Findings().First()
		outline.near = machine.Member().Record().Log.High().Min(slots.At(outline.focus.Slot + reach))
	}
	return outline
}

// NoteOf describes an agent.
func NoteOf(machine *agent.Machine) Note {
	facts, findings := machine.Member().Record(), machine.Member().Findings()
	note := Note{View: machine.View().ID, Decided: facts.Log.High(), Focus: findings.First()}
	if cast := machine.Cast(); cast != nil {
		note.Placed, note.IsRoot, note.Parent = true, cast.Links().IsRoot, cast.Links().Parent
	}
	_, kind := findings.FirstOfKind()
	if !note.Focus.Set || kind == spec.Predicate {
		return note
	}
	lane, focus := &facts.Log, note.Focus.Slot
	if kind == spec.StateDigest {
		lane = &facts.States
	}
	first, last := focus-min(focus, reach), focus+min(slots.All.Hi-focus, reach)
	for offset := range last - first + 1 {
		for _, claim := range lane.Claims(first + offset) {
			note.Near = append(note.Near, rounds.Pair{Slot: first + offset, Claim: claim})
		}
	}
	return note
}

// Visit describes a note for the wire.
func (n *Note) Visit(c *codec.Codec) {
	c.Fixed(&n.View)
	c.Flags(&n.Placed, &n.IsRoot)
	codec.Number(c, &n.Parent)
	wire.VisitMarks(c, &n.Decided, &n.Focus)
	codec.List(c, &n.Near, wire.VisitPair)
}
