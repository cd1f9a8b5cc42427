// Package etcdraft connects a go.etcd.io/raft/v3 node to its Assent agent.
//
// Wrap the node, which reports its proposals from then on:
//
//	node := etcdraft.Wrap(raft.StartNode(config, peers), agent)
//
// Then say what the state machine does, where it does it:
//
//	node.Restored(snapshot.GetMetadata().GetIndex()) // on loading a snapshot
//	node.Applied(entries...)                         // on applying committed entries
//	node.State(index, digest)                        // optional, if node.WantsState(index)
//
// [WrapRaw] does the same for a [raft.RawNode]. Wrap again after each restart
// of the node; the agent may stay.
//
// The adapter does not watch Ready, because only the application knows when an
// entry takes effect: Advance may come first, and with asynchronous storage
// writes it never comes. So the same calls serve both ways of driving Raft.
//
// A slot is a log index. Nodes must agree on the data, term and type of the
// entry there, and its data must have been proposed at some node, unless Raft
// made the entry itself. See docs/etcd-raft.md for each case.
package etcdraft

import (
	"context"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"

	"github.com/assent-go/assent/impl/assent"
)

// Agent is the part of [assent.Agent] that the adapter uses.
// Its methods must not block, or keep the bytes that they are given.
// If it also has [assent.Agent.Resume], it is told which entries will not be reported.
type Agent interface {
	Propose(value []byte)
	Decide(decision assent.Decision)
	State(slot uint64, digest []byte)
}

// resume says that the entries up to index need not be waited for.
func resume(agent Agent, index uint64) {
	if resumer, can := agent.(interface{ Resume(slot uint64) }); can && index > 0 {
		resumer.Resume(index)
	}
}

// Node is a [raft.Node] that reports each local proposal before submitting it.
// A report stands even if the call fails, since Raft may have taken the proposal.
type Node struct {
	raft.Node
	*Reporter
}

// Wrap returns the node to use in place of node. A proposal that goes around
// it will be reported as a violation of validity.
func Wrap(node raft.Node, agent Agent) *Node {
	return &Node{Node: node, Reporter: &Reporter{agent: agent}}
}

// Propose reports data, and proposes it.
func (n *Node) Propose(ctx context.Context, data []byte) error {
	n.agent.Propose(data)
	return n.Node.Propose(ctx, data)
}

// ProposeConfChange reports the change, and proposes it.
func (n *Node) ProposeConfChange(ctx context.Context, change raftpb.ConfChangeI) error {
	if err := reportConfChange(n.agent, change); err != nil {
		return err
	}
	return n.Node.ProposeConfChange(ctx, change)
}

// Step reports the entries of a MsgProp that was not forwarded by another node,
// and steps the message.
func (n *Node) Step(ctx context.Context, message *raftpb.Message) error {
	reportMessage(n.agent, message)
	return n.Node.Step(ctx, message)
}

// RawNode is to [raft.RawNode] what [Node] is to [raft.Node].
type RawNode struct {
	*raft.RawNode
	*Reporter
}

// WrapRaw is [Wrap] for a [raft.RawNode].
func WrapRaw(node *raft.RawNode, agent Agent) *RawNode {
	return &RawNode{RawNode: node, Reporter: &Reporter{agent: agent}}
}

// Propose reports data, and proposes it.
func (n *RawNode) Propose(data []byte) error {
	n.agent.Propose(data)
	return n.RawNode.Propose(data)
}

// ProposeConfChange reports the change, and proposes it.
func (n *RawNode) ProposeConfChange(change raftpb.ConfChangeI) error {
	if err := reportConfChange(n.agent, change); err != nil {
		return err
	}
	return n.RawNode.ProposeConfChange(change)
}

// Step reports the entries of a MsgProp that was not forwarded by another node,
// and steps the message.
func (n *RawNode) Step(message *raftpb.Message) error {
	reportMessage(n.agent, message)
	return n.RawNode.Step(message)
}

// reportConfChange encodes the change as Raft is about to, and fails where it would.
func reportConfChange(agent Agent, change raftpb.ConfChangeI) error {
	_, data, err := raftpb.MarshalConfChange(change)
	if err == nil {
		agent.Propose(data)
	}
	return err
}

// reportMessage leaves forwarded proposals to the node that made them. To
// report them here as well would vouch for bytes that were damaged on the way.
func reportMessage(agent Agent, message *raftpb.Message) {
	from, to := message.GetFrom(), message.GetTo()
	forwarded := from != raft.None && to != raft.None && from != to
	if message.GetType() == raftpb.MsgProp && !forwarded {
		for _, entry := range message.GetEntries() {
			agent.Propose(entry.GetData())
		}
	}
}
