package tree

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/assent-go/assent/spec"
)

// drawTuples makes a tree over the members, in which IDs may repeat, and then may damage it.
func drawTuples(t *rapid.T, members []string) []spec.Tuple {
	ids := slices.Clone(rapid.Permutation(members).Draw(t, "ids"))
	if rapid.IntRange(0, 4).Draw(t, "rename") == 4 {
		ids[rapid.IntRange(0, len(ids)-1).Draw(t, "renamed")] = rapid.SampledFrom(members).Draw(t, "name")
	}
	tuples := treeOf(ids, members, func(i int) int { return rapid.IntRange(0, i-1).Draw(t, "parent") })
	for i := range tuples {
		tuples[i].Members = slices.Clone(rapid.Permutation(members).Draw(t, "members"))
	}
	for range rapid.IntRange(0, 3).Draw(t, "damages") {
		tuples = damage(t, tuples, rapid.SampledFrom(append(slices.Clone(members), "", "stranger")).Draw(t, "id"))
	}
	return tuples
}

func damage(t *rapid.T, tuples []spec.Tuple, id string) []spec.Tuple {
	at := rapid.IntRange(0, len(tuples)-1).Draw(t, "at")
	node := &tuples[at]
	toggle := func(list []string) []string {
		if i := slices.Index(list, id); i >= 0 && rapid.Bool().Draw(t, "remove") {
			return slices.Concat(list[:i], list[i+1:])
		}
		return slices.Concat(list, []string{id})
	}
	forAll := func(change func(*spec.Tuple)) {
		for i := range tuples {
			change(&tuples[i])
		}
	}
	detach := func() {
		forAll(func(other *spec.Tuple) {
			other.Children = slices.DeleteFunc(slices.Clone(other.Children), func(child string) bool { return child == node.ID })
		})
	}
	damages := []func(){
		func() { node.ID = id },
		func() { node.Root = id },
		func() { node.Parent = &id },
		func() { node.Parent = nil },
		func() { node.Members = toggle(node.Members) },
		func() { node.Children = toggle(node.Children) },
		func() {
			node.Distance += rapid.SampledFrom([]int64{-1, 1, math.MaxInt64, math.MinInt64}).Draw(t, "step")
		},
		func() { forAll(func(other *spec.Tuple) { other.Root = id }) },
		func() { forAll(func(other *spec.Tuple) { other.Distance++ }) },
		func() { list := toggle(node.Members); forAll(func(other *spec.Tuple) { other.Members = list }) },
		func() { detach(); node.Parent, node.Root, node.Distance = nil, node.ID, 0 },
		func() { detach(); adopt(tuples, node, id) },
		func() { tuples = append(tuples, *node) },
		func() { tuples = append(tuples, chainOf([]string{id}, []string{id})...) },
		func() { tuples = append(tuples, tuples...) },
		func() { detach(); tuples = slices.Delete(tuples, at, min(at+1, max(at, len(tuples)-1))) },
	}
	rapid.SampledFrom(damages).Draw(t, "damage")()
	return tuples
}

// adopt moves a node under another, which makes a cycle, a wrong distance or a good tree.
func adopt(tuples []spec.Tuple, node *spec.Tuple, parent string) {
	for i := range tuples {
		if above := &tuples[i]; above.ID == parent {
			above.Children = slices.Concat(above.Children, []string{node.ID})
			node.Parent, node.Distance = &parent, above.Distance+1
		}
	}
}

func TestCertifyAgreesWithTheOracle(t *testing.T) {
	seen := map[int]int{}
	rapid.Check(t, func(t *rapid.T) {
		tuples := drawTuples(t, names(rapid.IntRange(1, 7).Draw(t, "size")))
		options := Options{Seed: rapid.Uint64().Draw(t, "seed"), AllPoints: rapid.Bool().Draw(t, "all points")}
		want, got := spec.JudgeTree(tuples), Certify(tuples, options)
		if got.Verdict != want.Verdict || !slices.Equal(kinds(got), kinds(want)) {
			t.Fatalf("got %+v, want %+v", got, want)
		}
		if len(want.Violations) == 2 && !cmp.Equal(got.Violations[0].Groups, want.Violations[0].Groups) {
			t.Fatalf("got %+v, want the repeated IDs %v", got, want.Violations[0].Groups)
		}
		seen[len(want.Violations)]++

		machines := startAll(tuples, options)
		runFaulty(t, machines, options.Seed)
		requireOutcome(t, machines, want.Verdict == spec.Certified)
	})
	if len(seen) != 3 {
		t.Errorf("not every outcome was drawn; runs by number of violations: %v", seen)
	}
}

