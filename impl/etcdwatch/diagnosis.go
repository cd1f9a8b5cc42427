package etcdwatch

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

// place tells one violation from another.
type place struct {
	kind spec.Kind
	slot uint64
}

// firstPlace is zero without a violation.
func firstPlace(status spec.Status) place {
	if len(status.Violations) == 0 {
		return place{}
	}
	return place{status.Violations[0].Kind, status.Violations[0].Slot}
}

// claimOf is what a member claimed in a violation, or is empty.
func claimOf(violation spec.Violation, source string) string {
	if group := slices.IndexFunc(violation.Groups, func(group []string) bool { return slices.Contains(group, source) }); group >= 0 {
		return violation.Claims[group]
	}
	return ""
}

// explain adds words and evidence to an agent's status. The audit is one that began
// after the first violation was found, or found it, and is nil until there is one.
func explain(status spec.Status, feeders []*feeder, diagnosis *audit) spec.Status {
	status.Result = watch.Fold(status.Result)
	status.Evidence = &spec.Evidence{Time: time.Now().UTC(), Servers: []spec.Server{}}
	for _, f := range feeders {
		server := f.server()
		status.Evidence.Servers = append(status.Evidence.Servers, server)
		status.Problems = append(status.Problems, faultProblems(server)...)
		if count := f.passedOver.Load(); count > 0 {
			status.Evidence.Notes = append(status.Evidence.Notes, fmt.Sprintf(
				"the watch on %s has passed over %s: too large, compacted, or too far behind to be read cheaply. Only the keys that they left are compared",
				f.endpoint, render.Count(uint64(count), "revision")))
		}
		if failed := f.prober.failed.Load(); failed > 0 {
			status.Evidence.Notes = append(status.Evidence.Notes, fmt.Sprintf(
				"%d of %s of %s got no answer, which is no violation", failed, render.Count(failed+f.prober.answered.Load(), "probe"), f.endpoint))
		}
		if err := f.Health(); err != nil && status.Verdict == spec.Inconclusive {
			status.Reasons = append(slices.DeleteFunc(status.Reasons, func(reason string) bool { return strings.Contains(reason, f.endpoint+" is not covered") }), err.Error())
		}
		rewritten := slices.IndexFunc(status.Violations, func(v spec.Violation) bool { return v.Kind == spec.Irrevocability })
		if what := f.wentBack.Load(); what != nil && rewritten >= 0 {
			watch.AddDetail(&status.Violations[rewritten], *what)
		}
	}
	leftOut := slices.ContainsFunc(status.Reasons, func(reason string) bool { return strings.Contains(reason, " is not covered") })
	if leftOut && status.Compared.ByAll+status.Compared.BySome > 0 && len(status.Members) > 2 {
		status.Reasons = append(status.Reasons, "the members agree, as far as they have been read")
	}
	if len(status.Violations) > 0 {
		diagnosis.describe(status.Violations)
		advise(status.Violations)
	}
	return status
}

// describeStale is for an audit that has found no difference, or is yet to end.
func (a *audit) describeStale(finding *spec.Violation) {
	switch {
	case a == nil:
		watch.AddDetail(finding, "the members are being read again, to see whether they also differ in what they store")
	case a.result.Verdict == spec.Certified:
		watch.AddDetail(finding, "read again, the members store the same keys")
	default:
		watch.AddDetail(finding, "read again, "+inDetail(a.result.Reasons[0]))
	}
}

// describe gives each of the agents' findings the words of the audit's finding at its
// revision, and the first the words of all the others.
func (a *audit) describe(findings []spec.Violation) {
	first := &findings[0]
	switch {
	case first.Kind == spec.Stale && len(a.findings()) == 0:
		a.describeStale(first)
	case a == nil:
		watch.AddDetail(first, "the members are being read again, to name the keys")
	case len(a.result.Violations) > 0:
		for _, found := range a.result.Violations {
			at := max(0, slices.IndexFunc(findings, func(v spec.Violation) bool { return v.Slot == found.Slot }))
			watch.Enrich(&findings[at], found)
		}
	case a.result.Verdict != spec.Certified:
		watch.AddDetail(first, "the keys cannot be named: "+inDetail(a.result.Reasons[0]))
	case first.Kind == spec.Agreement && first.Slot >= uint64(a.soundFrom) && first.Slot <= uint64(a.revision):
		watch.AddDetail(first, "read again, the members agree: unless one has been replaced since, it was a watch that delivered this revision wrongly")
	case first.Kind == spec.Irrevocability:
		watch.AddDetail(first, "the members agree with each other now, but not with what was read before")
	default:
		watch.AddDetail(first, "the keys that are stored now agree")
	}
}
