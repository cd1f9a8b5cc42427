package watch

import (
	"fmt"
	"strings"
	"testing"

	"github.com/assent-go/assent/spec"
)

// violationsOf takes words such as "agreement:ab/c", for the slots from 1 on. In "stale:a/c", c is the stale one.
func violationsOf(words string) (violations []spec.Violation) {
	for i, word := range strings.Fields(words) {
		kind, groups, _ := strings.Cut(word, ":")
		violation := spec.Violation{Kind: spec.Kind(kind), Slot: uint64(i + 1)}
		for group := range strings.SplitSeq(groups, "/") {
			violation.Groups = append(violation.Groups, strings.Split(group, ""))
			if violation.Kind == spec.Stale {
				violation.Operations = append(violation.Operations, spec.Operation{Node: group})
			}
		}
		violations = append(violations, violation)
	}
	return violations
}

func TestOneCauseIsOneFinding(t *testing.T) {
	for words, want := range map[string]string{
		"agreement:ab/c agreement:ab/c agreement:a/c state:ab/c": "1+3",
		"agreement:ab/c agreement:ac/b state:ab/c":               "1+1 2+0",
		"agreement:ab/c state:a/b/c":                             "1+0 2+0",
		"irrevocability:c agreement:ab/c irrevocability:c":       "1+2",
		"irrevocability:c agreement:ac/b irrevocability:b":       "1+0 2+0 3+0",
		"agreement:ab/c irrevocability:c":                        "1+0 2+0",
		"stale:a/c stale:b/c stale:c/a":                          "1+1 3+0",
		"stale:a/c agreement:ab/c stale:b/c":                     "2+2",
		"stale:a/b agreement:ab/c":                               "1+0 2+0",
		"stale:a/c state:a/b":                                    "1+0 2+0",
		"stale:a/c stale:c/c irrevocability:a":                   "2+0 3+1",
		strings.Repeat("stale:a/c agreement:ab/c ", 200):         "2+399",
		strings.Repeat("agreement:ab/c stale:a/c ", 200):         "1+399",
		strings.Repeat("agreement:ab/c ", 400):                   "1+399",
	} {
		result := Fold(spec.NewResult(violationsOf(words), nil))
		var got []string
		for _, finding := range result.Violations {
			got = append(got, fmt.Sprint(finding.Slot, "+", finding.Consequences))
		}
		if strings.Join(got, " ") != want || result.MoreViolations != 0 || result.Verdict != spec.Violated {
			t.Errorf("%.60s: got %v and %d more, want %s", words, got, result.MoreViolations, want)
		}
	}
}

func TestAFindingKeepsTheWordsAndKeysOfItsConsequences(t *testing.T) {
	violations := violationsOf("agreement:ab/c state:ab/c")
	for i, keys := range []string{"x", "x y"} {
		for key := range strings.FieldsSeq(keys) {
			AddKey(&violations[i], spec.Difference{Key: key})
			AddDetail(&violations[i], "key "+key)
		}
	}
	if got := Fold(spec.NewResult(violations, nil)).Violations[0]; got.Detail != "key x; key y" || fmt.Sprint(got.Keys) != "[x y]" || len(got.Differences) != 2 {
		t.Errorf("got %+v", got)
	}
}

func TestAStaleReadWithoutEvidenceIsKeptApart(t *testing.T) {
	named := spec.Violation{Kind: spec.Stale, Slot: 2, Groups: [][]string{{"a"}, {"b"}}, Operations: []spec.Operation{{Node: "a", Slot: 9}, {Node: "b", Slot: 2}}}
	all := []spec.Violation{{Kind: spec.Stale, Slot: 1}, named, {Kind: spec.Stale, Slot: 3}}
	if got := Fold(spec.NewResult(all, nil)); len(got.Violations) != 3 {
		t.Errorf("got %+v", got.Violations)
	}
}
