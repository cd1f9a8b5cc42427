package refinement

import (
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/view"
	"github.com/assent-go/assent/refinement/value"
)

// Runs maps a boot to the number of its run. The model counts a node's runs, where Go draws a number at random.
type Runs func(boot uint64) int

// bootSpacing keeps the boots of a node so far apart that no epoch bridges them.
const bootSpacing = 1000

// Boot is a number to give a node's first run, its second, and so on.
func Boot(node peer.Rank, run int) uint64 {
	return (uint64(run)*bootSpacing + uint64(node)) * bootSpacing
}

// Counted is the runs of the boots that [Boot] gives.
var Counted Runs = func(boot uint64) int { return int(boot / bootSpacing / bootSpacing) }

// ViewID is the id in ViewOf.
func (run Runs) ViewID(view view.View) value.Value {
	return value.Record(value.Fields{
		"coordinator": Node(view.Coordinator()), "boot": value.Int(run(view.ID - view.Epoch)), "epoch": value.Int(view.Epoch),
	})
}

// Followers is followers[n], in a roster of some size.
func (run Runs) Followers(membership *view.Machine, size int) value.Value {
	followers := map[value.Value]value.Value{}
	for rank := range peer.Rank(size) {
		if boot, epoch, follows := membership.Follower(rank); follows {
			followers[Node(rank)] = value.Record(value.Fields{"boot": value.Int(run(boot)), "epoch": value.Int(epoch)})
		}
	}
	return value.Function(followers)
}

// Stale is stale[n].
func Stale(membership *view.Machine) value.Value { return value.Bool(membership.Phase() == view.Stale) }

// Invitation is an element of invitations.
func (run Runs) Invitation(from, to peer.Rank, boot uint64, view View) value.Value {
	return value.Record(value.Fields{"from": Node(from), "to": Node(to), "boot": value.Int(run(boot)), "view": view.Value()})
}
