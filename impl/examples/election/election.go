// Package election is Chang and Roberts's leader election on a ring.
//
// Each node sends its address round the ring. A node passes on only higher ones,
// and one whose own comes back is the leader.
//
// A round is one election. A node observes when that election is over for it, and
// since nobody stops leading an election that it has won, when does not matter.
package election

import (
	"github.com/assent-go/assent/impl/examples/harness"
	"github.com/assent-go/assent/impl/predicate"
)

const nodes, elections = 5, 4

// address is a subnet in the high byte, and a host in the low one.
type address uint16

type node struct {
	address address
	leads   bool
}

var atMostOneLeader = harness.Must(predicate.New(
	predicate.Count("leads", func(n node) bool { return n.leads }).AtMost(1),
))

// receive reports whether to pass a candidate on. The bug dates from when all
// nodes were in one subnet: a node knows its own address by the host alone.
func (n *node) receive(candidate address, buggy bool) (passOn bool) {
	if candidate == n.address || buggy && byte(candidate) == byte(n.address) {
		n.leads = true
		return false
	}
	return candidate > n.address
}

// Run holds a few elections, with new addresses for each.
func Run(seed uint64, buggy bool) (harness.Outcome, error) {
	w := harness.New[address](seed, nodes, harness.Network{Loss: 0.02, Duplication: 0.2}, atMostOneLeader)
	for election := range uint64(elections) {
		var ring [nodes]node
		for id, drawn := range w.Perm(16)[:nodes] {
			ring[id].address = address(drawn/8<<8 | drawn%8)
			w.Send(id, (id+1)%nodes, ring[id].address)
		}
		w.Drain(func(id, _ int, candidate address) {
			if ring[id].receive(candidate, buggy) {
				w.Send(id, (id+1)%nodes, candidate)
			}
		})
		for id, n := range ring {
			w.Observe(id, atMostOneLeader.At(election, n))
		}
	}
	return w.Finish()
}
