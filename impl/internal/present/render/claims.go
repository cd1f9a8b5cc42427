package render

import (
	"cmp"
	"strings"

	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/spec"
)

// Empty is the [Claim.Digest] of a node that passed over a slot.
const Empty = "empty"

// Claim is one thing that the nodes of Result.Violations[Violation].Groups[Group] said.
type Claim struct {
	Violation, Group int
	// Digest is in hex, or Empty.
	Digest string
}

// Evidence is a claim as a node reported it.
type Evidence struct {
	// Value is a short form of the value, such as [Preview] makes.
	Value string
	// Source, if set, says where the claim is written, such as "a.jsonl:7".
	Source string
}

// Claims lists the claims that [Text] shows, and for which evidence is of use.
func Claims(result spec.Result) (claims []Claim) {
	for i, violation := range first(result.Violations, shownViolations) {
		for group := range first(violation.Groups, shownGroups) {
			for _, digest := range first(digests(violation, group), shownClaims) {
				claims = append(claims, Claim{Violation: i, Group: group, Digest: digest})
			}
		}
	}
	return claims
}

// digests has several entries for a node that contradicted itself.
func digests(violation spec.Violation, group int) []string {
	if group >= len(violation.Claims) {
		return nil
	}
	return strings.Split(violation.Claims[group], " and ")
}

// ClaimLines says, a line each, what one group of one violation reported.
func ClaimLines(result spec.Result, at, group int, context Context) (lines []string) {
	violation := result.Violations[at]
	all := digests(violation, group)
	for _, digest := range first(all, shownClaims) {
		evidence := context.Evidence[Claim{Violation: at, Group: group, Digest: digest}]
		line := meanings[violation.Kind].verb + " " + cmp.Or(evidence.Value, "a value with digest "+digest)
		if told, is := strings.CutPrefix(digest, record.ToldPrefix); is {
			line = "told a client that it wrote " + cmp.Or(evidence.Value, "a value with digest "+told)
		} else if digest == Empty {
			line = context.Reword("passed over this slot as empty")
		}
		if evidence.Source != "" {
			line += "  (" + evidence.Source + ")"
		}
		lines = append(lines, line)
	}
	if more := len(all) - len(lines); more > 0 {
		lines = append(lines, "... and "+Count(more, "more claim"))
	}
	return lines
}
