package refinement

import (
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/view"
	"github.com/assent-go/assent/refinement/value"
)

// bootSpacing keeps the boots of a node so far apart that no epoch bridges them.
const bootSpacing = 1000

// Boot is the number to give a node's first run, its second, and so on. The model
// counts runs where Go draws a number at random: this one maps back to the count.
func Boot(node peer.Rank, run int) uint64 {
	return (uint64(run)*bootSpacing + uint64(node)) * bootSpacing
}

func run(boot uint64) value.Value { return value.Int(boot / bootSpacing / bootSpacing) }

// ViewID is the id in ViewOf.
func ViewID(view view.View) value.Value {
	return value.Record(value.Fields{
		"coordinator": Node(view.Coordinator()), "boot": run(view.ID - view.Epoch), "epoch": value.Int(view.Epoch),
	})
}

// Followers is followers[n], in a roster of some size.
func Followers(membership *view.Machine, size int) value.Value {
	followers := map[value.Value]value.Value{}
	for rank := range peer.Rank(size) {
		if boot, epoch, follows := membership.Follower(rank); follows {
			followers[Node(rank)] = value.Record(value.Fields{"boot": run(boot), "epoch": value.Int(epoch)})
		}
	}
	return value.Function(followers)
}

// Invitation is an element of invitations.
func Invitation(from, to peer.Rank, boot uint64, view View) value.Value {
	return value.Record(value.Fields{"from": Node(from), "to": Node(to), "boot": run(boot), "view": view.Value()})
}
