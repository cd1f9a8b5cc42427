// Package tree gives one view a certified tree. It is lines 12 to 14 of the
// paper's Algorithm 4: build a spanning tree, certify its structure, and certify
// the IDs with Algorithm 1.
//
// A [Machine] runs three others in turn: a builder, which makes this node's
// six-tuple; treecheck, which certifies the tree; and uniqueid, which certifies
// the IDs. A message for a stage that has not begun here is dropped, and its
// sender repeats it. A stage that is over here goes on answering the others.
//
// The owner tags messages with the view, drops those of other views, and calls
// [Machine.Receive] and [Machine.Resend] for as long as the view lasts. Once
// every member is [Certified] and has been heard, nothing more is sent.
//
// If the tree is good, no node becomes [Broken]. If it is not, some node does,
// and none becomes Certified. The rest stay where they are, until the owner of
// a node that is Broken or [GaveUp] ends the view.
//
// [Certify] runs the same checks over tuples that are all at hand.
package tree

import (
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/impl/core/tree/treecheck"
	"github.com/assent-go/assent/impl/core/tree/uniqueid"
	"github.com/assent-go/assent/spec"
)

// Config describes one member of one view. Its slices are kept, and only read.
type Config struct {
	Roster peer.Roster
	Self   peer.Rank
	// Members is sorted and distinct, lies within the roster, and holds Self.
	Members []peer.Rank
	// Builder is [builder.Star] if nil.
	Builder builder.Builder
	// Seed is the randomness from which a root draws its points, unless
	// AllPoints has it take all n+1. See package uniqueid.
	Seed      uint64
	AllPoints bool
}

// Phase is how far a node has come. The last three are final.
type Phase uint8

// The phases.
const (
	// Building: the builder has not given this node its tuple.
	Building Phase = iota
	// Checking: the node has its tuple, and no verdict.
	Checking
	// Certified: the root's verdict, on both the tree and the IDs, has reached this node.
	Certified
	// Broken: this node has proof of a violation.
	Broken
	// GaveUp: the builder cannot serve this view. That is no violation.
	GaveUp
)

// Machine is one node's part in setting up one view's tree.
type Machine struct {
	view  builder.View
	phase Phase
	// Each stage is nil until it begins. Under Certify there is no build.
	build builder.Machine
	tree  *treecheck.Machine
	ids   *uniqueid.Machine
	// idsConfig is complete once the tree is certified.
	idsConfig  uniqueid.Config
	violations []spec.Violation
	outbox     peer.Outbox[Message]
}

// New returns a machine that has already started, and may have messages to drain.
func New(config Config) *Machine {
	if config.Builder == nil {
		config.Builder = builder.Star()
	}
	view := builder.View{Roster: config.Roster, Self: config.Self, Members: config.Members}
	m := &Machine{
		view:      view,
		build:     config.Builder.Start(view),
		idsConfig: uniqueid.Config{Nodes: len(view.Members), AllPoints: config.AllPoints, Seed: config.Seed},
	}
	m.advance()
	return m
}

// Receive takes a message, which may hold any values. One from outside the view is dropped.
func (m *Machine) Receive(from peer.Rank, message Message) {
	if from == m.view.Self || !m.view.Has(from) {
		return
	}
	switch {
	case message.Stage == Build && m.build != nil:
		m.build.Receive(from, message.Build)
	case message.Stage == CheckTree && m.tree != nil:
		m.tree.Receive(from, message.Tree)
	case message.Stage == CheckIDs && m.ids != nil:
		m.ids.Receive(from, message.IDs)
	}
	m.advance()
}

// Resend repeats whatever has had no answer. The owner calls it on a timer.
func (m *Machine) Resend() {
	if m.build != nil {
		m.build.Resend()
	}
	if m.tree != nil {
		m.tree.Resend()
	}
	if m.ids != nil {
		m.ids.Resend()
	}
}

// Drain returns the messages to send, all to other members of the view.
// The slice is valid until the next Drain; a message copied out of it stays valid.
func (m *Machine) Drain() []peer.Send[Message] {
	// Earlier stages go first, so a link that keeps order never delivers too early.
	if m.build != nil {
		for _, send := range m.build.Drain() {
			m.outbox.Send(send.To, Message{Stage: Build, Build: send.Message})
		}
	}
	if m.tree != nil {
		for _, send := range m.tree.Drain() {
			m.outbox.Send(send.To, Message{Stage: CheckTree, Tree: send.Message})
		}
	}
	if m.ids != nil {
		for _, send := range m.ids.Drain() {
			m.outbox.Send(send.To, Message{Stage: CheckIDs, IDs: send.Message})
		}
	}
	return m.outbox.Drain()
}

