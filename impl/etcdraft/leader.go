package etcdraft

import (
	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
)

// A win is read from the node's status, which gives its role and its term at one instant.
// So to look at the wrong time can miss a term, and cannot report one that was not won.

func (r *Reporter) reportIfLeading(status raft.BasicStatus) {
	if status.RaftState == raft.StateLeader {
		r.plain.Lead(status.GetTerm())
	}
}

func grantsVote(message *raftpb.Message) bool {
	return message.GetType() == raftpb.MsgVoteResp && !message.GetReject()
}

// lookForWin is called when a vote arrives, and when an entry of a new term is applied. The second is
// for a node whose own vote decides, which Raft may count unseen. It does not wait for the status:
// Raft may be waiting for its storage, and that for a lock which the caller holds.
func (n *Node) lookForWin() {
	if n.wantsWins && n.Node != nil {
		go func() { n.reportIfLeading(n.Status().BasicStatus) }()
	}
}

func (n *RawNode) lookForWin() {
	if n.wantsWins {
		n.reportIfLeading(n.BasicStatus())
	}
}

// Ready is [raft.RawNode.Ready], and reports a term that the node's own vote has won.
func (n RawNode) Ready() raft.Ready {
	ready := n.RawNode.Ready()
	if ready.SoftState != nil {
		n.lookForWin()
	}
	return ready
}
