package treecheck

import (
	"fmt"

	"github.com/assent-go/assent/impl/core/base/peer"
)

// Rule names what a fault breaks.
type Rule uint8

// The rules, in the order in which a node can check them.
const (
	// OwnTuple: a tuple must make sense by itself, and name only nodes that exist.
	OwnTuple Rule = iota
	// BothEnds: each end of an edge must name the other.
	BothEnds
	// SameList: the ends of an edge must hold one member list.
	SameList
	// SameRoot: the ends of an edge must name one root.
	SameRoot
	// ExactDistance: a child's distance must be its parent's plus one.
	ExactDistance
	// FullCount: the root must reach every node, and as many as its list holds.
	FullCount
)

// Fault is a node's proof that the tuples are not one spanning tree.
type Fault struct {
	Rule Rule
	// Other is the address of the node at the far end, for the rules about an edge.
	Other peer.Rank
	// IDs holds the IDs of the nodes whose tuples are the proof, the finder's first.
	IDs []string
	// Detail explains the fault to a person. Every ID in it is quoted.
	Detail string
}

// ownFault checks what needs no other node, and finds the node's edges on the way.
func (m *Machine) ownFault() *Fault {
	problem := m.listProblem()
	if problem == "" {
		problem = m.placeProblem()
	}
	if problem == "" {
		problem = m.resolveEdges()
	}
	if problem == "" {
		return nil
	}
	id := m.config.Tuple.ID
	return &Fault{Rule: OwnTuple, IDs: []string{id}, Detail: fmt.Sprintf("%q %s", id, problem)}
}

func (m *Machine) listProblem() string {
	if repeated := m.config.List.repeated; repeated != nil {
		return fmt.Sprintf("lists the member %q more than once", *repeated)
	}
	if _, listed := m.config.List.rank(m.config.Tuple.ID); !listed {
		return "is not in its own member list"
	}
	return ""
}

func (m *Machine) placeProblem() string {
	switch tuple := m.config.Tuple; {
	case tuple.Parent == nil && tuple.ID != tuple.Root:
		return fmt.Sprintf("has no parent, but says that the root is %q", tuple.Root)
	case tuple.Parent == nil && tuple.Distance != 0:
		return fmt.Sprintf("is the root, but gives its distance as %d, not 0", tuple.Distance)
	case tuple.Parent != nil && tuple.Distance <= 0:
		return fmt.Sprintf("has the parent %q, but gives its distance as %d", *tuple.Parent, tuple.Distance)
	default:
		return ""
	}
}

// edgeFault checks a greeting against this node's own tuple.
func (m *Machine) edgeFault(from peer.Rank, greeting Greeting) *Fault {
	own := m.greeting(!greeting.Up)
	parent, child := own, greeting
	if !greeting.Up {
		parent, child = greeting, own
	}
	// Both ends word a fault alike, so that a reader can be told just once.
	fault := func(rule Rule, detail string) *Fault {
		return &Fault{Rule: rule, Other: from, IDs: []string{own.ID, greeting.ID}, Detail: detail}
	}
	switch edge := m.findEdge(from, !greeting.Up); {
	case edge == nil || edge.id != greeting.ID:
		return fault(BothEnds, m.describeStranger(greeting))
	case parent.List != child.List:
		return fault(SameList, fmt.Sprintf("%q and its child %q hold different member lists", parent.ID, child.ID))
	case parent.Root != child.Root:
		return fault(SameRoot, fmt.Sprintf("%q says that the root is %q, but its child %q says %q",
			parent.ID, parent.Root, child.ID, child.Root))
	case parent.Distance+1 != child.Distance:
		return fault(ExactDistance, fmt.Sprintf("%q is at distance %d, but its child %q is at %d, not %d",
			parent.ID, parent.Distance, child.ID, child.Distance, parent.Distance+1))
	default:
		return nil
	}
}

// describeStranger explains a greeting over an edge that this node does not have.
func (m *Machine) describeStranger(greeting Greeting) string {
	id, parent := m.config.Tuple.ID, m.config.Tuple.Parent
	switch {
	case greeting.Up:
		return fmt.Sprintf("%q names %q as its parent, but %q does not list it as a child", greeting.ID, id, id)
	case parent == nil:
		return fmt.Sprintf("%q lists %q as a child, but %q has no parent", greeting.ID, id, id)
	case *parent == greeting.ID:
		return fmt.Sprintf("%q lists %q as a child, but the parent of %q is another node with that ID", greeting.ID, id, id)
	default:
		return fmt.Sprintf("%q lists %q as a child, but %q names %q as its parent", greeting.ID, id, id, *parent)
	}
}

// countFault checks the root's total.
func (m *Machine) countFault(total Count) *Fault {
	nodes, listed, id := m.config.Nodes, m.config.List.length, m.config.Tuple.ID
	if total == Count(nodes) && listed == nodes {
		return nil
	}
	detail := fmt.Sprintf("the root %q reaches %d of %d nodes, and its member list holds %d", id, total, nodes, listed)
	return &Fault{Rule: FullCount, IDs: []string{id}, Detail: detail}
}
