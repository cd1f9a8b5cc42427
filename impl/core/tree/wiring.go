package tree

import (
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/spec"
)

// wiring plays the network for [Certify]: it decides which node a message for
// an ID reaches. Where several carry the ID it prefers one that names the sender
// back, and from the right distance. That gives the tuples every chance to pass
// as a tree, and leaves the duplicate to the check that is meant for it.
type wiring struct {
	tuples   []spec.Tuple
	carriers map[string][]peer.Rank
	// ends covers only the IDs with several carriers.
	ends map[edgeEnd]peer.Rank
}

// edgeEnd describes a node by one of the edges that it claims.
type edgeEnd struct {
	id, farID string
	isParent  bool
	// distance is the node's own, or anyDistance.
	distance int64
}

const anyDistance = -1

func newWiring(tuples []spec.Tuple) wiring {
	w := wiring{tuples: tuples, carriers: make(map[string][]peer.Rank, len(tuples)), ends: map[edgeEnd]peer.Rank{}}
	for i, tuple := range tuples {
		w.carriers[tuple.ID] = append(w.carriers[tuple.ID], peer.Rank(i))
	}
	for i, tuple := range tuples {
		if len(w.carriers[tuple.ID]) == 1 {
			continue
		}
		for _, distance := range []int64{tuple.Distance, anyDistance} {
			if tuple.Parent != nil {
				w.ends[edgeEnd{tuple.ID, *tuple.Parent, false, distance}] = peer.Rank(i)
			}
			for _, child := range tuple.Children {
				w.ends[edgeEnd{tuple.ID, child, true, distance}] = peer.Rank(i)
			}
		}
	}
	return w
}

func (w wiring) resolve(self peer.Rank, id string, isParent bool) (peer.Rank, bool) {
	carriers, sender := w.carriers[id], w.tuples[self]
	if len(carriers) == 0 {
		return 0, false
	}
	fitting := sender.Distance + 1
	if isParent {
		fitting = sender.Distance - 1
	}
	for _, distance := range []int64{fitting, anyDistance} {
		if address, found := w.ends[edgeEnd{id, sender.ID, isParent, distance}]; found && address != self {
			return address, true
		}
	}
	if carriers[0] == self {
		return carriers[len(carriers)-1], true
	}
	return carriers[0], true
}
