package spec

import (
	"fmt"
	"maps"
	"slices"
)

// JudgeTree says whether the tuples, one from each node, are one spanning tree.
//
// There is a [UniqueID] violation if two tuples carry one ID. It has a group
// for each such ID, which holds the ID once for every tuple that carries it.
//
// There is a [Tree] violation unless all of this is true:
//
//   - every member list holds exactly the tuples' IDs, each once;
//   - all tuples name one root, which alone has no parent, and has distance 0;
//   - every other node's parent exists, and is exactly one step nearer the root;
//   - every list of children holds exactly the nodes that name this parent, each once.
//
// A tree has one place for each member, so a repeated ID breaks the first rule
// whatever the lists say: UniqueID always comes with Tree, and before it.
// With no tuples the result is inconclusive.
func JudgeTree(tuples []Tuple) Result {
	if len(tuples) == 0 {
		return NewResult(nil, []string{"no six-tuples were given"})
	}
	var violations []Violation
	repeated := repeatedIDs(tuples)
	if len(repeated) > 0 {
		violations = append(violations, Violation{Kind: UniqueID, Groups: repeated, Detail: "two nodes carry one ID"})
	}
	for _, node := range tuples {
		if len(repeated) > 0 || !fitsTree(node, tuples) {
			detail := fmt.Sprintf("the tuple of %q does not fit the others", node.ID)
			violations = append(violations, Violation{Kind: Tree, Groups: [][]string{}, Detail: detail})
			break
		}
	}
	return NewResult(violations, nil)
}

func repeatedIDs(tuples []Tuple) [][]string {
	carriers := map[string][]string{}
	for _, node := range tuples {
		carriers[node.ID] = append(carriers[node.ID], node.ID)
	}
	var groups [][]string
	for _, id := range slices.Sorted(maps.Keys(carriers)) {
		if len(carriers[id]) > 1 {
			groups = append(groups, carriers[id])
		}
	}
	return groups
}

// fitsTree checks the rules at one node, given that IDs are unique.
func fitsTree(node Tuple, tuples []Tuple) bool {
	var members, children []string
	placed := node.Parent == nil && node.ID == node.Root && node.Distance == 0
	for _, other := range tuples {
		members = append(members, other.ID)
		if other.Parent != nil && *other.Parent == node.ID {
			children = append(children, other.ID)
		}
		if node.Parent != nil && *node.Parent == other.ID {
			placed = node.Distance > 0 && node.Distance-1 == other.Distance
		}
	}
	return placed && node.Root == tuples[0].Root &&
		sameInAnyOrder(node.Members, members) && sameInAnyOrder(node.Children, children)
}

func sameInAnyOrder(a, b []string) bool {
	return slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}
