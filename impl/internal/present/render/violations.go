package render

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/assent-go/assent/spec"
)

// How much is spelled out. The rest is counted.
const (
	shownViolations = 10
	shownGroups     = 8
	shownClaims     = 4
	shownKeys       = 5
)

// meaning explains a kind of violation to a newcomer.
type meaning struct {
	promise string
	breach  string
	// verb joins a group to its claim.
	verb string
}

var meanings = map[spec.Kind]meaning{
	spec.Agreement: {
		"nodes hold the same value at each slot of the log",
		"Nodes must hold the same value at each slot of the log, and these differ.", "decided",
	},
	spec.Irrevocability: {
		"no node changes what it decided",
		"A decision is final, but a node made two different claims about this slot.", "decided",
	},
	spec.Validity: {
		"every decided value was proposed at some member",
		"A decided value must have been proposed, and no member proposed this one.", "decided",
	},
	spec.Once: {
		"no value is decided in more slots than it was proposed",
		"This value has now been decided in more slots than it was proposed.", "decided",
	},
	spec.StateDigest: {
		"state digests taken after the same slot are equal",
		"The same log must lead to the same state, but the digests after this slot differ.", "reported",
	},
	spec.Predicate: {
		"the predicate is true in every round",
		"This must be true in every round, and no report that is missing could make it so.", "",
	},
	spec.Leadership: {
		"no two nodes win one term",
		"A term has at most one leader, and each of these nodes won this one.", "",
	},
	spec.Durability: {
		"an acknowledged write is in the log where the client was told",
		"A client was told that its write is at this slot, and something else is there.", "decided",
	},
	spec.Stale: {
		"an operation that starts after another has ended stands after it in the log",
		"An operation must come after all that ended before it started, and the second of these does not.", "",
	},
	spec.Rejected: {
		"a write that a client was told had failed is not decided",
		"Clients were told that every proposal of this value had failed, and it was decided.", "decided",
	},
	spec.Tree: {
		"the nodes form one spanning tree over one member list",
		"The nodes must form one spanning tree over one member list, and they do not.", "",
	},
	spec.UniqueID: {
		"no two nodes carry one ID",
		"Every node must have an ID of its own, and these do not.", "",
	},
}

// Breach says what a kind of violation means.
func (c Context) Breach(kind spec.Kind) string { return c.Reword(meanings[kind].breach) }

// Details splits a violation's detail into its points.
func Details(violation spec.Violation) []string {
	if violation.Detail == "" {
		return nil
	}
	return strings.Split(violation.Detail, "; ")
}

// Consequences says in a sentence what follows from a violation. It is empty if nothing does.
func Consequences(violation spec.Violation) string {
	switch violation.Consequences {
	case 0:
		return ""
	case 1:
		return "1 later violation follows from this one, and is not listed."
	}
	return fmt.Sprintf("%d later violations follow from this one, and are not listed.", violation.Consequences)
}

func (p *page) violations() {
	all := p.result.Violations
	shown := first(all, shownViolations)
	explained, advised := map[spec.Kind]bool{}, map[string]bool{}
	for i, violation := range shown {
		p.line("")
		p.line("%s", p.context.Title(violation))
		if breach := p.context.Breach(violation.Kind); breach != "" && !explained[violation.Kind] {
			p.line("  %s", breach)
		}
		explained[violation.Kind] = true
		// The detail of a broken tree already names its nodes.
		if Gap(violation) != "" {
			p.operations(i)
		} else if violation.Detail == "" || violation.Kind.HasSlot() {
			p.groups(i)
		}
		p.evidence(violation)
		if step := violation.NextStep; step != "" && !advised[step] {
			p.line("  Next step: %s", step)
		}
		advised[violation.NextStep] = true
	}
	if more := uint64(len(all)-len(shown)) + p.result.MoreViolations; more > 0 {
		p.line("")
		p.line("... and %s. --json lists the first %d.", Count(more, "more violation"), spec.MaxViolations)
	}
	p.closing(shown)
}

// evidence gives what a violation says besides its groups.
func (p *page) evidence(violation spec.Violation) {
	for _, detail := range Details(violation) {
		p.line("    - %s", detail)
	}
	p.differences(violation.Differences)
	if consequences := Consequences(violation); consequences != "" {
		p.line("  %s", consequences)
	}
	if violation.Predicate != "" {
		p.line("    %s", violation.Predicate)
	}
	for i, aggregate := range violation.Aggregates {
		p.line("    - %s is %s, over %s", aggregate.Expression, aggregate.Value, Count(aggregate.Members, "member"))
		for _, witness := range Witnesses(violation, i) {
			p.line("        %s", witness)
		}
	}
}

// Witnesses says who gave which value to one of a violation's aggregates, a line for each value.
func Witnesses(violation spec.Violation, aggregate int) (lines []string) {
	for _, witness := range violation.Witnesses {
		if witness.Aggregate != aggregate {
			continue
		}
		named := first(witness.Nodes, shownNames)
		nodes := Names(named)
		if more := witness.Count - len(named); more > 0 {
			nodes += fmt.Sprintf(" and %d more", more)
		}
		lines = append(lines, nodes+": "+witness.Value)
	}
	return lines
}

func (p *page) differences(all []spec.Difference) {
	if len(all) == 0 {
		return
	}
	p.line("  What differs, by key:")
	shown := first(all, shownKeys)
	for _, difference := range shown {
		p.line(`    "%s": %s`, difference.Key, strings.Join(difference.Fields, ", "))
	}
	if more := len(all) - len(shown); more > 0 {
		p.line("    ... and %d more in --json", more)
	}
}

func (p *page) groups(at int) {
	violation := p.result.Violations[at]
	shown := first(violation.Groups, shownGroups)
	width := 0
	for _, group := range shown {
		width = max(width, utf8.RuneCountInString(Names(group)))
	}
	for i, group := range shown {
		claims := ClaimLines(p.result, at, i, p.context)
		if len(claims) == 0 {
			p.line("    %s", Names(group))
		}
		for _, claim := range claims {
			p.line("    %-*s  %s", width, Names(group), claim)
		}
	}
	if more := len(violation.Groups) - len(shown); more > 0 {
		p.line("    ... and %s", Count(more, "more group"))
	}
}

func (p *page) closing(shown []spec.Violation) {
	if !slices.ContainsFunc(shown, func(v spec.Violation) bool { return v.Kind.HasSlot() && v.Kind != spec.Predicate }) {
		return
	}
	p.line("")
	if slices.ContainsFunc(shown, func(v spec.Violation) bool { return v.Kind == spec.Stale }) && !p.result.OwnClocks && p.context.Unit == "" {
		p.line("The order rests on the clocks: if they differ by more than --clock-skew, it may be wrong.")
	}
	if slices.ContainsFunc(shown, hasSides) {
		p.line("The majority can be the wrong side, so no culprit is named.")
	}
	if through := p.result.CertifiedThrough; through != nil {
		p.line("The log is certified through %s %s.", p.context.unit(), p.context.Number(*through))
	} else if !isOfMany(p.result) {
		p.line("No %s is certified.", p.context.unit())
	}
}

func hasSides(violation spec.Violation) bool {
	compared := violation.Kind == spec.Agreement || violation.Kind == spec.StateDigest
	return compared && len(violation.Groups) > 1
}