// Each tree is perfect by its own list, so only the number of nodes gives them away.
func TestTwoWholeTreesAreNotOne(t *testing.T) {
	left, right := []string{"a", "b"}, []string{"c", "d"}
	requireCaught(t, slices.Concat(chainOf(left, left), chainOf(right, right)), spec.Tree, "reaches 2 of 4 nodes")
}

func TestCertifyOfNothing(t *testing.T) {
	if diff := cmp.Diff(spec.JudgeTree(nil), Certify(nil, Options{})); diff != "" {
		t.Error(diff)
	}
}

func TestDetailsNameTheNodesAndTheFault(t *testing.T) {
	const a, b, c = 0, 1, 2
	members := []string{"a", "b", "c"}
	listing := func(list ...string) func([]spec.Tuple) {
		return func(all []spec.Tuple) { all[a].Members, all[b].Members, all[c].Members = list, list, list }
	}
	for want, damage := range map[string]func([]spec.Tuple){
		`"b" lists the member "a" more than once`:                          func(all []spec.Tuple) { all[b].Members = []string{"a", "b", "a"} },
		`"b" lists the child "c" more than once`:                           func(all []spec.Tuple) { all[b].Children = []string{"c", "c"} },
		`"c" is not in its own member list`:                                listing("a", "b"),
		`"c" names itself as its parent`:                                   func(all []spec.Tuple) { all[c].Parent = new("c") },
		`"c" names "\x1b[2J" as a child, but there is no such node`:        func(all []spec.Tuple) { all[c].Children = []string{"\x1b[2J"} },
		`"c" has no parent, but says that the root is "a"`:                 func(all []spec.Tuple) { all[c].Parent = nil },
		`"c" has the parent "b", but gives its distance as -2`:             func(all []spec.Tuple) { all[c].Distance = -2 },
		`"b" is at distance 1, but its child "c" is at 5, not 2`:           func(all []spec.Tuple) { all[c].Distance = 5 },
		`"b" says that the root is "a", but its child "c" says "b"`:        func(all []spec.Tuple) { all[c].Root = "b" },
		`"a" lists "c" as a child, but "c" names "b" as its parent`:        func(all []spec.Tuple) { all[a].Children = []string{"b", "c"} },
		`"c" lists "a" as a child, but "a" has no parent`:                  func(all []spec.Tuple) { all[c].Children = []string{"a"} },
		`"c" names "b" as its parent, but "b" does not list it as a child`: func(all []spec.Tuple) { all[b].Children = nil },

		`"b" and its child "c" hold different member lists (only "b" lists "a")`:                       func(all []spec.Tuple) { all[c].Members = members[1:] },
		`the root "a" reaches 3 of 3 nodes, and its member list holds 4 (the member "d" has no tuple)`: listing("a", "b", "c", "d"),
	} {
		tuples := chainOf(members, members)
		damage(tuples)
		if got := Certify(tuples, Options{}).Violations; len(got) != 1 || got[0].Detail != want {
			t.Errorf("got %+v, want %s", got, want)
		}
	}
}

func TestHundredThousandNodes(t *testing.T) {
	members := names(100_000)
	if result := Certify(chainOf(members, members), Options{}); result.Verdict != spec.Certified {
		t.Errorf("a chain: %+v", result)
	}
	ids := slices.Repeat(members[:2], len(members)/2)
	result := Certify(treeOf(ids, members, func(int) int { return 0 }), Options{})
	if len(result.Violations) != 2 || !strings.HasPrefix(result.Violations[0].Detail, `50000 nodes carry the ID "n000000"; `) {
		t.Errorf("a star with two IDs: %v", kinds(result))
	}
}

func TestManyFaultsAreCounted(t *testing.T) {
	tuples := chainOf(names(20), names(20))
	for i := range tuples {
		tuples[i].Distance *= 2
	}
	detail := Certify(tuples, Options{}).Violations[0].Detail
	if strings.Count(detail, "is at distance") != maxDetails || !strings.HasSuffix(detail, " more") {
		t.Error(detail)
	}
}
