package trace

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// view is what has been seen of one. A Go agent enters a view and then builds
// its tree, while the model's views come with theirs, so the tree is filled in
// afterwards. TLC checks it against each member's own links.
type view struct {
	id      value.Value
	members []peer.Rank
	// links has those of the members that came to see the tree certified.
	links map[peer.Rank]peer.Links
}

func newView(id value.Value, members []peer.Rank) *view {
	return &view{id, slices.Clone(members), map[peer.Rank]peer.Links{}}
}

// withTree completes the tree. The verdict on it spreads from the root, so those
// who never had it hang below the others. They took no part in a round, and any
// place there will do for them.
func (v *view) withTree() refinement.View {
	parents, anchor := map[peer.Rank]peer.Rank{}, v.members[0]
	for _, member := range v.members {
		links := v.links[member]
		if links.IsRoot {
			parents[member] = member
		}
		for _, child := range links.Children {
			parents[child] = member
			if _, opened := v.links[child]; !opened {
				anchor = child
			}
		}
	}
	for _, member := range v.members {
		if _, placed := parents[member]; !placed {
			parents[member] = anchor
		}
	}
	return refinement.View{ID: v.id, Parents: parents}
}
