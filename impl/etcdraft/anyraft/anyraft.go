// Package anyraft connects a node of etcd's Raft library, v3.5, v3.6 or v3.7, to its Assent agent.
// It imports no Raft, and takes an entry as its index, term, type and bytes. With v3.7,
// package etcdraft is less work: it wraps the node, and makes some of these calls itself.
//
//	reporter := anyraft.NewReporter(agent)
//
//	reporter.Propose(data)        // before each proposal made at this node
//	reporter.Restored(index)      // on loading a snapshot, and at start-up
//	reporter.Applied(entry)       // on applying each committed entry
//	reporter.State(index, digest) // optional, if reporter.WantsState(index)
//
// And, if you like, who leads and what clients are told:
//
//	reporter.Lead(term)              // on winning a term
//	reporter.Dropped(data)           // if a proposal fails with raft.ErrProposalDropped
//	reporter.Ack(index, data, start) // on answering a write
//	reporter.Read(index, start)      // on answering a linearizable read
//
// An entry is reported alike by every version, so nodes can be upgraded one at a time.
// docs/etcd-raft.md says what is compared, and how to keep your version of the library.
package anyraft

import "github.com/assent-go/assent/impl/assent"

// Agent is the part of [assent.Agent] that the adapter uses.
// Its methods must not block, or keep the bytes that they are given.
// If it also has [assent.Agent.Resume], it is told which entries will not be reported.
// It is given acks, reads, rejects and terms only if it has that method of [assent.Agent].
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

// Entry is a raftpb.Entry of any version.
type Entry struct {
	Index, Term uint64
	// Type is the entry's raftpb.EntryType, as a number.
	Type int32
	Data []byte
}

// The values of raftpb.EntryType. Logs on disk hold them, so they do not change.
const (
	entryNormal       = 0
	entryConfChange   = 1
	entryConfChangeV2 = 2
)
