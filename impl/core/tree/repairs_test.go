package tree

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/base/field"
	"github.com/assent-go/assent/spec"
)

// Each test here is an input on which the paper, as printed, goes wrong.
// The configurations named Paper in tla/configs run the printed versions.

// printedAlgorithmPasses is Algorithm 1 at the points 0..n, over numbers that
// are reduced by the given function. Node i carries ids[i] and holds list(i).
func printedAlgorithmPasses[N comparable](ids []uint64, list func(i int) []uint64, product func(x uint64, roots []uint64) N) bool {
	successors := make([]uint64, len(ids))
	for i, id := range ids {
		successors[i] = list(i)[(slices.Index(list(i), id)+1)%len(list(i))]
	}
	for x := range uint64(len(ids) + 1) {
		if product(x, ids) != product(x, successors) {
			return false
		}
	}
	return true
}

func machineProduct(x uint64, roots []uint64) uint64 {
	product := uint64(1)
	for _, root := range roots {
		product *= x - root
	}
	return product
}

func fieldProduct(x uint64, roots []uint64) field.Element {
	product := field.New(1)
	for _, root := range roots {
		product = product.Times(field.New(x).Minus(field.New(root)))
	}
	return product
}

func decimal(numbers []uint64) []string {
	var ids []string
	for _, number := range numbers {
		ids = append(ids, strconv.FormatUint(number, 10))
	}
	return ids
}

// requireCaught demands a violation, in both forms of Algorithm 1, and that some
// machine found it by a check of this kind, with these words.
func requireCaught(t *testing.T, tuples []spec.Tuple, kind spec.Kind, words string) {
	t.Helper()
	for _, options := range []Options{{}, {AllPoints: true}} {
		if got, want := kinds(Certify(tuples, options)), kinds(spec.JudgeTree(tuples)); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
		machines := startAll(tuples, options)
		runUntilQuiet(machines)
		requireOutcome(t, machines, false)
		var found []spec.Violation
		for _, m := range machines {
			found = append(found, m.Violations()...)
		}
		if !slices.ContainsFunc(found, func(v spec.Violation) bool { return v.Kind == kind && strings.Contains(v.Detail, words) }) {
			t.Errorf("found %+v, want %s: %s", found, kind, words)
		}
	}
}

func TestRepairMachineIntegers(t *testing.T) {
	var list []uint64
	for id := range uint64(67) {
		list = append(list, id+1)
	}
	ids := slices.Clone(list)
	ids[0] = 3
	if !printedAlgorithmPasses(ids, func(int) []uint64 { return list }, machineProduct) {
		t.Fatal("the example does not fool uint64")
	}
	requireCaught(t, chainOf(decimal(ids), decimal(list)), spec.UniqueID, "one ID")
}

func TestRepairIDsReducedIntoTheField(t *testing.T) {
	ids, list := []uint64{1, 1}, []uint64{1, 1 + field.Prime}
	if !printedAlgorithmPasses(ids, func(int) []uint64 { return list }, fieldProduct) {
		t.Fatal("the example does not fool the field")
	}
	requireCaught(t, chainOf(decimal(ids), decimal(list)), spec.UniqueID, "one ID")
	if result := Certify(chainOf(decimal(list), decimal(list)), Options{}); result.Verdict != spec.Certified {
		t.Errorf("1 and 1+p are two IDs, but got %+v", result)
	}
}

func TestRepairListsNeverCompared(t *testing.T) {
	ids := []uint64{1, 2, 1, 2}
	lists := [][]uint64{{1, 2, 3, 4}, {1, 2}, {1, 2}, {1, 2}}
	if !printedAlgorithmPasses(ids, func(i int) []uint64 { return lists[i] }, fieldProduct) {
		t.Fatal("the example does not fool the products")
	}
	tuples := chainOf(decimal(ids), decimal(lists[1]))
	tuples[0].Members = decimal(lists[0])
	requireCaught(t, tuples, spec.Tree, "different member lists")
}

func TestRepairLemmaNeedsTheCount(t *testing.T) {
	ids, list := []uint64{1, 2, 1, 2}, []uint64{1, 2}
	if !printedAlgorithmPasses(ids, func(int) []uint64 { return list }, fieldProduct) {
		t.Fatal("the example does not fool the products")
	}
	requireCaught(t, chainOf(decimal(ids), decimal(list)), spec.Tree, "reaches 4 of 4 nodes, and its member list holds 2")
}

func TestRepairWaitingOnACycle(t *testing.T) {
	members := []string{"a", "b", "c"}
	tuples := chainOf(members, members)
	tuples[0].Parent, tuples[0].Distance, tuples[2].Children = new("c"), 3, []string{"a"}
	requireCaught(t, tuples, spec.Tree, `"a" is at distance 3, but its child "b" is at 1`)
}

func TestRepairWaitingForAStrayChild(t *testing.T) {
	members := []string{"a", "b", "c"}
	tuples := chainOf(members, members)
	tuples[0].Children = []string{"b", "c"}
	requireCaught(t, tuples, spec.Tree, `"c" names "b" as its parent`)
}

func TestRepairRootUnchecked(t *testing.T) {
	members := []string{"a", "b"}
	tuples := chainOf(members, members)
	tuples[0].Root, tuples[1].Root = "b", "b"
	requireCaught(t, tuples, spec.Tree, `"a" has no parent, but says that the root is "b"`)

	tuples = chainOf(members, members)
	tuples[0].Distance, tuples[1].Distance = 5, 6
	requireCaught(t, tuples, spec.Tree, "gives its distance as 5, not 0")
}

func TestRepairInexactDistance(t *testing.T) {
	members := []string{"a", "b"}
	tuples := chainOf(members, members)
	tuples[1].Distance = 2
	requireCaught(t, tuples, spec.Tree, "is at 2, not 1")
}
