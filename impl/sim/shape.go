package sim

import (
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/spec"
)

// Shape names a way to build the agents' tree. The zero value is the agents' default.
type Shape string

// The shapes.
const (
	Star   Shape = "star"
	Chain  Shape = "chain"
	Binary Shape = "binary"
	// Zones deals the members out to three zones.
	Zones Shape = "zones"
	// Ring is the distributed builder over a ring. Two failures can disconnect it.
	Ring Shape = "ring"
	// Reversed is a supplied chain whose root is not the coordinator.
	Reversed Shape = "reversed"
	// Crooked is a supplied chain with a wrong distance: a violation of kind tree.
	Crooked Shape = "crooked"
)

// Shapes lists the shapes that make good trees.
func Shapes() []Shape { return []Shape{Star, Chain, Binary, Zones, Ring, Reversed} }

func (s Shape) builder(roster peer.Roster) (builder.Builder, error) {
	switch s {
	case "":
		return builder.KAry(agent.DefaultFanOut), nil
	case Star:
		return builder.Star(), nil
	case Chain:
		return builder.Chain(), nil
	case Binary:
		return builder.KAry(2), nil
	case Zones:
		zones := map[string]string{}
		for i, name := range roster {
			zones[name] = fmt.Sprint(i % 3)
		}
		return builder.Zones(zones, 2), nil
	case Ring:
		links := map[string][]string{}
		for i, name := range roster {
			links[name] = []string{roster[(i+1)%len(roster)]}
		}
		return builder.Perlman(links), nil
	case Reversed, Crooked:
		return builder.Supplied(s.reversedChain), nil
	}
	return nil, fmt.Errorf("unknown shape of tree %q", s)
}

func (s Shape) reversedChain(id string, members []string) (spec.Tuple, bool) {
	place, last := slices.Index(members, id), len(members)-1
	tuple := spec.Tuple{ID: id, Members: members, Root: members[last], Distance: int64(last - place)}
	if place < last {
		tuple.Parent = &members[place+1]
	}
	if place > 0 {
		tuple.Children = members[place-1 : place]
	} else if s == Crooked && last > 0 {
		tuple.Distance++
	}
	return tuple, true
}
