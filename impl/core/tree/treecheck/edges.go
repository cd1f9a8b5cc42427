package treecheck

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
)

// edge is this node's end of an edge of the tree.
type edge struct {
	// up says that the far end is the parent.
	up        bool
	address   peer.Rank
	id        string
	confirmed bool
}

// compareEdges puts the children first, by address, and then the parent.
func compareEdges(a, b edge) int {
	switch {
	case a.up == b.up:
		return cmp.Compare(a.address, b.address)
	case a.up:
		return 1
	default:
		return -1
	}
}

// resolveEdges turns the IDs of the parent and the children into addresses.
// It returns what is wrong with them, or nothing.
func (m *Machine) resolveEdges() string {
	tuple := m.config.Tuple
	edges := make([]edge, 0, len(tuple.Children)+1)
	for _, child := range slices.Sorted(slices.Values(tuple.Children)) {
		if len(edges) > 0 && child == edges[len(edges)-1].id {
			return fmt.Sprintf("lists the child %q more than once", child)
		}
		edges = append(edges, edge{id: child})
	}
	if tuple.Parent != nil {
		edges = append(edges, edge{id: *tuple.Parent, up: true})
	}
	for i := range edges {
		if problem := m.resolve(&edges[i]); problem != "" {
			return problem
		}
	}
	slices.SortFunc(edges, compareEdges)
	m.edges, m.unconfirmed = edges, len(edges)
	return ""
}

func (m *Machine) resolve(e *edge) string {
	role := "a child"
	if e.up {
		role = "its parent"
	}
	address, exists := m.config.Resolve(e.id, e.up)
	switch {
	case !exists:
		return fmt.Sprintf("names %q as %s, but there is no such node", e.id, role)
	case address == m.config.Self:
		return "names itself as " + role
	}
	e.address = address
	return ""
}

func (m *Machine) findEdge(address peer.Rank, up bool) *edge {
	i, found := slices.BinarySearchFunc(m.edges, edge{address: address, up: up}, compareEdges)
	if !found {
		return nil
	}
	return &m.edges[i]
}

// linksOf returns the place in the tree that the edges make.
func linksOf(edges []edge) peer.Links {
	links := peer.Links{IsRoot: true}
	for _, e := range edges {
		if e.up {
			links.IsRoot, links.Parent = false, e.address
		} else {
			links.Children = append(links.Children, e.address)
		}
	}
	return links
}
