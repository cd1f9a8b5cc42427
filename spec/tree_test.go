package spec_test

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/spec"
)

// goodTuples is the tree a(b(d), c), with its lists in several orders.
func goodTuples() []spec.Tuple {
	return []spec.Tuple{
		{ID: "a", Members: []string{"a", "b", "c", "d"}, Root: "a", Children: []string{"c", "b"}},
		{ID: "b", Members: []string{"d", "c", "b", "a"}, Root: "a", Parent: new("a"), Children: []string{"d"}, Distance: 1},
		{ID: "c", Members: []string{"b", "a", "d", "c"}, Root: "a", Parent: new("a"), Distance: 1},
		{ID: "d", Members: []string{"a", "b", "c", "d"}, Root: "a", Parent: new("b"), Distance: 2},
	}
}

func TestJudgeTreeCertifiesTrees(t *testing.T) {
	alone := []spec.Tuple{{ID: "a", Members: []string{"a"}, Root: "a"}}
	for _, tuples := range [][]spec.Tuple{goodTuples(), alone} {
		if diff := cmp.Diff(spec.NewResult(nil, nil), spec.JudgeTree(tuples)); diff != "" {
			t.Error(diff)
		}
	}
}

func TestJudgeTreeOfNothingIsInconclusive(t *testing.T) {
	if result := spec.JudgeTree(nil); result.Verdict != spec.Inconclusive || len(result.Reasons) != 1 {
		t.Errorf("got %+v", result)
	}
}

func TestJudgeTreeFindsEachDamage(t *testing.T) {
	const a, b, c, d = 0, 1, 2, 3
	everywhere := func(change func(*spec.Tuple)) func([]spec.Tuple) {
		return func(all []spec.Tuple) {
			for i := range all {
				change(&all[i])
			}
		}
	}
	for name, damage := range map[string]func([]spec.Tuple){
		"one list is short":        func(all []spec.Tuple) { all[c].Members = all[c].Members[1:] },
		"all list a stranger":      everywhere(func(t *spec.Tuple) { t.Members = append(t.Members, "e") }),
		"all repeat a member":      everywhere(func(t *spec.Tuple) { t.Members = append(t.Members, "a") }),
		"all name the wrong root":  everywhere(func(t *spec.Tuple) { t.Root = "b" }),
		"all are one step too far": everywhere(func(t *spec.Tuple) { t.Distance++ }),
		"one names another root":   func(all []spec.Tuple) { all[d].Root = "b" },
		"a distance is too great":  func(all []spec.Tuple) { all[d].Distance = 3 },
		"a distance would wrap":    func(all []spec.Tuple) { all[d].Distance = math.MinInt64 },
		"a child is repeated":      func(all []spec.Tuple) { all[b].Children = []string{"d", "d"} },
		"a child is left out":      func(all []spec.Tuple) { all[b].Children = nil },
		"a child has two parents":  func(all []spec.Tuple) { all[c].Children = []string{"d"} },
		"a parent does not exist":  func(all []spec.Tuple) { all[b].Children, all[d].Parent = nil, new("e") },
		"there are two trees": func(all []spec.Tuple) {
			all[b].Children, all[d].Parent, all[d].Root, all[d].Distance = nil, nil, "d", 0
		},
		"a cycle lies off to a side": func(all []spec.Tuple) {
			all[a].Children, all[b].Parent, all[d].Children = []string{"c"}, new("d"), []string{"b"}
		},
	} {
		tuples := goodTuples()
		damage(tuples)
		if got := spec.JudgeTree(tuples).Violations; len(got) != 1 || got[0].Kind != spec.Tree {
			t.Errorf("%s: got %+v, want one tree violation", name, got)
		}
	}
}

func TestJudgeTreeGroupsRepeatedIDs(t *testing.T) {
	tuples := goodTuples()
	got := spec.JudgeTree(append(tuples, tuples[3], tuples[2], tuples[3])).Violations
	if len(got) != 2 || got[0].Kind != spec.UniqueID || got[1].Kind != spec.Tree {
		t.Fatalf("got %+v, want unique-id and then tree", got)
	}
	if diff := cmp.Diff([][]string{{"c", "c"}, {"d", "d", "d"}}, got[0].Groups); diff != "" {
		t.Error(diff)
	}
}
