package tree

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/impl/core/tree/treecheck"
	"github.com/assent-go/assent/spec"
)

func TestAViolationGroupsTheNodesInvolvedAndPutsTheMostLocalFaultFirst(t *testing.T) {
	chain := func(ids, members string) []spec.Tuple { return chainOf(strings.Fields(ids), strings.Fields(members)) }
	twoFaults := chain("a b c d", "a b c d")
	twoFaults[1].Root, twoFaults[3].Children = "b", []string{"d"}
	longerList := chain("a b", "a b")
	longerList[1].Members = []string{"a", "b", "z", "y"}
	for want, tuples := range map[string][]spec.Tuple{
		`[[a] [b] [c] [d]] "d" names itself as a child; "a" says`:                                        twoFaults,
		`[[a] [b]] "a" and its child "b" hold different member lists (only "b" lists "y")`:               longerList,
		`[[b b]] 2 nodes carry the ID "b" | [[c]] the member "c" has no tuple`:                           chain("a b b", "a b c"),
		`[[a]] the root "a" reaches 2 of 4 nodes, and its member list holds 2 ("c" is not in that list)`: slices.Concat(chain("a b", "a b"), chain("c d", "c d"))[:4],
		`[[a]] "a" is not in its own member list`:                                                        chain("a", ""),
	} {
		var shown []string
		for _, violation := range Certify(tuples, Options{}).Violations {
			shown = append(shown, fmt.Sprint(violation.Groups, " ", violation.Detail))
		}
		groups, detail, _ := strings.Cut(want, "] ")
		if got := strings.Join(shown, " | "); !strings.HasPrefix(got, groups) || !strings.Contains(got, detail) {
			t.Errorf("got %s\nwant %s", got, want)
		}
	}
}

func TestAMessageForAnIDReachesTheCarrierThatFitsBest(t *testing.T) {
	const self = 1
	sender := spec.Tuple{ID: "s", Distance: 5}
	naming := func(distance int64) spec.Tuple {
		return spec.Tuple{ID: "x", Parent: new("s"), Children: []string{"s"}, Distance: distance}
	}
	stranger, twin := spec.Tuple{ID: "x"}, spec.Tuple{ID: "x", Parent: new("x"), Children: []string{"x"}}
	for name, c := range map[string]struct {
		tuples        []spec.Tuple
		parent, child peer.Rank
	}{
		"the right distance":      {[]spec.Tuple{stranger, sender, naming(4), naming(6), naming(5)}, 2, 3},
		"any distance":            {[]spec.Tuple{stranger, sender, naming(9), stranger}, 2, 2},
		"nobody names the sender": {[]spec.Tuple{stranger, sender, stranger}, 0, 0},
		"only the sender does":    {[]spec.Tuple{sender, twin, stranger}, 2, 2},
	} {
		w := newWiring(c.tuples)
		parent, _ := w.resolve(self, "x", true)
		if child, _ := w.resolve(self, "x", false); parent != c.parent || child != c.child {
			t.Errorf("%s: the parent is %d, and the child %d", name, parent, child)
		}
	}
	if ends := newWiring(chainOf(names(3), names(3))).ends; len(ends) > 0 {
		t.Errorf("distinct IDs take the room of %v", ends)
	}
}

func TestAMemberListThatIsSharedIsPreparedOnce(t *testing.T) {
	lists, members := listCache{}, names(3)
	lists.prepare(members)
	if allocations := testing.AllocsPerRun(1, func() { lists.prepare(members) }); allocations > 0 {
		t.Errorf("the second time takes %v allocations", allocations)
	}
}

func TestAMessageFromOutsideTheViewOrFromTheNodeItselfIsDropped(t *testing.T) {
	for from, phase := range []Phase{Checking, Checking, Broken} {
		m := New(Config{Roster: names(3), Members: []peer.Rank{0, 2}, Builder: builder.Star()})
		if m.Receive(peer.Rank(from), Message{Stage: CheckTree, Tree: treecheck.Message{IsGreeting: true}}); m.Phase() != phase {
			t.Errorf("a wrong greeting from %d leads to phase %d", from, m.Phase())
		}
	}
}
