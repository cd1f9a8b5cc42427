// Package peer says how agents address each other.
//
// Machines never send to a name. They send to a rank: a position in the sorted
// roster, which every agent of a cluster holds alike.
package peer

import (
	"errors"
	"fmt"
	"slices"
)

// Rank is a member's position in the roster.
type Rank uint32

// Send is a message that a machine wants delivered.
type Send[M any] struct {
	To      Rank
	Message M
}

// Outbox collects what a machine's actions want sent. The zero value is empty.
type Outbox[M any] struct{ sends []Send[M] }

// Send adds a message.
func (o *Outbox[M]) Send(to Rank, message M) { o.sends = append(o.sends, Send[M]{to, message}) }

// Drain empties the outbox. What it returns is valid until the next Send.
func (o *Outbox[M]) Drain() (sends []Send[M]) {
	sends, o.sends = o.sends, o.sends[:0]
	return sends
}

// Shed lets go of the space of an outbox that is empty.
func (o *Outbox[M]) Shed() {
	if len(o.sends) == 0 {
		o.sends = nil
	}
}

// Links is a node's place in a tree.
type Links struct {
	IsRoot bool
	// Parent means nothing at the root.
	Parent   Rank
	Children []Rank
}

// Roster lists the names of all who should be there, sorted and distinct.
type Roster []string

// NewRoster sorts a copy of names, and refuses an empty or repeated one.
func NewRoster(names []string) (Roster, error) {
	roster := slices.Sorted(slices.Values(names))
	for i, name := range roster {
		if name == "" {
			return nil, errors.New("a member's name is empty")
		}
		if i > 0 && name == roster[i-1] {
			return nil, fmt.Errorf("member %q is listed twice", name)
		}
	}
	return roster, nil
}

// Rank finds a member by name.
func (r Roster) Rank(name string) (Rank, bool) {
	i, found := slices.BinarySearch(r, name)
	return Rank(i), found
}

// Names gives the name of each rank, in the same order.
func (r Roster) Names(ranks []Rank) []string {
	names := make([]string, len(ranks))
	for i, rank := range ranks {
		names[i] = r[rank]
	}
	return names
}
