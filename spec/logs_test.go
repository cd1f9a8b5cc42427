package spec_test

import (
	"slices"
	"testing"

	"github.com/assent-go/assent/spec"
)

func TestCombineGivesTheWorst(t *testing.T) {
	good := spec.Judge([]spec.Fact{{Node: "a", Op: spec.Decide, Slot: 7, Internal: true}}, spec.Options{})
	logs := map[string]spec.Result{}
	if got := spec.Combine(logs); got.Verdict != spec.Inconclusive {
		t.Errorf("no log: %+v", got)
	}
	logs["a"] = good
	if got := spec.Combine(logs); got.Verdict != spec.Certified || *got.CertifiedThrough != 7 {
		t.Errorf("one log: %+v", got)
	}
	logs["b"], logs["c"] = good, spec.NewResult(nil, []string{"why"})
	got := spec.Combine(logs)
	if got.Verdict != spec.Inconclusive || got.CertifiedThrough != nil || got.Compared.Slots != 2 || !slices.Equal(got.Reasons, []string{`log "c": why`}) {
		t.Errorf("a doubt: %+v", got)
	}
	logs["d"], logs["e"] = spec.NewResult(make([]spec.Violation, 150), nil), spec.NewResult(make([]spec.Violation, 1), nil)
	got = spec.Combine(logs)
	if got.Verdict != spec.Violated || len(got.Violations) != spec.MaxViolations || got.MoreViolations != 51 || len(got.Reasons) > 0 {
		t.Fatalf("violations: %+v", got)
	}
	if got.Violations[1].Log != "e" || *got.Logs != (spec.LogCounts{Certified: 2, Violated: 2, Inconclusive: 1}) {
		t.Errorf("one log hides another: %+v, %+v", got.Violations[1], got.Logs)
	}
	if logs["e"].Violations[0].Log != "" {
		t.Error("the argument was changed")
	}
}
