// Package uniqueid certifies that no two nodes of a tree carry one ID. It is
// the paper's Algorithm 1, as an instance of the convergecast.
//
// It needs a certified tree: n nodes that hold one list of n distinct IDs, and
// each find their own in it. A node stands for its ID by its rank in that list,
// and names the next rank, round the ring, as its successor. The ranks and the
// successors are the same multiset only if all ranks are carried equally often,
// which with n nodes means once. The multisets are equal exactly when
//
//	product of (x - rank)  and  product of (x - successor)
//
// are the same polynomial. Round 1 evaluates both at the points that the root
// names. If they agree everywhere, round 2 carries the verdict down.
//
// # Error bound
//
// An alarm is never false. With all n+1 points a duplicate is never missed
// either, and a message holds 16(n+1) bytes of products. With [RandomPoints]
// points it holds 48. Both polynomials are monic, so if they differ they agree
// at fewer than n points of the field, and three independent uniform points
// miss a duplicate with probability below (n/(2^61-1))^3: 2^-123 at a million
// nodes. The points are stretched from a 64-bit seed, so no bound below 2^-64
// should be read into that, and the IDs must not be chosen with the seed in view.
//
// Every action has a guard, and does nothing if its guard is false.
// The model is tla/SetEquality.tla.
package uniqueid

import (
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/convergecast"
)

// Config is what the tree check established, and the root's choice of points.
type Config struct {
	Links peer.Links
	// Rank is the position of this node's ID among the Nodes sorted IDs of the list.
	Rank, Nodes int
	// AllPoints and Seed matter only at the root.
	AllPoints bool
	Seed      uint64
}

// Phase is what a node knows about the IDs.
type Phase uint8

// The phases.
const (
	// Checking: there is no verdict yet.
	Checking Phase = iota
	// Certified: the root's verdict has reached this node.
	Certified
	// Broken: this node is the root, and the products differ.
	Broken
)

const (
	productRound = 1
	verdictRound = 2
)

// Machine is one node's part in the check.
type Machine struct {
	config Config
	phase  Phase
	cast   *convergecast.Machine[Query, Products]
}

// New returns a machine that has taken no action. Its owner calls [Machine.Advance].
func New(config Config) *Machine {
	return &Machine{config: config, cast: convergecast.New[Query, Products](config.Links)}
}

// Begin opens a round at the root: first for the products, then for the verdict.
// Algorithm 1 runs a round for each point (lines 2 to 4), and this one takes them all.
func (m *Machine) Begin() bool {
	switch {
	case !m.config.Links.IsRoot:
		return false
	case m.cast.Round() == 0 && m.config.AllPoints:
		return m.cast.Begin(Query{All: true}, m.answer)
	case m.cast.Round() == 0:
		return m.cast.Begin(randomQuery(m.config.Seed), m.answer)
	default:
		return m.cast.Round() == productRound && m.phase == Certified && m.cast.Begin(Query{}, m.answer)
	}
}

// Contribute takes the next round's query from the parent.
func (m *Machine) Contribute(from peer.Rank, message Message) bool {
	isNext := message.Round == m.cast.Round()+1 && message.Round <= verdictRound
	if !isNext || !m.cast.Contribute(from, message, m.answer) {
		return false
	}
	if message.Round == verdictRound {
		m.phase = Certified
	}
	return true
}

// Fold takes a child's products, if it has a pair for every point: line 7.
func (m *Machine) Fold(from peer.Rank, message Message) bool {
	return len(message.Summary) == len(m.cast.Summary()) && m.cast.Fold(from, message)
}

// Report sends the subtree's products to the parent, once no child is awaited: line 22.
func (m *Machine) Report() bool { return m.cast.Report() }

// Conclude ends a round at the root, and after the first compares the products: lines 17 to 20.
func (m *Machine) Conclude() bool {
	total, ok := m.cast.Conclude()
	if ok && m.cast.Round() == productRound {
		m.phase = Broken
		if total.equal() {
			m.phase = Certified
		}
	}
	return ok
}

// Resend repeats the query to the children that are still awaited.
func (m *Machine) Resend() bool { return m.cast.Resend() }

// Repeat answers a repeated query with the same products.
func (m *Machine) Repeat(from peer.Rank, message Message) bool {
	return m.cast.Repeat(from, message)
}

// Receive takes whichever action a message calls for, and all that follow from it.
func (m *Machine) Receive(from peer.Rank, message Message) {
	if m.Contribute(from, message) || m.Fold(from, message) {
		m.Advance()
		return
	}
	m.Repeat(from, message)
}

// Advance takes every action that needs no message and no timer.
func (m *Machine) Advance() {
	for acted := true; acted; {
		acted = m.Begin() || m.Report() || m.Conclude()
	}
}

// Drain returns the messages to send. They are valid until the next action.
func (m *Machine) Drain() []peer.Send[Message] { return m.cast.Drain() }

// Phase returns what the node knows about the IDs.
func (m *Machine) Phase() Phase { return m.phase }

// Convergecast returns the machine underneath, for reading its state.
func (m *Machine) Convergecast() *convergecast.Machine[Query, Products] { return m.cast }

func (m *Machine) answer(query Query) Products {
	return factors(query.points(m.config.Nodes), m.config.Rank, m.config.Nodes)
}
