// Package treecheck certifies that the nodes' six-tuples are one spanning tree
// over one member list. It trusts nothing in them.
//
//  1. Each node inspects its own tuple.
//  2. It greets its parent and its children, and checks each greeting that it
//     gets: the edge, the member list's digest, the root and the distance.
//     Nobody waits for anybody first, so a cycle cannot stall the check.
//  3. A convergecast counts the nodes that have confirmed all their edges.
//  4. If the root has counted them all, a second round carries its verdict down.
//
// Exact distances leave no room for a cycle, so confirmed edges form a forest,
// and a full count leaves no room for a second tree. If the tuples are wrong,
// some node becomes [Broken] and none [Certified]. A broken node falls silent:
// spreading the news is its owner's job.
//
// Nodes talk to addresses, not to IDs, and two of them may well carry one ID
// in a certified tree. Package uniqueid rules that out next.
//
// The network may lose, repeat, delay and reorder messages. Every action has a
// guard, and does nothing if its guard is false. The model is tla/Tree.tla.
package treecheck

import (
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/convergecast"
	"github.com/assent-go/assent/spec"
)

// Config is one node's tuple, and what it knows of the network.
type Config struct {
	// Tuple's member list is not read. List stands for it.
	Tuple spec.Tuple
	List  List
	// Self is this node's address, and Nodes the number of addresses that take part.
	Self  peer.Rank
	Nodes int
	// Resolve finds the address of the parent, or of a child, by its ID.
	// Two different IDs must not have one address.
	Resolve func(id string, isParent bool) (peer.Rank, bool)
}

// Phase is what a node knows about the tree.
type Phase uint8

// The phases.
const (
	// Fresh: the node has not looked at its tuple.
	Fresh Phase = iota
	// Checking: it has found nothing wrong, and has no verdict.
	Checking
	// Certified: the root's verdict has reached it.
	Certified
	// Broken: it holds a [Fault].
	Broken
)

const (
	countRound   = 1
	verdictRound = 2
)

// Machine is one node's part in the check.
type Machine struct {
	config Config
	phase  Phase
	fault  *Fault
	// edges is sorted by compareEdges, and unconfirmed counts those not confirmed.
	edges       []edge
	unconfirmed int
	// cast has no links until Inspect has found them.
	cast *convergecast.Machine[struct{}, Count]
	// early says that the parent asked for the count before Contribute could
	// accept. Keeping the query saves a wait for the parent's timer; to the
	// model it is still in the network.
	early  bool
	outbox peer.Outbox[Message]
}

// New returns a machine that has taken no action. Its owner calls [Machine.Advance].
func New(config Config) *Machine {
	return &Machine{config: config, cast: convergecast.New[struct{}, Count](peer.Links{})}
}

// Inspect checks the node's own tuple, and greets the far end of each edge.
func (m *Machine) Inspect() bool {
	if m.phase != Fresh {
		return false
	}
	m.judge(m.ownFault(), Checking)
	if m.phase == Checking {
		m.cast = convergecast.New[struct{}, Count](linksOf(m.edges))
		m.greetUnconfirmed()
	}
	return true
}

// Confirm takes a greeting that fits this node's tuple, and answers it.
func (m *Machine) Confirm(from peer.Rank, greeting Greeting) bool {
	if !m.running() || m.edgeFault(from, greeting) != nil {
		return false
	}
	edge := m.findEdge(from, !greeting.Up)
	if !edge.confirmed {
		edge.confirmed = true
		m.unconfirmed--
	}
	if !greeting.Answer {
		m.greet(*edge, true)
	}
	return true
}

// Reject takes a greeting that does not fit, which proves the tree wrong.
func (m *Machine) Reject(from peer.Rank, greeting Greeting) bool {
	if m.phase != Checking {
		return false
	}
	m.judge(m.edgeFault(from, greeting), Checking)
	return m.phase == Broken
}

// Begin opens a round at the root: for the count, once its edges are confirmed,
// and then for the verdict.
func (m *Machine) Begin() bool {
	forCount := m.cast.Round() == 0 && m.ready()
	forVerdict := m.cast.Round() == countRound && m.phase == Certified
	return (forCount || forVerdict) && m.cast.Begin(struct{}{}, One)
}

// Contribute takes the next round's query, once the node's edges are confirmed.
func (m *Machine) Contribute(from peer.Rank, counting Counting) bool {
	if !m.ready() || counting.Round != m.cast.Round()+1 || !m.cast.Contribute(from, counting, One) {
		return false
	}
	if counting.Round == verdictRound {
		m.phase = Certified
	}
	return true
}