// Shed lets go of the stages, once every member is known to be [Certified]. Their messages are then dropped.
func (m *Machine) Shed() {
	m.build, m.tree, m.ids = nil, nil, nil
	m.outbox.Shed()
}

// Phase returns how far the node has come.
func (m *Machine) Phase() Phase { return m.phase }

// Links returns the place in the tree of a node that is [Certified].
func (m *Machine) Links() peer.Links { return m.idsConfig.Links }

// Violations returns what a [Broken] node has proved, and otherwise nothing.
func (m *Machine) Violations() []spec.Violation { return m.violations }

// advance starts each stage when the one before has ended well.
func (m *Machine) advance() {
	if m.phase == Building {
		m.followBuilder()
	}
	if m.phase == Checking && m.ids == nil {
		m.followTree()
	}
	if m.phase == Checking && m.ids != nil {
		m.followIDs()
	}
}

// followBuilder is Algorithm 4, line 12, and starts line 13.
func (m *Machine) followBuilder() {
	switch outcome := m.build.Outcome(); outcome.Phase {
	case builder.Building:
	case builder.GaveUp:
		m.phase = GaveUp
	case builder.Built:
		if detail := m.misfit(outcome); detail != "" {
			m.fail(spec.Tree, detail, m.view.Roster[m.view.Self])
			return
		}
		m.startTree(treecheck.Config{
			Tuple:   outcome.Tuple,
			List:    treecheck.ViewList(m.view.Roster, m.view.Members),
			Self:    m.view.Self,
			Nodes:   len(m.view.Members),
			Resolve: func(id string, _ bool) (peer.Rank, bool) { return m.view.Find(id) },
		})
	}
}

// misfit says why a tuple is not this member's in this view, or nothing.
func (m *Machine) misfit(outcome builder.Outcome) string {
	name := m.view.Roster[m.view.Self]
	if outcome.Tuple.ID != name {
		return fmt.Sprintf("%q was given a tuple with the ID %q", name, outcome.Tuple.ID)
	}
	if outcome.ListsView {
		return ""
	}
	id, times, timesInView, differ := firstWhere(outcome.Tuple.Members, m.view.Roster.Names(m.view.Members), differs)
	switch {
	case !differ:
		return ""
	case timesInView == 0:
		return fmt.Sprintf("%q lists the member %q, which is not in the view", name, id)
	case times == 0:
		return fmt.Sprintf("%q leaves %q out of its member list", name, id)
	default:
		return fmt.Sprintf("%q lists the member %q more than once", name, id)
	}
}

func (m *Machine) startTree(config treecheck.Config) {
	m.phase, m.tree = Checking, treecheck.New(config)
	m.tree.Advance()
}

// followTree ends line 13, and starts line 14.
func (m *Machine) followTree() {
	if fault := m.tree.Fault(); fault != nil {
		m.fail(spec.Tree, fault.Detail, fault.IDs...)
	}
	if m.tree.Phase() == treecheck.Certified {
		m.idsConfig.Links, m.idsConfig.Rank = m.tree.Links(), m.tree.Rank()
		m.ids = uniqueid.New(m.idsConfig)
		m.ids.Advance()
	}
}

func (m *Machine) followIDs() {
	switch m.ids.Phase() {
	case uniqueid.Checking:
	case uniqueid.Certified:
		m.phase = Certified
	case uniqueid.Broken:
		// The products prove that there is a duplicate, but do not name it.
		m.fail(spec.UniqueID, "two nodes of the tree carry one ID")
	}
}

func (m *Machine) fail(kind spec.Kind, detail string, ids ...string) {
	m.phase = Broken
	m.violations = []spec.Violation{{Kind: kind, Groups: groupEach(ids), Detail: detail}}
}

// groupEach makes a group of each ID: every tuple is a claim of its own.
func groupEach(ids []string) [][]string {
	groups := [][]string{}
	for _, id := range slices.Compact(slices.Sorted(slices.Values(ids))) {
		groups = append(groups, []string{id})
	}
	return groups
}
