package builder

import (
	"fmt"
	"maps"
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
		return noChildren(k)
	}
	return local(func(view View) Outcome { return view.built(placeInHeap(view.Members, view.Self, k)) })
}

// Zones crosses into each remote zone by exactly one edge, from the root to the
// zone's first member. Within a zone it is [KAry]. The map gives each member's
// zone; the members that it leaves out share the zone "".
func Zones(zones map[string]string, k int) Builder {
	if k < 1 {
		return noChildren(k)
	}
	table := newZoneTable(zones)
	return local(func(view View) Outcome {
		neighbours, leaders := table.split(view)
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

func noChildren(k int) Builder {
	reason := fmt.Sprintf("a tree needs room for at least 1 child a node, not %d", k)
	return local(func(View) Outcome { return Outcome{Phase: GaveUp, Reason: reason} })
}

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

// zoneTable numbers the zones, with "" as 0. Its names are sorted like a
// roster, so one pass over both finds every member's zone.
type zoneTable struct {
	names []string
	zones []int
	count int
}

func newZoneTable(zones map[string]string) *zoneTable {
	table := &zoneTable{names: slices.Sorted(maps.Keys(zones))}
	numbers := map[string]int{"": 0}
	for _, name := range table.names {
		if _, seen := numbers[zones[name]]; !seen {
			numbers[zones[name]] = len(numbers)
		}
		table.zones = append(table.zones, numbers[zones[name]])
	}
	table.count = len(numbers)
	return table
}

// split returns the view's members in this member's zone, and each zone's first member.
func (t *zoneTable) split(view View) (neighbours, leaders []peer.Rank) {
	own, _ := t.zoneOf(view.Roster[view.Self], 0)
	led := make([]bool, t.count)
	var zone, next int
	for _, member := range view.Members {
		zone, next = t.zoneOf(view.Roster[member], next)
		if zone == own {
			neighbours = append(neighbours, member)
		}
		if !led[zone] {
			led[zone], leaders = true, append(leaders, member)
		}
	}
	return neighbours, leaders
}

// zoneOf looks for a name from a position on, and says where to look for a later one.
func (t *zoneTable) zoneOf(name string, from int) (zone, next int) {
	for i := from; i < len(t.names); i++ {
		if t.names[i] == name {
			return t.zones[i], i + 1
		}
		if t.names[i] > name {
			return 0, i
		}
	}
	return 0, len(t.names)
}
