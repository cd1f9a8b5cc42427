package etcdwatch

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

// Everything here puts a finding into words. None of it shows a value.

// describedKeys is how many keys get a sentence.
const describedKeys = 5

const (
	watchToBlame = "read again, the members agree: it was a watch that delivered this revision wrongly"

	afterDivergence = "Save a snapshot of each member first. Then decide which side is right, and replace the members on the other side: " +
		"see Repair in docs/etcd.md."
	afterGoingBack = "Was this a restore from a backup? If so, restart Assent, and give sidecars a new --incarnation. " +
		"If not, etcd has lost writes that it had confirmed: see Repair in docs/etcd.md."
	afterStaleRead = "Clients of the member that gave the later read may have missed finished writes. Rule out a proxy at its URL, a restore, " +
		"and with sidecars too low a --clock-skew. Then keep its log and take it out of the clients' endpoints: see Stale reads in docs/etcd.md."
)

func advise(findings []spec.Violation) {
	for i := range findings {
		switch finding := &findings[i]; {
		case finding.Kind == spec.Irrevocability:
			finding.NextStep = afterGoingBack
		case finding.Kind == spec.Stale && len(finding.Keys) == 0:
			finding.NextStep = afterStaleRead
		case finding.Kind.HasSlot():
			finding.NextStep = afterDivergence
		}
	}
}

// explainLag says who left a write out. The origin is nil if a compaction has hidden it.
func explainLag(violation *spec.Violation, d *diff, lag lag, origin *diff) {
	if lag.by > 0 {
		who := strings.Join(lag.behind, " and ")
		switch {
		case origin == nil:
			watch.AddDetail(violation, fmt.Sprintf("%s skipped a revision that can no longer be read", who))
		case origin.isMadeOutside(lag.behind):
			watch.AddDetail(violation, fmt.Sprintf("%s skipped revision %d", who, origin.revision))
		default:
			watch.AddDetail(violation, fmt.Sprintf("%s skipped a revision at or before %d", who, origin.revision))
		}
		if lag.by > 1 {
			watch.AddDetail(violation, fmt.Sprintf("that side is now %d revisions behind", lag.by))
		}
	}
	for _, member := range d.members {
		if member.at < d.revision {
			watch.AddDetail(violation, fmt.Sprintf("%s has applied the whole log and is only at revision %d", member.Source, member.at))
		}
	}
}

// isMadeOutside reports whether a member that is not among some changed one of the differing keys at this very revision.
func (d *diff) isMadeOutside(some []string) bool {
	outside := slices.IndexFunc(d.members, func(member *audited) bool { return !slices.Contains(some, member.Source) })
	return slices.ContainsFunc(d.unlike, func(r row) bool { return d.deed(r, outside) != leavesIt })
}

const leavesIt = "does not touch it"

// deed is what a member did to a key at a revision, before which all members agreed on it.
func (d *diff) deed(r row, member int) string {
	old := slices.ContainsFunc(r.present(), func(e *entry) bool { return e.changed < d.revision })
	switch e := r.held[member]; {
	case e != nil && e.changed >= d.revision:
		return "puts it"
	case e == nil && old:
		return "deletes it"
	}
	return leavesIt
}

func explainRevision(violation *spec.Violation, origin *diff) {
	explainKeys(violation, origin, slices.Concat(origin.unlike, origin.moved), nil, origin.deed)
}

// explainState counts the keys that differ, and describes those that have not been yet.
func explainState(violation *spec.Violation, d *diff, lag lag, described []string) {
	rows, tally := d.unlike, []string{missing: "missing at some member", changed: "different", shifted: "only shifted to other revisions"}
	if lag.by == 0 {
		rows, tally[shifted] = slices.Concat(rows, d.moved), "different in nothing but a revision"
	}
	for likeness, words := range tally {
		if count := d.counts[likeness]; count == 1 && words != "" {
			watch.AddDetail(violation, fmt.Sprintf("at revision %d, 1 key is %s", d.revision, words))
		} else if count > 1 && words != "" {
			watch.AddDetail(violation, fmt.Sprintf("at revision %d, %d keys are %s", d.revision, count, words))
		}
	}
	explainKeys(violation, d, rows, described, func(r row, member int) string {
		if r.held[member] == nil {
			return "lacks it"
		}
		return fmt.Sprintf("has it from revision %d", r.held[member].changed)
	})
}

func explainKeys(violation *spec.Violation, d *diff, rows []row, described []string, describe func(r row, member int) string) {
	for i, r := range rows {
		quoted, fields := strconv.Quote(r.key), r.differing(slices.Concat(contentFields, placeFields))
		if slices.Contains(r.held, nil) {
			fields = append([]string{"presence"}, fields...)
		}
		difference := spec.Difference{Key: quoted[1 : len(quoted)-1], Fields: fields}
		if watch.AddKey(violation, difference); i >= describedKeys || slices.Contains(described, difference.Key) {
			continue
		}
		words := make([]string, len(d.members))
		for member := range words {
			words[member] = describe(r, member)
		}
		watch.AddDetail(violation, fmt.Sprintf("key %s: %s", inDetail(quoted), contrast(d.members, words, ", with different contents")))
	}
}

// inDetail keeps a user's text from ending a sentence of a violation's detail.
func inDetail(text string) string { return strings.ReplaceAll(text, "; ", `;\x20`) }

// contrast says what each member does. Of several that do the same, it names the first.
func contrast(members []*audited, words []string, ifAlike string) string {
	var parts []string
	for i, member := range members {
		if slices.Index(words, words[i]) == i {
			parts = append(parts, member.Source+" "+words[i])
		}
	}
	if len(parts) == 1 {
		return "each member " + words[0] + ifAlike
	}
	return strings.Join(parts, ", ")
}

// faultProblems names what a member's watches did wrong.
func faultProblems(server spec.Server) (problems []string) {
	for _, fault := range []struct {
		what  string
		count uint64
	}{{"repeated a change", server.WatchFaults.Repeated}, {"gone back to an earlier revision", server.WatchFaults.WentBack}, {"skipped a revision", server.WatchFaults.Skipped}} {
		if fault.count > 0 {
			problems = append(problems, fmt.Sprintf("a watch on %s has %s, %s: other clients' watches may have too", server.Source, fault.what, render.Count(fault.count, "time")))
		}
	}
	return problems
}
