package builder

import (
	"math"
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
)

// Star makes every other member a child of the first.
func Star() Builder { return KAry(math.MaxInt) }

// Chain makes each member the child of the one before it.
func Chain() Builder { return KAry(1) }

// KAry fills a tree level by level, with up to k children a node.
// With k below 1 it gives up on every view.
func KAry(k int) Builder {
	if k < 1 {
		return local(giveUp)
	}
	return local(func(view View) Outcome { return view.built(placeInHeap(view.Members, view.Self, k)) })
}

// Zones crosses into each remote zone by exactly one edge, from the root to the
// zone's first member. Within a zone it is [KAry]. The map gives each member's
// zone; the members that it leaves out share the zone "". It must not change afterwards.
func Zones(zones map[string]string, k int) Builder {
	if k < 1 {
		return local(giveUp)
	}
	return local(func(view View) Outcome {
		// neighbours is this member's zone, and leaders has each zone's first member.
		var neighbours, leaders []peer.Rank
		own, led := zones[view.Roster[view.Self]], map[string]bool{}
		for _, member := range view.Members {
			zone := zones[view.Roster[member]]
			if zone == own {
				neighbours = append(neighbours, member)
			}
			if !led[zone] {
				led[zone], leaders = true, append(leaders, member)
			}
		}
		links, distance := placeInHeap(neighbours, view.Self, k)
		switch root := view.Members[0]; {
		case view.Self == root:
			links.Children = slices.Concat(links.Children, leaders[1:])
		case view.Self == neighbours[0]:
			links.IsRoot, links.Parent, distance = false, root, 1
		case neighbours[0] != root:
			distance++
		}
		return view.built(links, distance)
	})
}

func giveUp(View) Outcome { return Outcome{Phase: GaveUp} }

// placeInHeap finds a member's place in the k-ary heap of the sorted members.
func placeInHeap(members []peer.Rank, self peer.Rank, k int) (links peer.Links, distance int) {
	position, _ := slices.BinarySearch(members, self)
	links.IsRoot = position == 0
	if !links.IsRoot {
		links.Parent = members[(position-1)/k]
	}
	// Dividing, where multiplying would be plainer, keeps a huge k from overflowing.
	if last := len(members) - 1; position <= last/k {
		below := members[position*k+1:]
		links.Children = below[:min(k, len(below))]
	}
	if k == 1 {
		return links, position
	}
	for ; position > 0; position = (position - 1) / k {
		distance++
	}
	return links, distance
}
