// Package convergecast folds one answer from every node of a tree into its root.
//
// It is the one machine behind every check. The root asks a query, the query
// spreads down the tree, and the answers are combined on their way back up. If
// they form a commutative monoid, the root ends up with the fold over all
// nodes, whatever the shape of the tree and the order of arrival.
//
// The network may lose, repeat, delay and reorder messages. Each one names its
// round, and a child is folded once a round. A machine serves one tree in one
// view: its owner tags messages with the view, and starts afresh in the next.
//
// Every action has a guard, and does nothing if its guard is false. The owner
// collects what the actions want sent with [Machine.Drain].
//
// The model is tla/Convergecast.tla.
package convergecast

import (
	"errors"
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
)

// Summary is an answer for some set of nodes. Combine must be associative and
// commutative, and must change neither of its operands.
type Summary[S any] interface {
	Combine(S) S
}

// Pairwise combines two lists of answers element by element. The longer one's tail is kept.
func Pairwise[E any](a, b []E, combine func(E, E) E) []E {
	if len(a) < len(b) {
		a, b = b, a
	}
	if len(b) == 0 {
		return a
	}
	combined := append([]E(nil), a...)
	for i := range b {
		combined[i] = combine(a[i], b[i])
	}
	return combined
}

// Message is a query on its way down, or a summary on its way up.
type Message[Q, S any] struct {
	Round   uint64
	Up      bool
	Query   Q // if not Up
	Summary S // if Up
}

// Phase is where a node stands in its present round.
type Phase uint8

// The phases.
const (
	// Idle: no round has reached this node, or it is the root and has concluded.
	Idle Phase = iota
	// Collecting: the node has answered, and waits for its children.
	Collecting
	// Reported: the node has sent its subtree's summary to its parent.
	Reported
)

// Machine is one node's part in the convergecast.
type Machine[Q any, S Summary[S]] struct {
	links peer.Links
	phase Phase
	// round only grows. Rounds count from 1.
	round uint64
	query Q
	// summary covers this node and the subtree of each child that is not awaited.
	summary S
	// awaited[i] says that links.Children[i] is not yet folded; pending counts them.
	awaited []bool
	pending int
	outbox  *peer.Outbox[Message[Q, S]]
}

// New returns an idle machine for the node with these links.
func New[Q any, S Summary[S]](links peer.Links) *Machine[Q, S] {
	links.Children = slices.Compact(slices.Sorted(slices.Values(links.Children)))
	return &Machine[Q, S]{links: links, awaited: make([]bool, len(links.Children)), outbox: &peer.Outbox[Message[Q, S]]{}}
}

// Begin opens the next round at an idle root, with the root's own answer.
func (m *Machine[Q, S]) Begin(query Q, answer func(Q) S) bool {
	if !m.links.IsRoot || m.phase != Idle {
		return false
	}
	m.enter(m.round+1, query, answer)
	return true
}

// Contribute takes the query of a later round from the parent. It calls answer
// only if it accepts the query, so a node answers at most once a round.
func (m *Machine[Q, S]) Contribute(from peer.Rank, message Message[Q, S], answer func(Q) S) bool {
	if !m.isQuery(from, message) || message.Round <= m.round {
		return false
	}
	m.enter(message.Round, message.Query, answer)
	return true
}

// Fold takes an awaited child's summary for this round.
func (m *Machine[Q, S]) Fold(from peer.Rank, message Message[Q, S]) bool {
	child, isChild := slices.BinarySearch(m.links.Children, from)
	if !message.Up || message.Round != m.round || !isChild || !m.awaited[child] {
		return false
	}
	m.summary = m.summary.Combine(message.Summary)
	m.awaited[child] = false
	m.pending--
	return true
}

// Report sends the subtree's summary to the parent, once no child is awaited.
func (m *Machine[Q, S]) Report() bool {
	if m.links.IsRoot || !m.Complete() {
		return false
	}
	m.phase = Reported
	m.sendSummary()
	return true
}

// Conclude ends the round at the root, once no child is awaited, and returns
// the summary of the whole tree.
func (m *Machine[Q, S]) Conclude() (total S, ok bool) {
	if !m.links.IsRoot || !m.Complete() {
		return total, false
	}
	m.phase = Idle
	return m.summary, true
}

