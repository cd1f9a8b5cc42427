package trace

import (
	"maps"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	membership "github.com/assent-go/assent/impl/core/view"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// An agent does not tell of the Joins that it takes, or of the leases that run out. They
// show in what it holds at its next action, so the recorder writes down the fewest steps
// that lead there. The model decides whether those Joins can have been sent.

// following is what a coordinator holds of its followers.
type following struct {
	followers map[peer.Rank]follower
	stale     bool
}

type follower struct{ boot, epoch uint64 }

func followingOf(machine *agent.State) following {
	held := following{map[peer.Rank]follower{}, machine.Membership().Phase() == membership.Stale}
	for rank := range peer.Rank(len(machine.Config().Roster)) {
		if boot, epoch, follows := machine.Membership().Follower(rank); follows {
			held.followers[rank] = follower{boot, epoch}
		}
	}
	return held
}

// noteFollowers records what has happened to an agent's followers since it was last seen.
func (r *Recorder) noteFollowers(n peer.Rank, machine *agent.State) {
	was, is := r.agents[n].following, followingOf(machine)
	if r.agents[n].following = is; machine.View().Coordinator() != n {
		return
	}
	gone := was.goneFrom(is)
	if len(gone) > 0 || is.stale && !was.stale && !is.hasNewRun(was) {
		r.steps = append(r.steps, Step{Action: "Expire", Node: n, Arguments: value.Fields{"gone": refinement.Nodes(gone)}})
	}
	for _, rank := range slices.Sorted(maps.Keys(is.followers)) {
		if said := is.followers[rank]; said != was.followers[rank] {
			r.steps = append(r.steps, Step{Action: "Join", Node: n, Arguments: value.Fields{
				"other": refinement.Node(rank), "boot": value.Int(r.run(said.boot)), "epoch": value.Int(said.epoch),
			}})
		}
	}
}

// goneFrom lists the followers that must have been given up. One whose epoch has fallen has joined again since.
func (f following) goneFrom(later following) (gone []peer.Rank) {
	for rank, was := range f.followers {
		if is, follows := later.followers[rank]; !follows || is.boot == was.boot && is.epoch < was.epoch {
			gone = append(gone, rank)
		}
	}
	return gone
}

// hasNewRun reports whether some follower is new, or is in another run.
func (f following) hasNewRun(earlier following) bool {
	for rank, is := range f.followers {
		if was, followed := earlier.followers[rank]; !followed || was.boot != is.boot {
			return true
		}
	}
	return false
}
