package render

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/spec"
)

// Empty is the [Claim.Digest] of a node that passed over a slot.
const Empty = "empty"

// Claim is one thing that the nodes of Result.Violations[Violation].Groups[Group] said.
type Claim struct {
	Violation, Group int
	// Digest is in hex, or Empty. Those of [Acts] have none.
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

// Acts lists the claims that [Text] shows and that have no value: each winner of a term, and
// each of two operations that are out of order. For the latter, Group counts the operations.
func Acts(result spec.Result) (acts []Claim) {
	for i, violation := range first(result.Violations, shownViolations) {
		count := len(violation.Operations)
		if violation.Term != nil {
			count = min(len(violation.Groups), shownGroups)
		}
		for group := range count {
			acts = append(acts, Claim{Violation: i, Group: group})
		}
	}
	return acts
}

// Where says where one of [Acts] is written, to end its line. It is empty if that is not known.
func (c Context) Where(at, group int) string {
	return c.Evidence[Claim{Violation: at, Group: group}].where()
}

func (e Evidence) where() string {
	if e.Source == "" {
		return ""
	}
	return "  (" + e.Source + ")"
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
	if violation.Term != nil {
		return []string{fmt.Sprintf("won term %d%s", *violation.Term, context.Where(at, group))}
	}
	all := digests(violation, group)
	for _, digest := range first(all, shownClaims) {
		evidence := context.Evidence[Claim{Violation: at, Group: group, Digest: digest}]
		line := meanings[violation.Kind].verb + " " + cmp.Or(evidence.Value, "a value with digest "+digest)
		if told, is := strings.CutPrefix(digest, record.ToldPrefix); is {
			line = "told a client that it wrote " + cmp.Or(evidence.Value, "a value with digest "+told)
		} else if digest == Empty {
			line = context.Reword("passed over this slot as empty")
		}
		lines = append(lines, line+evidence.where())
	}
	if more := len(all) - len(lines); more > 0 {
		lines = append(lines, "... and "+Count(more, "more claim"))
	}
	return lines
}
