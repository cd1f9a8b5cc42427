package finding_test

import (
	"fmt"
	"reflect"
	"testing"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

func TestOfTwoAccountsTheSameIsKeptInEitherOrder(t *testing.T) {
	tree := func(detail string, nodes ...string) finding.Set {
		return finding.Set{Tree: []spec.Violation{{Kind: spec.Tree, Detail: detail, Groups: [][]string{nodes}}}}
	}
	read := func(members uint32, value string) finding.Set {
		return finding.Set{Lowest: []finding.Finding{{Key: finding.Key{Kind: spec.Predicate}, Readings: finding.Readings{{Value: value, Members: members}}}}}
	}
	for _, pair := range [][2]finding.Set{{tree("1", "b"), tree("2", "a")}, {tree("1", "a"), tree("1", "b")}, {read(2, "1"), read(1, "2")}, {read(1, "2"), read(1, "1")}} {
		if kept := pair[0].Result(nil); !reflect.DeepEqual(pair[0].Combine(pair[1]).Result(nil), kept) || !reflect.DeepEqual(pair[1].Combine(pair[0]).Result(nil), kept) {
			t.Errorf("of %+v the first is not always kept", pair)
		}
	}
}

func TestOnlyTheClaimsOfNodesThatChangedTheirMindsAreTorn(t *testing.T) {
	claim := func(value byte) record.Claim { return record.Claim{Digest: digest.Digest{value}} }
	groups := finding.Groups{{Claim: claim(1), Nodes: []string{"a", "b"}}, {Claim: claim(2), Nodes: []string{"c"}}, {Claim: claim(3), Nodes: []string{"b"}}}
	want := finding.Groups{{Claim: claim(1), Nodes: []string{"b"}}, {Claim: claim(3), Nodes: []string{"b"}}}
	if got := groups.Torn(); !reflect.DeepEqual(got, want) || len(groups[0].Nodes) != 2 || groups[0].Nodes[0] != "a" {
		t.Errorf("of %v, got %v", groups, got)
	}
}

func unlisted(kind spec.Kind, from, count, stride uint64) finding.Set {
	var keys []finding.Key
	for i := range count {
		keys = append(keys, finding.Key{Slot: from + i*stride, Kind: kind})
	}
	return finding.Unlist(keys)
}

func TestViolationsWithoutEvidenceAreShownUnderTheirKindsAndNeverInvented(t *testing.T) {
	const most = spec.MaxViolations
	for name, c := range map[string]struct {
		set         finding.Set
		first, last string
		total       int
	}{
		"a run":            {unlisted(spec.Agreement, 5, 3, 1), "agreement 5", "agreement 7", 3},
		"two kinds":        {unlisted(spec.Agreement, 6, 1, 1).Combine(unlisted(spec.StateDigest, 5, 1, 1)), "state 5", "agreement 6", 2},
		"too many to list": {unlisted(spec.Agreement, 0, most+2, 1), "agreement 0", fmt.Sprint("agreement ", most-1), most + 2},
		"as many as fit":   {unlisted(spec.Agreement, 0, finding.MaxSpans, 2), "agreement 0", fmt.Sprint("agreement ", 2*most-2), finding.MaxSpans},
		// The first two are joined, and slot 1 between them has no violation.
		"one range more": {finding.Set{}.Combine(unlisted(spec.Agreement, 0, finding.MaxSpans+1, 2)), "agreement 2", fmt.Sprint("agreement ", 2*most), finding.MaxSpans},
		"another predicate in the same round": {
			unlisted(spec.Predicate, 0, most+2, 1).Combine(finding.Set{Lowest: []finding.Finding{{Key: finding.Key{Slot: 3, Kind: spec.Predicate, Predicate: "other"}}}}),
			"predicate 0", fmt.Sprint("predicate ", most-2), most + 3,
		},
		"one is listed too": {
			unlisted(spec.Agreement, 0, most+2, 1).Combine(finding.Set{Lowest: []finding.Finding{{Key: finding.Key{Slot: 3, Kind: spec.Agreement}}, {Key: finding.Key{Slot: 3, Kind: spec.Validity}}}}),
			"agreement 0", fmt.Sprint("agreement ", most-2), most + 3,
		},
	} {
		result := c.set.Result(nil)
		shown := func(i int) string { return fmt.Sprint(result.Violations[i].Kind, " ", result.Violations[i].Slot) }
		listed := len(result.Violations)
		if shown(0) != c.first || shown(listed-1) != c.last || listed+int(result.MoreViolations) != c.total || result.Violations[0].Detail == "" {
			t.Errorf("%s: it lists %s to %s, and %d more", name, shown(0), shown(listed-1), result.MoreViolations)
		}
	}
}
