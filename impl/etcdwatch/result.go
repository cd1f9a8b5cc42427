package etcdwatch

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/internal/host/offline"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

// facts is what some members have said, for one agent each to judge.
type facts struct{ check *offline.Check }

func newFacts(members []*audited) (facts, error) {
	options := spec.Options{SkipValidity: true}
	for _, member := range members {
		if !member.Learner {
			options.Members = append(options.Members, member.Source)
		}
	}
	check, err := offline.New(offline.Options{Options: options})
	return facts{check}, err
}

func (f facts) add(member *audited, fact spec.Fact) error {
	return f.check.Add(&events.Event{
		Node: member.Source, Op: fact.Op, Slot: fact.Slot, Value: []byte(fact.Value),
		Start: fact.Start, End: fact.End, HasStart: fact.HasStart, HasEnd: fact.HasEnd,
	})
}

func (f facts) judge() (spec.Result, error) {
	result, err := f.check.Finish()
	result.NotChecked = []spec.Kind{spec.Validity}
	// An audit does not read a revision twice, so it would not see a member change its story.
	result.Checked = slices.DeleteFunc(result.Checked, func(kind spec.Kind) bool { return kind == spec.Irrevocability })
	return result, err
}

// dispute judges one claim from each member, apart from all else. It gives nil if they agree.
func dispute(op spec.Op, revision int64, members []*audited, claims []string) (*spec.Violation, error) {
	facts, err := newFacts(members)
	for i := 0; i < len(members) && err == nil; i++ {
		err = facts.add(members[i], spec.Fact{Op: op, Slot: uint64(revision), Value: claims[i]})
	}
	if err != nil {
		return nil, err
	}
	result, err := facts.judge()
	if len(result.Violations) == 0 {
		return nil, err
	}
	return &result.Violations[0], err
}

// finish puts the explained violations, the reasons and the evidence into the agents' result.
func (a *audit) finish(result spec.Result) {
	violations := slices.Clone(a.found)
	for _, v := range result.Violations {
		if !slices.ContainsFunc(a.found, func(found spec.Violation) bool { return found.Kind == v.Kind && found.Slot == v.Slot }) {
			violations = append(violations, v)
		}
	}
	slices.SortStableFunc(violations, func(a, b spec.Violation) int { return cmp.Or(cmp.Compare(a.Slot, b.Slot), a.Kind.Compare(b.Kind)) })
	switch read := a.those(func(member *audited) bool { return member.Trouble == "" }); {
	case len(violations) > 0:
		result.Verdict, result.Violations, result.Reasons = spec.Violated, violations, []string{}
		a.notes = append(a.notes, a.reasons...)
		a.limitCertificate(&result)
	case len(a.reasons) > 0:
		if result.Verdict, result.Reasons = spec.Inconclusive, a.reasons; len(read) > 1 {
			result.Reasons = append(result.Reasons, fmt.Sprintf("the %d that were read agree, as far as they were compared", len(read)))
		}
	}
	result = watch.Fold(result)
	advise(result.Violations)
	result.Evidence = &spec.Evidence{Time: time.Now().UTC(), Servers: []spec.Server{}, Notes: a.notes}
	for _, member := range a.all {
		member.WatchFaults = member.faults.load()
		result.Evidence.Servers = append(result.Evidence.Servers, member.Server)
		result.Evidence.Notes = append(result.Evidence.Notes, faultProblems(member.Server)...)
	}
	a.result = result
}

// limitCertificate allows for a first violation that the agents were not shown.
func (a *audit) limitCertificate(result *spec.Result) {
	first := result.Violations[0]
	if through := result.CertifiedThrough; through != nil && *through >= first.Slot {
		result.CertifiedThrough = nil
	}
	if uint64(a.soundBelow) == first.Slot && first.Slot > firstRevision {
		result.CertifiedThrough = new(first.Slot - 1)
	}
	if !slices.Contains(result.Checked, first.Kind) {
		result.Checked = append(result.Checked, first.Kind)
	}
}

// nothingCompared is the result when no member has been read.
func nothingCompared(reasons ...string) spec.Result {
	result := spec.NewResult(nil, reasons)
	result.NotChecked = []spec.Kind{spec.Validity}
	return result
}

// hashed takes the result of comparing one hash from each member, as if it were a
// slot. A hash stands for the stored keys, and for so many revisions since the last compaction.
func hashed(result spec.Result, revisions uint64, members int) spec.Result {
	compared := &result.Compared
	compared.Slots, compared.ByAll = revisions, compared.ByAll*revisions
	compared.BySome, compared.Alone = compared.BySome*revisions, compared.Alone*revisions
	if members > 1 {
		result.Checked = append(result.Checked, spec.StateDigest)
	}
	return result
}

// require holds a finished result to RequireCompared. The agents cannot: to them
// an audit's hash is one slot, however many revisions it stands for.
func (c Config) require(result spec.Result) spec.Result {
	if shortfall := result.Compared.Shortfall(c.RequireCompared); shortfall != "" && result.Verdict != spec.Violated {
		result.Verdict, result.Reasons = spec.Inconclusive, append(result.Reasons, shortfall)
	}
	return result
}
