package convergecast_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/convergecast"
)

// bag is the free commutative monoid: whatever is folded twice, or not at all, shows.
type bag []int

func (b bag) Combine(other bag) bag { return slices.Sorted(slices.Values(slices.Concat(b, other))) }

func TestEveryNodeIsFoldedOnceARound(t *testing.T) {
	type envelope struct {
		from peer.Rank
		peer.Send[convergecast.Message[int, bag]]
	}
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(1, 6).Draw(t, "size")
		links := make([]peer.Links, size)
		links[0].IsRoot = true
		for i := 1; i < size; i++ {
			parent := rapid.IntRange(0, i-1).Draw(t, "parent")
			links[i].Parent, links[parent].Children = peer.Rank(parent), append(links[parent].Children, peer.Rank(i))
		}
		nodes := make([]*convergecast.Machine[int, bag], size)
		for i := range nodes {
			nodes[i] = convergecast.New[int, bag](links[i])
		}
		// Every message ever sent stays, to be delivered at any time and any number of times.
		var sent []envelope
		answer := func(node peer.Rank) func(int) bag { return func(q int) bag { return bag{10*q + int(node)} } }
		collect := func(node peer.Rank) {
			for _, send := range nodes[node].Drain() {
				sent = append(sent, envelope{node, send})
			}
		}
		deliver := func(e envelope) {
			nodes[e.To].Receive(e.from, e.Message, answer(e.To))
			collect(e.To)
		}
		conclude := func() {
			if total, done := nodes[0].Conclude(); done {
				for i := range size {
					if len(total) != size || total[i] != 10*int(nodes[0].Round())+i {
						t.Fatalf("round %d folded %v", nodes[0].Round(), total)
					}
				}
			}
		}
		// calm loses all that is in flight, and then nothing more.
		calm := func(t *rapid.T) {
			next := len(sent)
			for i, node := range nodes {
				node.Resend()
				collect(peer.Rank(i))
			}
			for ; next < len(sent); next++ {
				deliver(sent[next])
			}
			if conclude(); nodes[0].Phase() != convergecast.Idle {
				t.Fatal("the round did not end")
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"begin": func(*rapid.T) {
				nodes[0].Begin(int(nodes[0].Round())+1, answer(0))
				collect(0)
			},
			"deliver": func(t *rapid.T) {
				for range min(len(sent), 4) {
					deliver(sent[len(sent)-1-rapid.IntRange(0, len(sent)-1).Draw(t, "age")])
				}
				conclude()
			},
			"calm": calm,
		})
		calm(t)
	})
}
