// Package builder makes the trees that the agents then certify.
//
// A [Builder] is a recipe. It never changes, so agents can share one. In each
// view every member starts a [Machine] from it, which ends with that member's
// six-tuple or gives up. Nothing that it says is trusted.
//
// [Star], [Chain], [KAry] and [Zones] work the tuple out from the view alone.
// [Perlman] finds it by talking to its neighbours. All five root the tree at the
// view's first member. [Supplied] asks the user.
package builder

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/spec"
)

// Builder says how to arrange the members of any view.
type Builder interface {
	// Start begins one member's work in one view.
	Start(View) Machine
}

// Machine is one member's part in building one tree. The network may lose,
// repeat, delay and reorder its messages.
type Machine interface {
	// Receive takes a message from another member of the view.
	Receive(from peer.Rank, message Message)
	// Resend repeats what has had no answer.
	Resend()
	// Drain returns the messages to send. They are valid until the next call.
	Drain() []peer.Send[Message]
	// Outcome returns how far the member has come. Built and GaveUp are final.
	Outcome() Outcome
}

// Phase is how far a member has come.
type Phase uint8

// The phases.
const (
	// Building: there is no tuple yet.
	Building Phase = iota
	// Built: the tuple is ready, and no member's will change any more.
	Built
	// GaveUp: the builder cannot serve this view. That is no violation.
	GaveUp
)

// Outcome is a phase, and what comes with it.
type Outcome struct {
	Phase Phase
	// Tuple is set if Built.
	Tuple spec.Tuple
	// ListsView says that the tuple's member list is the view's own, and is
	// left out: n copies of n names would be most of a large simulation.
	ListsView bool
}

// View says whom to arrange. Members is sorted, distinct and holds Self.
// Builders only read it.
type View struct {
	Roster  peer.Roster
	Self    peer.Rank
	Members []peer.Rank
}

// Has reports whether a rank is that of a member of the view.
func (v View) Has(rank peer.Rank) bool {
	_, present := slices.BinarySearch(v.Members, rank)
	return present
}

// Find returns the rank of a member of the view.
func (v View) Find(name string) (peer.Rank, bool) {
	rank, known := v.Roster.Rank(name)
	return rank, known && v.Has(rank)
}

// built writes down a place in a tree that is rooted at the first member.
func (v View) built(links peer.Links, distance int) Outcome {
	tuple := spec.Tuple{
		ID:       v.Roster[v.Self],
		Root:     v.Roster[v.Members[0]],
		Children: v.Roster.Names(links.Children),
		Distance: int64(distance),
	}
	if !links.IsRoot {
		tuple.Parent = new(v.Roster[links.Parent])
	}
	return Outcome{Phase: Built, Tuple: tuple, ListsView: true}
}

// local is a builder that needs no messages.
type local func(View) Outcome

func (build local) Start(view View) Machine { return finished(build(view)) }

// finished is a machine with nothing left to do.
type finished Outcome

func (finished) Receive(peer.Rank, Message)  {}
func (finished) Resend()                     {}
func (finished) Drain() []peer.Send[Message] { return nil }
func (f finished) Outcome() Outcome          { return Outcome(f) }

// Supplied takes each member's tuple from a function of its own ID and the
// view's members, sorted. The function may keep the list. If it returns false,
// the builder gives up on the view.
func Supplied(supply func(id string, members []string) (spec.Tuple, bool)) Builder {
	return local(func(view View) Outcome {
		tuple, ok := supply(view.Roster[view.Self], view.Roster.Names(view.Members))
		if !ok {
			return Outcome{Phase: GaveUp}
		}
		return Outcome{Phase: Built, Tuple: tuple}
	})
}
