package tree

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/convergecast"
	"github.com/assent-go/assent/spec"
)

// idBag is a multiset of IDs, in no order.
type idBag []string

// Combine returns the union.
func (b idBag) Combine(other idBag) idBag { return slices.Concat(b, other) }

// gatherIDs returns every node's ID, sorted. The products only say that there is
// a duplicate, and a broken tree says nothing, so one more convergecast brings
// the IDs together. It runs over a binary tree of addresses, which owes nothing
// to the tuples, and in which an ID is copied only about log n times.
func gatherIDs(tuples []spec.Tuple) []string {
	casts := make([]*convergecast.Machine[struct{}, idBag], len(tuples))
	for i := range casts {
		links := peer.Links{IsRoot: i == 0, Parent: peer.Rank((i - 1) / 2)}
		for child := 2*i + 1; child <= 2*i+2 && child < len(tuples); child++ {
			links.Children = append(links.Children, peer.Rank(child))
		}
		casts[i] = convergecast.New[struct{}, idBag](links)
	}
	answer := func(node peer.Rank) func(struct{}) idBag {
		return func(struct{}) idBag { return idBag{tuples[node].ID} }
	}
	casts[0].Begin(struct{}{}, answer(0))
	for speakers := []peer.Rank{0}; len(speakers) > 0; speakers = speakers[1:] {
		for _, send := range casts[speakers[0]].Drain() {
			casts[send.To].Receive(speakers[0], send.Message, answer(send.To))
			speakers = append(speakers, send.To)
		}
	}
	ids, _ := casts[0].Conclude()
	return sorted(ids)
}
