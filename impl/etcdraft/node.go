// Package etcdraft connects a go.etcd.io/raft/v3 node to its Assent agent.
//
// Wrap the node, which from then on reports its proposals, those that Raft drops,
// and the terms that it wins:
//
//	node := etcdraft.Wrap(raft.StartNode(config, peers), agent)
//
// Then say what the state machine does, where it does it:
//
//	node.Restored(snapshot.GetMetadata().GetIndex()) // on loading a snapshot
//	node.Applied(entries...)                         // on applying committed entries
//	node.State(index, digest)                        // optional, if node.WantsState(index)
//
// And, if you like, what clients are told:
//
//	node.Ack(index, data, start) // on answering a write
//	node.Read(index, start)      // on answering a linearizable read
//
// [WrapRaw] does the same for a [raft.RawNode]. Wrap again after each restart
// of the node; the agent may stay.
//
// The adapter does not take entries from Ready, because only the application knows when an
// entry takes effect: Advance may come first, and with asynchronous storage
// writes it never comes. So the same calls serve both ways of driving Raft.
//
// A slot is a log index. Nodes must agree on the data, term and type of the
// entry there, and its data must have been proposed at some node, unless Raft
// made the entry itself. See docs/etcd-raft.md for each case.
//
// This package needs v3.7 of the library. [anyraft] serves v3.5 and v3.6 too.
package etcdraft

import (
	"context"
	"errors"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"

	"github.com/assent-go/assent/impl/assent"
)

// Agent is the part of [assent.Agent] that the adapter uses.
// Its methods must not block, or keep the bytes that they are given.
// If it also has [assent.Agent.Resume], it is told which entries will not be reported.
// It is given acks, reads, rejects and terms only if it has that method of [assent.Agent].
type Agent interface {
	Propose(value []byte)
	Decide(decision assent.Decision)
	State(slot uint64, digest []byte)
}

// Node is a [raft.Node] that reports each local proposal before submitting it, and each term that it wins.
// A proposal is reported as rejected if the call fails with [raft.ErrProposalDropped].
// After any other error Raft may have taken it.
type Node struct {
	raft.Node
	*Reporter
}

// Wrap returns the node to use in place of node. A proposal that goes around
// it will be reported as a violation of validity.
func Wrap(node raft.Node, agent Agent) *Node {
	wrapped := &Node{Node: node, Reporter: newReporter(agent)}
	wrapped.onNewTerm = wrapped.lookForWin
	return wrapped
}

// Propose reports data, and proposes it.
func (n *Node) Propose(ctx context.Context, data []byte) error {
	return n.submit(func() error { return n.Node.Propose(ctx, data) }, data)
}

// ProposeConfChange reports the change, and proposes it.
func (n *Node) ProposeConfChange(ctx context.Context, change raftpb.ConfChangeI) error {
	return n.submitConfChange(func() error { return n.Node.ProposeConfChange(ctx, change) }, change)
}

// Step reports the entries of a MsgProp that was not forwarded by another node,
// and steps the message.
func (n *Node) Step(ctx context.Context, message *raftpb.Message) error {
	if grantsVote(message) {
		defer n.lookForWin()
	}
	return n.submit(func() error { return n.Node.Step(ctx, message) }, localProposals(message)...)
}

// RawNode is to [raft.RawNode] what [Node] is to [raft.Node].
type RawNode struct {
	*raft.RawNode
	*Reporter
}

// WrapRaw is [Wrap] for a [raft.RawNode].
func WrapRaw(node *raft.RawNode, agent Agent) *RawNode {
	return &RawNode{RawNode: node, Reporter: newReporter(agent)}
}

// Propose reports data, and proposes it.
func (n *RawNode) Propose(data []byte) error {
	return n.submit(func() error { return n.RawNode.Propose(data) }, data)
}

// ProposeConfChange reports the change, and proposes it.
func (n *RawNode) ProposeConfChange(change raftpb.ConfChangeI) error {
	return n.submitConfChange(func() error { return n.RawNode.ProposeConfChange(change) }, change)
}

// Step reports the entries of a MsgProp that was not forwarded by another node,
// and steps the message.
func (n *RawNode) Step(message *raftpb.Message) error {
	if grantsVote(message) {
		defer n.lookForWin()
	}
	return n.submit(func() error { return n.RawNode.Step(message) }, localProposals(message)...)
}

// submit reports some proposals, and has them proposed.
func (r *Reporter) submit(propose func() error, values ...[]byte) error {
	for _, value := range values {
		r.plain.Propose(value)
	}
	err := propose()
	if errors.Is(err, raft.ErrProposalDropped) {
		for _, value := range values {
			r.plain.Dropped(value)
		}
	}
	return err
}

// submitConfChange encodes the change as Raft is about to, and fails where it would.
func (r *Reporter) submitConfChange(propose func() error, change raftpb.ConfChangeI) error {
	_, data, err := raftpb.MarshalConfChange(change)
	if err != nil {
		return err
	}
	return r.submit(propose, data)
}

// localProposals leaves forwarded proposals to the node that made them. To
// report them here as well would vouch for bytes that were damaged on the way.
func localProposals(message *raftpb.Message) (values [][]byte) {
	from, to := message.GetFrom(), message.GetTo()
	forwarded := from != raft.None && to != raft.None && from != to
	if message.GetType() == raftpb.MsgProp && !forwarded {
		for _, entry := range message.GetEntries() {
			values = append(values, entry.GetData())
		}
	}
	return values
}
