// Package harness gives an example a faulty network for its messages, and a real
// agent beside each node. The agents run in the simulator, on a network that is
// faulty too. One seed decides everything.
package harness

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/predicate"
	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/spec"
)

// Network says how the example's messages fare. They are always delayed at random.
type Network struct {
	// Loss and Duplication are chances, from 0 to 1.
	Loss, Duplication float64
	// Ordered keeps the messages from one node to another in order.
	Ordered bool
}

// Outcome is what the agents say in the end.
type Outcome struct {
	spec.Result
	Stalled []string
}

// World is some nodes, numbered from 0 and named from "a", that send messages of type M.
type World[M any] struct {
	*rand.Rand
	Network
	Size int

	agents   *sim.Cluster
	inFlight []envelope[M]
}

type envelope[M any] struct {
	from, to int
	message  M
}

// Handler takes a message at a node.
type Handler[M any] func(node, from int, message M)

// New makes a world of up to 26 nodes. Predicates may be nil.
func New[M any](seed uint64, size int, network Network, predicates sim.Predicates) *World[M] {
	config := sim.Config{Seed: seed, Predicates: predicates}
	for node := range size {
		config.Members = append(config.Members, name(node))
	}
	agents := Must(sim.New(config))
	agents.Disturb(sim.Weather{Loss: 0.05, Duplication: 0.05, Delay: 2 * time.Millisecond})
	return &World[M]{Rand: rand.New(rand.NewPCG(seed, 2)), Network: network, Size: size, agents: agents}
}

// Must is for what can fail only if the example itself is wrong.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func name(node int) string { return string(rune('a' + node)) }

// Chance is true with a probability.
func (w *World[M]) Chance(probability float64) bool { return w.Float64() < probability }

// Send puts a message on its way, unless it is lost.
func (w *World[M]) Send(from, to int, message M) {
	if !w.Chance(w.Loss) {
		w.inFlight = append(w.inFlight, envelope[M]{from, to, message})
	}
}

// Broadcast sends to every node, the sender included.
func (w *World[M]) Broadcast(from int, message M) {
	for to := range w.Size {
		w.Send(from, to, message)
	}
}

// Deliver hands over one message, if there is any, and lets a little time pass.
func (w *World[M]) Deliver(handle Handler[M]) bool {
	if len(w.inFlight) == 0 {
		return false
	}
	at := w.IntN(len(w.inFlight))
	if chosen := w.inFlight[at]; w.Ordered {
		at = slices.IndexFunc(w.inFlight, func(e envelope[M]) bool { return e.from == chosen.from && e.to == chosen.to })
	}
	next := w.inFlight[at]
	if !w.Chance(w.Duplication) {
		w.inFlight = slices.Delete(w.inFlight, at, at+1)
	}
	handle(next.to, next.from, next.message)
	_ = w.agents.Run(time.Millisecond) // Finish returns the error.
	return true
}

// Drain delivers until no message is left.
func (w *World[M]) Drain(handle Handler[M]) {
	for more := true; more; {
		more = w.Deliver(handle)
	}
}

// Propose tells a node's agent of a proposal.
func (w *World[M]) Propose(node int, value string) {
	w.agents.Report(spec.Fact{Node: name(node), Op: spec.Propose, Value: value})
}

// Decide tells a node's agent of a decision.
func (w *World[M]) Decide(node int, slot uint64, value string) {
	w.agents.Report(spec.Fact{Node: name(node), Op: spec.Decide, Slot: slot, Value: value})
}

// Ack tells a node's agent that a client's write is at a slot. All clients share one clock.
func (w *World[M]) Ack(node int, slot uint64, value string, start, end int64) {
	w.agents.Report(spec.Fact{Node: name(node), Op: spec.Ack, Slot: slot, Value: value, Start: start, End: end, HasStart: true, HasEnd: true})
}

// Read tells a node's agent that a client saw the state just after a slot.
func (w *World[M]) Read(node int, slot uint64, start, end int64) {
	w.agents.Report(spec.Fact{Node: name(node), Op: spec.Read, Slot: slot, Start: start, End: end, HasStart: true, HasEnd: true})
}

// Observe tells a node's agent its variables in a round.
func (w *World[M]) Observe(node int, observation predicate.Observation) {
	w.agents.Observe(name(node), observation)
}

// Finish lets the agents come to rest, and waits long enough for a stall to show.
// The error says that they missed or invented something, which would be a bug in Assent.
func (w *World[M]) Finish() (Outcome, error) {
	_, _ = w.agents.Settle(), w.agents.Run(11*time.Second) // The cluster keeps its first error.
	err := w.agents.Settle()
	return Outcome{w.agents.Result("a"), w.agents.State("a").Stalled}, err
}
