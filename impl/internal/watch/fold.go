package watch

import (
	"slices"
	"strings"

	"github.com/assent-go/assent/spec"
)

// ListedKeys is how many keys a finding names.
const ListedKeys = 100

// Fold lists only the first of the violations that split the members in one way, and
// counts the others as its consequences. One lost write makes every later slot differ.
// What the others say in words and keys is kept. The verdict does not change.
func Fold(result spec.Result) spec.Result {
	all := slices.Clone(result.Violations)
	var causes []int
	// A member that lacks slot 5 gives stale reads of slot 4, so these come before their cause, and are placed last.
	for _, stale := range []bool{false, true} {
		for i, violation := range all {
			if stale != (violation.Kind == spec.Stale) {
				continue
			}
			at := slices.IndexFunc(causes, func(cause int) bool { return explains(all[cause], violation) })
			if at < 0 {
				causes = append(causes, i)
				continue
			}
			cause := &all[causes[at]]
			if absorb(cause, violation); i == len(all)-1 {
				cause.Consequences, result.MoreViolations = cause.Consequences+result.MoreViolations, 0
			}
		}
	}
	result.Violations = []spec.Violation{}
	for _, cause := range slices.Sorted(slices.Values(causes)) {
		result.Violations = append(result.Violations, all[cause])
	}
	return result
}

func absorb(cause *spec.Violation, consequence spec.Violation) {
	cause.Consequences += 1 + consequence.Consequences
	if Enrich(cause, consequence); consequence.Kind == spec.Stale && cause.Kind != spec.Stale {
		AddDetail(cause, consequence.Operations[1].Node+" has also given stale answers")
	}
}

// explainsStale reports whether a cause accounts for one member's answering from below where a member had
// been: it has done so before, one of the two has lost slots, or they do not have the same log.
func explainsStale(cause spec.Violation, ahead, behind string) bool {
	groupOf := func(node string) int {
		return slices.IndexFunc(cause.Groups, func(group []string) bool { return slices.Contains(group, node) })
	}
	switch one, other := groupOf(ahead), groupOf(behind); cause.Kind {
	case spec.Stale:
		return cause.Operations != nil && cause.Operations[1].Node == behind
	case spec.Irrevocability:
		return max(one, other) >= 0
	default:
		return (cause.Kind == spec.Agreement || cause.Kind == spec.StateDigest) && min(one, other) >= 0 && one != other
	}
}

// explains reports whether a later violation parts no members that a cause left together.
func explains(cause, later spec.Violation) bool {
	if later.Kind == spec.Stale {
		// One that was found beyond the first hundred may have no evidence.
		return later.Operations != nil && explainsStale(cause, later.Operations[0].Node, later.Operations[1].Node)
	}
	if !cause.Kind.HasSlot() || !later.Kind.HasSlot() || cause.Kind.Lane() == spec.ClientLane || len(cause.Groups) == 0 {
		return false
	}
	named := slices.Concat(cause.Groups...)
	if later.Kind == spec.Irrevocability {
		return cause.Kind == later.Kind && !slices.ContainsFunc(slices.Concat(later.Groups...), func(node string) bool { return !slices.Contains(named, node) })
	}
	together := func(a, b string) bool {
		if cause.Kind == spec.Irrevocability {
			return !slices.Contains(named, a) && !slices.Contains(named, b)
		}
		return slices.ContainsFunc(cause.Groups, func(group []string) bool { return slices.Contains(group, a) && slices.Contains(group, b) })
	}
	for i, group := range later.Groups {
		for _, other := range slices.Concat(later.Groups[:i]...) {
			if slices.ContainsFunc(group, func(node string) bool { return node != other && together(node, other) }) {
				return false
			}
		}
	}
	return true
}

// Enrich adds to a finding the details and keys of another that it lacks.
func Enrich(finding *spec.Violation, other spec.Violation) {
	for detail := range strings.SplitSeq(other.Detail, "; ") {
		AddDetail(finding, detail)
	}
	for _, difference := range other.Differences {
		AddKey(finding, difference)
	}
}

// AddDetail adds a sentence to a finding, once.
func AddDetail(finding *spec.Violation, detail string) {
	switch {
	case detail == "" || slices.Contains(strings.Split(finding.Detail, "; "), detail):
	case finding.Detail == "":
		finding.Detail = detail
	default:
		finding.Detail += "; " + detail
	}
}

// AddKey lists a key in a finding, once, if there is room.
func AddKey(finding *spec.Violation, difference spec.Difference) {
	if len(finding.Keys) < ListedKeys && !slices.Contains(finding.Keys, difference.Key) {
		finding.Keys = append(slices.Clip(finding.Keys), difference.Key)
		finding.Differences = append(slices.Clip(finding.Differences), difference)
	}
}
