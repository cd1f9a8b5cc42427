package etcdraft

import (
	"sync/atomic"
	"time"

	"go.etcd.io/raft/v3/raftpb"

	"github.com/assent-go/assent/impl/etcdraft/anyraft"
)

// Reporter tells the agent what the state machine does in one run of a node.
// It comes as part of a [Node] or [RawNode]. It is safe for concurrent use, and
// keeps none of its arguments.
type Reporter struct {
	plain *anyraft.Reporter
	// wantsWins says that the agent takes the terms that are won.
	wantsWins bool
	// onNewTerm, if set, is called when an entry is applied whose term is not that of the one before.
	onNewTerm func()
	term      atomic.Uint64
}

func newReporter(agent Agent) *Reporter {
	_, wantsWins := agent.(interface{ Lead(term uint64) })
	return &Reporter{plain: anyraft.NewReporter(agent), wantsWins: wantsWins}
}

// Applied reports committed entries as the application applies them. Pass every
// entry, in order, the empty ones and configuration changes included, whether
// or not the application acts on it. To pass one again is harmless.
//
// Raft delivers consecutive indexes, so a gap that [Reporter.Restored] does not
// explain means that this node missed entries, and is a violation of agreement.
func (r *Reporter) Applied(entries ...*raftpb.Entry) {
	for _, entry := range entries {
		term := entry.GetTerm()
		r.plain.Applied(anyraft.Entry{Index: entry.GetIndex(), Term: term, Type: int32(entry.GetType()), Data: entry.GetData()})
		if r.onNewTerm != nil && r.term.Load() != term {
			r.term.Store(term)
			r.onNewTerm()
		}
	}
}

// Restored reports that the state machine stands at index without having applied the entries before it in
// this run: it has loaded a snapshot, or is starting from [raft.Config.Applied]. See [anyraft.Reporter.Restored].
func (r *Reporter) Restored(index uint64) { r.plain.Restored(index) }

// State reports a digest of the state machine just after index. See [anyraft.Reporter.State].
func (r *Reporter) State(index uint64, digest []byte) { r.plain.State(index, digest) }

// WantsState reports whether to call [Reporter.State] for the entry that has just been
// applied. Ask once of each entry, in order. See [anyraft.Reporter.WantsState].
func (r *Reporter) WantsState(index uint64) bool { return r.plain.WantsState(index) }

// Ack reports that a client is told that the data which it proposed is at index. Take
// start from [time.Now] when the request arrives. See [anyraft.Reporter.Ack].
func (r *Reporter) Ack(index uint64, data []byte, start time.Time) { r.plain.Ack(index, data, start) }

// Read reports that a client gets an answer, meant to be linearizable, from the state just after index:
// how far the state machine has come, and not what ReadIndex returned. See [anyraft.Reporter.Read].
func (r *Reporter) Read(index uint64, start time.Time) { r.plain.Read(index, start) }
