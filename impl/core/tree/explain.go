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
	ids := gatherIDs(tuples)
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
		missing, _ := firstMissing(tuples[0].Members, ids)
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
		id, times, _, _ := firstDifference(own.Members, other.Members)
		if times == 0 {
			own = other
		}
		return fmt.Sprintf(" (only %q lists %q)", own.ID, id)
	case treecheck.FullCount:
		if id, found := firstMissing(own.Members, ids); found {
			return fmt.Sprintf(" (the member %q has no tuple)", id)
		}
		if id, found := firstMissing(ids, own.Members); found {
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

// firstMissing finds the least ID of wanted that is not in list.
func firstMissing(wanted, list []string) (string, bool) {
	list = sorted(list)
	for _, id := range sorted(wanted) {
		if _, found := slices.BinarySearch(list, id); !found {
			return id, true
		}
	}
	return "", false
}

// firstDifference finds the least ID that two lists hold a different number of times.
func firstDifference(a, b []string) (id string, timesInA, timesInB int, differ bool) {
	a, b = sorted(a), sorted(b)
	same := 0
	for same < len(a) && same < len(b) && a[same] == b[same] {
		same++
	}
	next := slices.Concat(a[same:min(same+1, len(a))], b[same:min(same+1, len(b))])
	if len(next) == 0 {
		return "", 0, 0, false
	}
	id = slices.Min(next)
	return id, occurrences(a, id), occurrences(b, id), true
}

func occurrences(list []string, id string) (times int) {
	for _, other := range list {
		if other == id {
			times++
		}
	}
	return times
}

// sorted returns the list itself if it is in order, and otherwise a sorted copy.
func sorted(list []string) []string {
	if slices.IsSorted(list) {
		return list
	}
	return slices.Sorted(slices.Values(list))
}