// Resend repeats the query to the children that are still awaited.
func (m *Machine[Q, S]) Resend() bool {
	m.sendQuery()
	return m.pending > 0
}

// Repeat answers a repeated query with the same summary: the first was lost.
func (m *Machine[Q, S]) Repeat(from peer.Rank, message Message[Q, S]) bool {
	if !m.isQuery(from, message) || message.Round != m.round || m.phase != Reported {
		return false
	}
	m.sendSummary()
	return true
}

// Receive takes whichever action a message calls for, and reports if it now can.
// The root's owner tries Conclude next.
func (m *Machine[Q, S]) Receive(from peer.Rank, message Message[Q, S], answer func(Q) S) {
	if m.Contribute(from, message, answer) || m.Fold(from, message) {
		m.Report()
		return
	}
	m.Repeat(from, message)
}

// Drain returns the messages to send. They are valid until the next action.
func (m *Machine[Q, S]) Drain() []peer.Send[Message[Q, S]] { return m.outbox.Drain() }

// Links returns the node's place in the tree.
func (m *Machine[Q, S]) Links() peer.Links { return m.links }

// Phase returns where the node stands in its present round.
func (m *Machine[Q, S]) Phase() Phase { return m.phase }

// Complete reports whether the round runs here, and no child is awaited.
func (m *Machine[Q, S]) Complete() bool { return m.phase == Collecting && m.pending == 0 }

// Round returns the latest round that reached this node, or 0.
func (m *Machine[Q, S]) Round() uint64 { return m.round }

// Query returns that round's query.
func (m *Machine[Q, S]) Query() Q { return m.query }

// Summary returns what the node has folded so far in that round.
func (m *Machine[Q, S]) Summary() S { return m.summary }

// Awaited returns the children that are not yet folded.
func (m *Machine[Q, S]) Awaited() []peer.Rank {
	var children []peer.Rank
	for i, child := range m.links.Children {
		if m.awaited[i] {
			children = append(children, child)
		}
	}
	return children
}

// Check returns the first of the machine's invariants that is broken, or nil.
func (m *Machine[Q, S]) Check() error {
	switch {
	case m.pending != len(m.Awaited()) || m.pending > 0 && m.phase != Collecting:
		return errors.New("children must be awaited only while Collecting, and each counted once")
	case m.phase == Reported && m.links.IsRoot || m.phase == Idle && m.round > 0 && !m.links.IsRoot:
		return errors.New("a round must end with Conclude at the root, and with Report elsewhere")
	}
	return nil
}

func (m *Machine[Q, S]) enter(round uint64, query Q, answer func(Q) S) {
	m.phase, m.round, m.query = Collecting, round, query
	m.summary = answer(query)
	for i := range m.awaited {
		m.awaited[i] = true
	}
	m.pending = len(m.awaited)
	m.sendQuery()
}

func (m *Machine[Q, S]) isQuery(from peer.Rank, message Message[Q, S]) bool {
	return !message.Up && !m.links.IsRoot && from == m.links.Parent
}

func (m *Machine[Q, S]) sendQuery() {
	for i, child := range m.links.Children {
		if m.awaited[i] {
			m.outbox.Send(child, Message[Q, S]{Round: m.round, Query: m.query})
		}
	}
}

func (m *Machine[Q, S]) sendSummary() {
	m.outbox.Send(m.links.Parent, Message[Q, S]{Round: m.round, Up: true, Summary: m.summary})
}

// Share has the machine use an outbox that others do too. Its owner must then drain each before another acts.
func (m *Machine[Q, S]) Share(outbox *peer.Outbox[Message[Q, S]]) { m.outbox = outbox }

// Place is all of a machine that awaits no child, but for its query and its summary.
type Place struct {
	links peer.Links
	phase Phase
	round uint64
}

// Place returns that.
func (m *Machine[Q, S]) Place() Place { return Place{m.links, m.phase, m.round} }

// Resume puts a machine together again.
func Resume[Q any, S Summary[S]](place Place, query Q, summary S) *Machine[Q, S] {
	m := New[Q, S](place.links)
	m.phase, m.round, m.query, m.summary = place.phase, place.round, query, summary
	return m
}
