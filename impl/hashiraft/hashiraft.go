// Package hashiraft connects a github.com/hashicorp/raft node to its Assent agent.
//
// Wrap the state machine, which reports decisions, and the node, which reports proposals,
// what became of them, and the terms that it wins:
//
//	node, err := raft.NewRaft(config, hashiraft.WrapFSM(fsm, agent, hashiraft.Options{}), logs, stable, snapshots, transport)
//	certified := hashiraft.Wrap(node, agent) // call Apply on this one
//
// If you use [assent.Agent.Wait], also pass the snapshot store through [WrapSnapshots].
// To report a linearizable read, see [Reader].
//
// A slot is a log index. Nodes must agree on the data and term of the command
// there, or on there being none, and the data must have been given to Apply at some
// node. See docs/hashicorp-raft.md for each case.
package hashiraft

import (
	"time"

	"github.com/hashicorp/raft"

	"github.com/assent-go/assent/impl/assent"
)

// Agent is the part of [assent.Agent] that the adapter uses.
// Its methods must not block, or keep the bytes that they are given.
// If it also has [assent.Agent.Resume], it is told which commands will not be reported.
// It is given acks, reads, rejects and terms only if it has that method of [assent.Agent].
type Agent interface {
	Propose(value []byte)
	Decide(decision assent.Decision)
	State(slot uint64, digest []byte)
}

// Options is what a state machine may add. The zero value will do.
type Options struct {
	// State, if set, gives a digest of the state machine. It is called once before
	// the first command or snapshot, and then between two commands, on the goroutine
	// that applies them.
	State func() []byte
	// StateEvery says when: after each command whose index is a multiple of it.
	// It should be the same at all nodes. The default is 1,000, and also
	// at each checkpoint, if the agent has [assent.Agent.WantsState].
	StateEvery uint64
	// Applied is for a state machine that keeps its state across a restart, and is
	// then given old commands again. It gives the highest index that the state has
	// ever taken in, and no digest is reported below that. It is called between two commands.
	//
	// Without it, a replay is recognised by a digest that has not changed since the
	// start. So a state machine that applies old commands a second time needs it.
	Applied func() uint64
	// Exempt, if set, picks out the commands that need no proposal, because a
	// library submits them to the unwrapped node.
	Exempt func(*raft.Log) bool
}

// Raft is a node that reports each command before submitting it, and each term that it wins.
//
// What became of a command is reported when its future's Error is first called: an ack, or a reject
// for [raft.ErrNotLeader] and [raft.ErrLeadershipTransferInProgress]. Any other error claims nothing.
type Raft struct {
	*raft.Raft
	agent Agent
}

// Wrap returns the node to use in place of node, whose state machine is from [WrapFSM]. A command that
// goes around it is reported as a violation of validity, unless it is exempt.
func Wrap(node *raft.Raft, agent Agent) *Raft {
	wrapped := &Raft{Raft: node, agent: agent}
	wrapped.watchElections()
	return wrapped
}

// Apply reports a command, and submits it.
func (r *Raft) Apply(command []byte, timeout time.Duration) raft.ApplyFuture {
	return r.ApplyLog(raft.Log{Data: command}, timeout)
}

// ApplyLog reports an entry's data, and submits the entry.
func (r *Raft) ApplyLog(entry raft.Log, timeout time.Duration) raft.ApplyFuture {
	r.agent.Propose(entry.Data)
	if !takesOutcomes(r.agent) {
		return r.Raft.ApplyLog(entry, timeout)
	}
	pending := &future{agent: r.agent, command: copyOf(entry.Data), start: time.Now()}
	pending.ApplyFuture = r.Raft.ApplyLog(entry, timeout)
	return pending
}
