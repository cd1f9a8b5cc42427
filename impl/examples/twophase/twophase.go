// Package twophase is two-phase commit. Node 0 coordinates, and takes part too.
//
// A round is one transaction. A node observes when it learns the decision: by then
// its vote is final, so the nodes need not observe at the same time.
package twophase

import (
	"slices"

	"github.com/assent-go/assent/impl/examples/harness"
	"github.com/assent-go/assent/impl/predicate"
)

const nodes, transactions, coordinator = 4, 8, 0

var atomicity = harness.Must(predicate.Parse(`!any(decision == "commit") || all(vote == "yes")`, "same(decision)"))

// transaction is every node's part in one. Its messages are "prepare", a vote, or a decision.
type transaction struct {
	number uint64
	world  *harness.World[string]
	buggy  bool

	// Each node's own.
	vote, learnt [nodes]string

	// The coordinator's.
	willing  []int
	decision string
}

func (t *transaction) receive(node, from int, message string) {
	switch message {
	case "prepare":
		if t.vote[node] == "" && t.learnt[node] == "" {
			if t.vote[node] = "yes"; t.world.Chance(0.15) {
				t.vote[node] = "no"
			}
			t.world.Send(node, coordinator, t.vote[node])
		}
	case "yes":
		// The bug is to count votes and not voters, when the network may repeat one.
		if t.buggy || !slices.Contains(t.willing, from) {
			t.willing = append(t.willing, from)
		}
		if len(t.willing) == nodes {
			t.decide("commit")
		}
	case "no":
		t.decide("abort")
	case "commit", "abort":
		if t.learnt[node] == "" {
			t.learnt[node] = message
			t.world.Observe(node, atomicity.At(t.number, predicate.Vars{"vote": t.vote[node], "decision": message}))
		}
	}
}

func (t *transaction) decide(decision string) {
	if t.decision == "" {
		t.decision = decision
		t.world.Broadcast(coordinator, decision)
	}
}

// Run carries out a few transactions, one after another.
func Run(seed uint64, buggy bool) (harness.Outcome, error) {
	w := harness.New[string](seed, nodes, harness.Network{Loss: 0.05, Duplication: 0.2}, atomicity)
	for number := range uint64(transactions) {
		t := &transaction{number: number, world: w, buggy: buggy}
		w.Broadcast(coordinator, "prepare")
		w.Drain(t.receive)
		// The coordinator's patience runs out, and it repeats the decision until all have it.
		for t.decide("abort"); slices.Contains(t.learnt[:], ""); w.Drain(t.receive) {
			w.Broadcast(coordinator, t.decision)
		}
	}
	return w.Finish()
}
