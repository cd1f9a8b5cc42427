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
	findings, last := []spec.Violation{}, -1
	for _, violation := range result.Violations {
		if last = slices.IndexFunc(findings, func(cause spec.Violation) bool { return explains(cause, violation) }); last < 0 {
			findings = append(findings, violation)
			continue
		}
		findings[last].Consequences += 1 + violation.Consequences
		Enrich(&findings[last], violation)
	}
	if result.Violations = findings; last >= 0 {
		findings[last].Consequences += result.MoreViolations
		result.MoreViolations = 0
	}
	return result
}

// explains reports whether a later violation parts no members that a cause left together.
func explains(cause, later spec.Violation) bool {
	if !cause.Kind.HasSlot() || !later.Kind.HasSlot() || len(cause.Groups) == 0 {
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
