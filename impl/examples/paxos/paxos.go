// Package paxos is Lamport's single-decree Paxos. Each node is proposer, acceptor and learner.
//
// It needs no predicate: a node reports what it proposes, and what it learns as slot 0.
package paxos

import (
	"fmt"

	"github.com/assent-go/assent/impl/examples/harness"
)

const nodes, majority = 3, 2

type kind int

const (
	prepare kind = iota
	promise
	accept
	accepted
	chosen
)

// vote is a value, and the ballot in which it was accepted. The zero value is none.
type vote struct {
	ballot int
	value  string
}

type message struct {
	kind   kind
	ballot int
	vote   vote
}

type node struct {
	id    int
	world *harness.World[message]

	// An acceptor must keep these two across a restart.
	promised int
	accepted vote

	// A proposer's ballot, the best vote that it has heard of, and who has answered.
	ballot          int
	best            vote
	promises, votes map[int]bool
}

func (n *node) propose(ballot int, value string) {
	n.world.Propose(n.id, value)
	n.ballot, n.best, n.promises, n.votes = ballot, vote{value: value}, map[int]bool{}, map[int]bool{}
	n.world.Broadcast(n.id, message{kind: prepare, ballot: ballot})
}

func (n *node) receive(from int, m message) {
	switch {
	case m.kind == prepare && m.ballot > n.promised:
		n.promised = m.ballot
		n.world.Send(n.id, from, message{promise, m.ballot, n.accepted})
	case m.kind == promise && m.ballot == n.ballot && len(n.promises) < majority:
		if m.vote.ballot > n.best.ballot {
			n.best = m.vote
		}
		if n.promises[from] = true; len(n.promises) == majority {
			n.world.Broadcast(n.id, message{accept, m.ballot, vote{m.ballot, n.best.value}})
		}
	case m.kind == accept && m.ballot >= n.promised:
		n.promised, n.accepted = m.ballot, m.vote
		n.world.Send(n.id, from, message{accepted, m.ballot, m.vote})
	case m.kind == accepted && m.ballot == n.ballot:
		if n.votes[from] = true; len(n.votes) >= majority {
			n.world.Broadcast(n.id, message{chosen, m.ballot, m.vote})
		}
	case m.kind == chosen:
		n.world.Decide(n.id, 0, m.vote.value)
	}
}

// restart gives up the node's ballot. The bug is an acceptor that answers before
// its vote is on the disk, and so forgets it.
func (n *node) restart(buggy bool) {
	if n.ballot = 0; buggy {
		n.accepted = vote{}
	}
}

// Run has proposers duel while nodes restart, and then lets one ballot through in peace.
func Run(seed uint64, buggy bool) (harness.Outcome, error) {
	w := harness.New[message](seed, nodes, harness.Network{Loss: 0.2, Duplication: 0.1}, nil)
	var all [nodes]node
	for id := range all {
		all[id] = node{id: id, world: w}
	}
	receive := func(id, from int, m message) { all[id].receive(from, m) }
	const ballots = 12
	for ballot := 1; ballot < ballots; ballot++ {
		all[w.IntN(nodes)].propose(ballot, fmt.Sprint("v", ballot))
		for range w.IntN(30) {
			w.Deliver(receive)
		}
		all[w.IntN(nodes)].restart(buggy)
	}
	w.Loss = 0
	all[0].propose(ballots, "last")
	w.Drain(receive)
	return w.Finish()
}
