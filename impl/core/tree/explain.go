package tree

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/assent-go/assent/impl/core/tree/treecheck"
	"github.com/assent-go/assent/spec"
)

// maxDetails is how many faults, or repeated IDs, a Detail spells out. The rest are counted.
const maxDetails = 5

// explain turns a failed run into violations. Only a failure pays for this.
func explain(tuples []spec.Tuple, machines []*Machine) []spec.Violation {
	var ids []string
	for _, tuple := range tuples {
		ids = append(ids, tuple.ID)
	}
	slices.Sort(ids)
	tree := explainFaults(tuples, machines, ids)
	if repeated := explainRepeats(ids); len(repeated.Groups) > 0 {
		return []spec.Violation{repeated, tree}
	}
	return []spec.Violation{tree}
}

// explainRepeats has a group for each ID that the sorted ids hold more than once.
func explainRepeats(ids []string) spec.Violation {
	violation := spec.Violation{Kind: spec.UniqueID}
	var details []string
	for start, end := 0, 0; start < len(ids); start = end {
		for end < len(ids) && ids[end] == ids[start] {
			end++
		}
		if end-start > 1 {
			violation.Groups = append(violation.Groups, slices.Clone(ids[start:end]))
			details = append(details, fmt.Sprintf("%d nodes carry the ID %q", end-start, ids[start]))
		}
	}
	violation.Detail = summarise(details[:min(len(details), maxDetails)], len(details))
	return violation
}

// finding is a fault, and the position of the tuple whose machine holds it.
type finding struct {
	*treecheck.Fault
	finder int
}

func explainFaults(tuples []spec.Tuple, machines []*Machine, ids []string) spec.Violation {
	findings := distinctFindings(machines)
	var details, involved []string
	for _, f := range findings[:min(len(findings), maxDetails)] {
		details = append(details, f.Detail+hint(f, tuples, ids))
		involved = append(involved, f.IDs...)
	}
	violation := spec.Violation{Kind: spec.Tree, Groups: groupEach(involved), Detail: summarise(details, len(findings))}
	if len(findings) == 0 {
		// Only the products failed: n nodes, n members, and two nodes for one of them.
		missing, _, _, _ := firstWhere(tuples[0].Members, ids, isMissing)
		violation.Groups, violation.Detail = groupEach([]string{missing}), fmt.Sprintf("the member %q has no tuple", missing)
	}
	return violation
}

// distinctFindings lists each fault once, with the most local first.
func distinctFindings(machines []*Machine) []finding {
	var findings []finding
	seen := map[string]bool{}
	for i, m := range machines {
		if fault := m.tree.Fault(); fault != nil && !seen[fault.Detail] {
			seen[fault.Detail] = true
			findings = append(findings, finding{fault, i})
		}
	}
	slices.SortFunc(findings, func(a, b finding) int {
		return cmp.Or(cmp.Compare(a.Rule, b.Rule), cmp.Compare(a.Detail, b.Detail))
	})
	// Most other faults also upset the count, which then tells the reader nothing.
	if causes := slices.IndexFunc(findings, func(f finding) bool { return f.Rule == treecheck.FullCount }); causes > 0 {
		return findings[:causes]
	}
	return findings
}

// hint names an ID behind a fault that the node saw only as a digest or a count.
func hint(f finding, tuples []spec.Tuple, ids []string) string {
	own := tuples[f.finder]
	switch f.Rule {
	case treecheck.SameList:
		other := tuples[f.Other]
		id, times, _, _ := firstWhere(own.Members, other.Members, differs)
		if times == 0 {
			own = other
		}
		return fmt.Sprintf(" (only %q lists %q)", own.ID, id)
	case treecheck.FullCount:
		if id, _, _, found := firstWhere(own.Members, ids, isMissing); found {
			return fmt.Sprintf(" (the member %q has no tuple)", id)
		}
		if id, _, _, found := firstWhere(ids, own.Members, isMissing); found {
			return fmt.Sprintf(" (%q is not in that list)", id)
		}
		return ""
	default:
		return ""
	}
}

func summarise(details []string, total int) string {
	text := strings.Join(details, "; ")
	if total > len(details) {
		text += fmt.Sprintf("; and %d more", total-len(details))
	}
	return text
}

func isMissing(_, inB int) bool { return inB == 0 }
func differs(inA, inB int) bool { return inA != inB }

// firstWhere finds the least ID of two lists for which the times that each holds it match.
func firstWhere(a, b []string, matches func(inA, inB int) bool) (least string, timesInA, timesInB int, found bool) {
	counts := map[string][2]int{}
	for side, list := range [][]string{a, b} {
		for _, id := range list {
			count := counts[id]
			count[side]++
			counts[id] = count
		}
	}
	for id, count := range counts {
		if matches(count[0], count[1]) && (!found || id < least) {
			least, timesInA, timesInB, found = id, count[0], count[1], true
		}
	}
	return least, timesInA, timesInB, found
}
