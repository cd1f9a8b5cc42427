package treecheck

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/spec"
)

// Package setup tests whole networks of these machines against the oracle.

var roster = peer.Roster{"a", "b", "c"}

// middle is b in the chain a, b, c, just after it has greeted the others.
func middle() *Machine {
	m := New(Config{
		Tuple:   spec.Tuple{ID: "b", Root: "a", Parent: new("a"), Children: []string{"c"}, Distance: 1},
		List:    NewList(roster),
		Self:    1,
		Nodes:   len(roster),
		Resolve: func(id string, _ bool) (peer.Rank, bool) { return roster.Rank(id) },
	})
	m.Advance()
	m.Drain()
	return m
}

func answerOf(node peer.Rank) Message {
	return Message{IsGreeting: true, Greeting: Greeting{
		Up: node == 2, Answer: true, ID: roster[node], Root: "a", Distance: uint64(node), List: NewList(roster).digest,
	}}
}

func TestCountWaitsForBothEdges(t *testing.T) {
	m := middle()
	query := Message{Counting: Counting{Round: countRound}}
	m.Receive(0, answerOf(0))
	m.Receive(0, query)
	if sends := m.Drain(); len(sends) > 0 || !m.Confirmed(0, true) || m.Confirmed(2, false) {
		t.Fatalf("with only the parent confirmed, sent %+v", sends)
	}
	m.Receive(2, answerOf(2))
	if diff := cmp.Diff([]peer.Send[Message]{{To: 2, Message: query}}, m.Drain()); diff != "" {
		t.Errorf("the early query was not passed on: %s", diff)
	}
}

func TestVerdictBeforeCountIsIgnored(t *testing.T) {
	m := middle()
	m.Receive(0, answerOf(0))
	m.Receive(2, answerOf(2))
	m.Receive(0, Message{Counting: Counting{Round: verdictRound}})
	if m.Phase() != Checking {
		t.Errorf("phase %d", m.Phase())
	}
}

func TestEachFieldOfAGreetingIsChecked(t *testing.T) {
	for _, test := range []struct {
		rule   Rule
		damage func(*Greeting)
	}{
		{BothEnds, func(g *Greeting) { g.Up = !g.Up }},
		{BothEnds, func(g *Greeting) { g.ID = "z" }},
		{SameList, func(g *Greeting) { g.List[15]++ }},
		{SameRoot, func(g *Greeting) { g.Root = "b" }},
		{ExactDistance, func(g *Greeting) { g.Distance++ }},
		{ExactDistance, func(g *Greeting) { g.Distance-- }},
	} {
		for _, from := range []peer.Rank{0, 2} {
			m, message := middle(), answerOf(from)
			test.damage(&message.Greeting)
			m.Receive(from, message)
			if m.Phase() != Broken || m.Fault().Rule != test.rule || m.Resend() {
				t.Errorf("%+v: phase %d, fault %+v, want rule %d", message.Greeting, m.Phase(), m.Fault(), test.rule)
			}
		}
	}
}

func TestDigestsTellListsApart(t *testing.T) {
	if NewList([]string{"b", "a"}).digest != NewList([]string{"a", "b"}).digest {
		t.Error("order changed the digest")
	}
	long := make([]peer.Rank, 3000)
	for i := range long {
		long[i] = peer.Rank(i)
	}
	lists := []List{
		NewList(nil), NewList([]string{""}), NewList([]string{"a", "bc"}), NewList([]string{"ab", "c"}),
		ViewList(nil, long), ViewList(nil, long[1:]), ViewList(nil, long[:2999]), ViewList(nil, long[:1024]),
	}
	seen := map[digest.Digest]bool{}
	for i, list := range lists {
		if seen[list.digest] {
			t.Errorf("list %d has the digest of an earlier one", i)
		}
		seen[list.digest] = true
	}
}
