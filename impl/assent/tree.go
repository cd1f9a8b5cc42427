package assent

import (
	"fmt"
	"maps"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/spec"
)

// Tree says how the agents arrange themselves. It decides who talks to whom in a
// round, and never the verdict. The zero value is KAry(8).
//
// Every tree is certified before it is used. If it is bad, or its edges do not
// carry messages, the agents fall back to a star until the members change.
type Tree struct {
	builder builder.Builder
	// name is compared between agents. problem is for Start to report.
	name    string
	problem error
}

// Star makes every other member a child of the first.
func Star() Tree { return Tree{builder: builder.Star(), name: "star"} }

// Chain makes each member the child of the one before it.
func Chain() Tree { return Tree{builder: builder.Chain(), name: "chain"} }

// KAry fills a tree level by level, with up to k children a node.
func KAry(k int) Tree {
	// Agents compare names, so one shape must have one.
	if k == 1 {
		return Chain()
	} else if k >= maxMembers {
		return Star()
	}
	tree := Tree{builder: builder.KAry(k), name: fmt.Sprintf("%d-ary", k)}
	if k < 1 {
		tree.problem = fmt.Errorf("a k-ary tree needs k of at least 1, not %d", k)
	}
	return tree
}

// Zones crosses into each remote zone by one edge. The map gives each member's
// zone; the members that it leaves out share one.
func Zones(zones map[string]string) Tree {
	return Tree{
		builder: builder.Zones(maps.Clone(zones), agent.DefaultFanOut),
		name:    fmt.Sprintf("zones %.8v", digest.XXH3.Sum(fmt.Appendf(nil, "%q", zones))),
	}
}

// Neighbours has the agents find a tree of shortest paths in a graph, as network
// bridges do. The map lists each member's links; a link counts if either end lists it.
func Neighbours(links map[string][]string) Tree {
	return Tree{builder: builder.Perlman(maps.Clone(links)), name: "neighbours"}
}

// Supplied takes this agent's six-tuple from a function of its ID and the members
// who are present. The function must be quick, and must not call the agent. If it
// returns false, a star is used. Tuples that are not one tree are a violation.
func Supplied(supply func(id string, members []string) (spec.Tuple, bool)) Tree {
	tree := Tree{builder: builder.Supplied(supply), name: "supplied"}
	if supply == nil {
		tree.problem = fmt.Errorf("a %s tree needs a function", tree.name)
	}
	return tree
}
