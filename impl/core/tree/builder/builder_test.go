package builder_test

import (
	"math"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/tree/builder"
)

// Package setup runs every builder over a faulty network, and certifies the result.

var roster = peer.Roster{"a", "b", "c", "d", "e", "f", "g", "h"}

// draw writes the tree that a builder makes of the members as a(b c(d)).
func draw(b builder.Builder, members string) string {
	view := builder.View{Roster: roster}
	for _, name := range members {
		view.Members = append(view.Members, peer.Rank(name-'a'))
	}
	var subtree func(name string) string
	subtree = func(name string) string {
		view.Self, _ = view.Find(name)
		outcome := b.Start(view).Outcome()
		if outcome.Phase != builder.Built {
			return "gave up"
		}
		var children []string
		for _, child := range outcome.Tuple.Children {
			children = append(children, subtree(child))
		}
		if len(children) == 0 {
			return name
		}
		return name + "(" + strings.Join(children, " ") + ")"
	}
	return subtree(members[:1])
}

func TestShapes(t *testing.T) {
	zones := map[string]string{"a": "east", "b": "west", "c": "east", "d": "west", "f": "west", "g": "east", "zz": "north"}
	for _, test := range []struct {
		builder       builder.Builder
		members, want string
	}{
		{builder.Star(), "c", "c"},
		{builder.Star(), "bdeh", "b(d e h)"},
		{builder.Chain(), "bdeh", "b(d(e(h)))"},
		{builder.KAry(2), "abcdefgh", "a(b(d(h) e) c(f g))"},
		{builder.KAry(3), "bcdefg", "b(c(f g) d e)"},
		{builder.KAry(math.MaxInt - 1), "abc", "a(b c)"},
		{builder.KAry(0), "ab", "gave up"},
		{builder.Zones(zones, 8), "abcdefgh", "a(c g b(d f) e(h))"},
		{builder.Zones(zones, 1), "abcdefgh", "a(c(g) b(d(f)) e(h))"},
		{builder.Zones(zones, 8), "cdfgh", "c(g d(f) h)"},
		{builder.Zones(nil, 2), "abcd", "a(b(d) c)"},
		{builder.Zones(zones, -1), "ab", "gave up"},
	} {
		if got := draw(test.builder, test.members); got != test.want {
			t.Errorf("over %s: got %s, want %s", test.members, got, test.want)
		}
	}
}