// Fold takes an awaited child's count.
func (m *Machine) Fold(from peer.Rank, counting Counting) bool {
	return m.running() && m.cast.Fold(from, counting)
}

// Report sends the subtree's count to the parent, once no child is awaited.
func (m *Machine) Report() bool { return m.running() && m.cast.Report() }

// Conclude ends a round at the root, and after the first judges the count.
func (m *Machine) Conclude() bool {
	if !m.running() {
		return false
	}
	total, ok := m.cast.Conclude()
	if ok && m.cast.Round() == countRound {
		m.judge(m.countFault(total), Certified)
	}
	return ok
}

// Resend repeats the greetings and queries that have had no answer.
func (m *Machine) Resend() bool {
	if !m.running() {
		return false
	}
	m.greetUnconfirmed()
	return m.cast.Resend() || m.unconfirmed > 0
}

// Repeat answers a repeated query with the same count.
func (m *Machine) Repeat(from peer.Rank, counting Counting) bool {
	return m.running() && m.cast.Repeat(from, counting)
}

// Receive takes whichever action a message calls for, and all that follow from it.
func (m *Machine) Receive(from peer.Rank, message Message) {
	switch counting := message.Counting; {
	case message.IsGreeting:
		_ = m.Confirm(from, message.Greeting) || m.Reject(from, message.Greeting)
	case m.unconfirmed > 0:
		m.early = m.early || counting == Counting{Round: countRound} && m.findEdge(from, true) != nil
	default:
		_ = m.Contribute(from, counting) || m.Fold(from, counting) || m.Repeat(from, counting)
	}
	m.Advance()
}

// Advance takes every action that needs no further message and no timer.
func (m *Machine) Advance() {
	if m.early && m.Contribute(m.Links().Parent, Counting{Round: countRound}) {
		m.early = false
	}
	for acted := true; acted; {
		acted = m.Inspect() || m.Begin() || m.Report() || m.Conclude()
	}
}

// Drain returns the messages to send. They are valid until the next action or Drain.
func (m *Machine) Drain() []peer.Send[Message] {
	for _, send := range m.cast.Drain() {
		m.outbox.Send(send.To, Message{Counting: send.Message})
	}
	return m.outbox.Drain()
}

// Phase returns what the node knows about the tree.
func (m *Machine) Phase() Phase { return m.phase }

// Fault returns the proof that a broken node holds, and otherwise nil.
func (m *Machine) Fault() *Fault { return m.fault }

// Links returns the node's place in the tree, once its tuple has passed Inspect.
func (m *Machine) Links() peer.Links { return m.cast.Links() }

// Rank returns the position of a certified node's ID in the sorted member list.
func (m *Machine) Rank() int {
	rank, _ := m.config.List.rank(m.config.Tuple.ID)
	return rank
}

// Confirmed reports whether the edge to this parent, or to this child, is confirmed.
func (m *Machine) Confirmed(address peer.Rank, isParent bool) bool {
	edge := m.findEdge(address, isParent)
	return edge != nil && edge.confirmed
}

// Convergecast returns the machine underneath, for reading its state.
func (m *Machine) Convergecast() *convergecast.Machine[struct{}, Count] { return m.cast }

func (m *Machine) running() bool { return m.phase == Checking || m.phase == Certified }

func (m *Machine) ready() bool { return m.phase == Checking && m.unconfirmed == 0 }

// judge breaks the node if there is a fault, and otherwise moves it to the next phase.
func (m *Machine) judge(fault *Fault, next Phase) {
	m.phase, m.fault = next, fault
	if fault != nil {
		m.phase = Broken
	}
}

func (m *Machine) greeting(up bool) Greeting {
	tuple := m.config.Tuple
	return Greeting{Up: up, ID: tuple.ID, Root: tuple.Root, Distance: uint64(tuple.Distance), List: m.config.List.digest}
}

func (m *Machine) greet(e edge, answer bool) {
	message := Message{IsGreeting: true, Greeting: m.greeting(e.up)}
	message.Greeting.Answer = answer
	m.outbox.Send(e.address, message)
}

func (m *Machine) greetUnconfirmed() {
	for i := 0; m.unconfirmed > 0 && i < len(m.edges); i++ {
		if !m.edges[i].confirmed {
			m.greet(m.edges[i], false)
		}
	}
}

// One is every node's answer.
func One(struct{}) Count { return 1 }
